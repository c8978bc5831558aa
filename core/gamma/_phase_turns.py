"""Count the whole turns of a line's phase, which its S-parameters do not hold."""

from dataclasses import dataclass, replace

import numpy as np

from .._numerics import SPEED_OF_LIGHT_M_PER_S, TURN, quantile
from ..arrays import BoolArray, ComplexArray, FloatArray
from ..notes import Note
from ..units import format_frequency
from ._unwrap import LONGEST_BRIDGE_RAD, finest_steps, refine_slope, unwrap
from ._waveguide import doubt_cutoff, find_cutoff, propagating_axis

# Alumina, silicon and gallium arsenide lie below this; so do nearly all lines.
_COMMON_ER_EFF = 13.0
_FEWEST_FOR_BEND = 8
# Dispersion slows a line as frequency rises, and by less than this share of its phase.
_MOST_DISPERSION = 0.25
# The phase at 0 Hz is known this well only from a sweep wider than any waveguide's band, which
# starts within a few turns.
_NEAR_HALF_TURN_RAD, _WIDE_SPAN, _NEAR_START_RAD = 0.5, 2.2, 20.0
_GIVE_ESTIMATE = "β and ε_eff may be off by whole turns; α is not. Give an estimate of ε_eff"


@dataclass(frozen=True)
class Track:
    """The expected βℓ at every point, good to a fraction of a turn.

    `half_turn` says that the phase clearly starts from 180° at 0 Hz, which no line's does.
    """

    phase: FloatArray
    ambiguous: BoolArray
    cutoff_hz: float
    warnings: tuple[str, ...]
    half_turn: bool = False


def air_slope(length_m: float) -> float:
    """Return the radians per hertz of an air line."""
    return TURN * length_m / SPEED_OF_LIGHT_M_PER_S


def track_phase(
    frequency_hz: FloatArray,
    x: ComplexArray,
    usable: BoolArray,
    length_m: float,
    er_eff: float | None,
    cutoff_hz: float | None,
) -> Track:
    """Return the branch to follow, from the principal value of x = γℓ at the `usable` points."""
    air = air_slope(length_m)
    expected = None if er_eff is None else air * float(np.sqrt(er_eff))
    axis = propagating_axis(frequency_hz, cutoff_hz or 0.0)
    u, wrapped = axis[usable], x.imag[usable]
    if u.size == 1:
        return _single_point(axis, u[0], wrapped[0], expected, cutoff_hz or 0.0)

    finest, slope = finest_steps(u, wrapped)
    slope = refine_slope(u, wrapped, slope, finest)
    slope, coarse = _undo_aliasing(slope, finest, x.real[usable], air, expected)
    followed = unwrap(u, wrapped, slope)
    u, phase = u[followed.steady], followed.phase
    sure = slice(followed.doubtful_from)

    if cutoff_hz is None and (found_hz := find_cutoff(u[sure], phase[sure], air)):
        above = usable & (frequency_hz > found_hz)
        if above.any():
            track = track_phase(frequency_hz, x, above, length_m, None, found_hz)
            note = (
                f"The phase bends like that of a waveguide with a cutoff of "
                f"{format_frequency(found_hz)}, so the line was taken to be one."
            )
            return replace(track, warnings=(Note("waveguide", note), *track.warnings))

    waveguide_air = air if cutoff_hz else None
    turns, certain, notes = _count_turns(u[sure], phase[sure], slope, expected, waveguide_air)
    if cutoff_hz and (doubts := doubt_cutoff(u[sure], phase[sure], air, cutoff_hz)):
        certain, notes = False, doubts
    ambiguous = np.full(axis.size, bool(coarse) or not certain)
    if followed.doubtful_from is not None:
        past_gap = axis > u[followed.doubtful_from - 1]
        ambiguous |= past_gap
        notes.append(
            f"The phase could not be followed with certainty up to "
            f"{format_frequency(frequency_hz[past_gap][0])}. From there on β and ε_eff may be off "
            f"by whole turns; α is not. Sweep with finer steps, or limit the band."
        )
    guide = slope * axis + np.interp(axis, u, phase - slope * u) + TURN * turns
    unsettled = not cutoff_hz and (not certain or expected is not None)
    half_turn = unsettled and _starts_at_half_turn(u[sure], phase[sure], slope)
    return Track(guide, ambiguous, cutoff_hz or 0.0, (*coarse, *notes), half_turn)


def _starts_at_half_turn(u: FloatArray, phase: FloatArray, slope: float) -> bool:
    if u.size < 3 or u[-1] < _WIDE_SPAN * u[0] or abs(slope * u[0]) > _NEAR_START_RAD:
        return False
    intercept, spread, bend = _extrapolate(u, phase, slope)
    return max(abs((intercept + bend) % TURN - np.pi), spread) < _NEAR_HALF_TURN_RAD


def _single_point(
    axis: FloatArray, at: float, wrapped: float, expected: float | None, cutoff_hz: float
) -> Track:
    target = np.pi if expected is None else expected * at
    phase = wrapped + TURN * np.rint((target - wrapped) / TURN)
    note = "One point cannot count the turns of the phase, so " + (
        f"the line was taken to be shorter than a wavelength. {_GIVE_ESTIMATE}."
        if expected is None
        else "they come from the estimate of ε_eff."
    )
    return Track(phase * axis / at, np.full(axis.size, expected is None), cutoff_hz, (note,))


def _undo_aliasing(
    slope: float, step: float, loss: FloatArray, air: float, expected: float | None
) -> tuple[float, list[str]]:
    """Return the true slope, where a step may hold whole turns that the data cannot show."""
    alias = TURN / step
    if expected is not None:
        turns = round((expected - slope) / alias)
    else:
        # Swapped standards turn the phase backwards too, but then the loss is negative.
        backwards = slope < 0 and quantile(loss, 0.25) > 1e-9
        turns = int(backwards and 0.8 < ((slope + alias) / air) ** 2 < _COMMON_ER_EFF)
    true_slope = slope + turns * alias
    # A phase that hardly moves is far more likely to belong to a length in the wrong unit.
    if turns > 0 and abs(slope) > true_slope / 9:
        basis = "the sign of the loss" if expected is None else "the estimate of ε_eff"
        return true_slope, [
            f"The sweep is so coarse that the phase turns by {np.degrees(true_slope * step):.0f}° "
            f"from point to point. That rests on {basis} and on the length, not on the data, and "
            f"so do β and ε_eff. Check both, and sweep with more points."
        ]
    other = ((slope + alias) / air) ** 2
    if expected is None and slope > 0 and 1 <= other < _COMMON_ER_EFF:
        return slope, [
            f"The sweep is so coarse that an ε_eff of {other:.3g} would fit its steps too. "
            f"{_GIVE_ESTIMATE}, or sweep with more points."
        ]
    return slope, []


def _count_turns(
    u: FloatArray, phase: FloatArray, slope: float, expected: float | None, air: float | None
) -> tuple[int, bool, list[str]]:
    """Return the turns to add to `phase`, whether they are certain, and what to tell the user.

    `air` is given for a waveguide alone: the slope that it has if it is empty.
    """
    intercept, spread, bend = _extrapolate(u, phase, slope)
    turns = round(-(intercept + bend) / TURN)
    start = float(phase[0] + TURN * turns)
    miss = abs(intercept + TURN * turns)
    waveguide = air is not None
    # Air has no dispersion, so an empty waveguide may be extrapolated over any number of turns.
    in_reach = abs(start) < LONGEST_BRIDGE_RAD or (waveguide and abs(start - air * u[0]) < 1)
    certain = miss < np.pi / 2 and spread < np.pi / 2 and in_reach
    origin = "the cutoff" if waveguide else "0 Hz"
    if expected is None:
        if not certain:
            note = f"Extrapolating the phase to {origin} does not settle its number of turns. "
            hint = "." if waveguide else ", or the cutoff of a waveguide."
            return turns, False, [note + _GIVE_ESTIMATE + hint]
        note = (
            f"The sweep starts {start / TURN:.1f} turns of phase above {origin}. They were "
            f"counted by extrapolating to {origin}"
        )
        note += "." if waveguide else ", which does not hold for a waveguide: give its cutoff."
        return turns, True, [note] if start > np.pi else []
    estimated = round((expected * u[0] - phase[0]) / TURN)
    if certain and estimated == turns:
        return turns, True, []
    if certain or slope < 0 or (spread < np.pi / 2 and not 0.5 < slope / expected < 2):
        note = (
            f"The estimate of ε_eff and the phase, extrapolated to {origin}, disagree by "
            f"{abs(estimated - turns)} turn(s). The data were followed. Check the estimate and "
            f"the length, and give the cutoff if the line is a waveguide."
        )
        return turns, certain, [note]
    close = abs(expected * u[0] - phase[0] - TURN * estimated) < np.pi / 2
    note = (
        f"Extrapolating the phase to {origin} does not settle its number of turns, so the "
        f"estimate of ε_eff did. It must be right within {100 * TURN / (expected * u[0]):.2g} %."
    )
    return estimated, close or estimated == turns, [note]


def _extrapolate(u: FloatArray, phase: FloatArray, slope: float) -> tuple[float, float, float]:
    """Return the phase at u = 0 from the lowest octave or so, its error bound, and `_bend`."""
    if u.size < 2:
        return float(phase[0] - slope * u[0]), abs(slope * float(u[0])) / 10, 0.0
    reach = max(2 * u[0], u[0] + np.pi / abs(slope)) if slope else np.inf
    count = max(int(np.searchsorted(u, reach)), 3)
    u, phase = u[:count], phase[:count]
    centred = u - u.mean()
    local = centred @ phase / (centred @ centred)
    left = phase - local * centred
    scatter = float(np.std(left))
    # Ripple does not average out over points, and a short stretch of it passes for slope.
    spread = max(scatter, 0.005) * u.mean() / np.std(u)
    start = abs(local) * u[0]
    bend = _bend(u, left) if start > TURN else 0.0
    bend = bend if 0 < bend < _MOST_DISPERSION * start else 0.0
    return float(phase.mean() - local * u.mean()), float(spread), bend


def _bend(u: FloatArray, left: FloatArray) -> float:
    """Return what dispersion adds to the phase at u = 0, from what a straight line has `left`.

    It is 0 unless a parabola explains nearly all of that, which it does not for ripple.
    """
    if u.size < _FEWEST_FOR_BEND:
        return 0.0
    scaled = (u - u.mean()) / np.std(u)
    parabola = np.polyfit(scaled, left, 2)
    if np.std(left - np.polyval(parabola, scaled)) > np.std(left) / 3 or np.std(left) < 0.003:
        return 0.0
    return float(np.polyval(parabola, -u.mean() / np.std(u)) - left.mean())
