"""Search for a kit, judge it, and say what was found."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .._numerics import SPEED_OF_LIGHT_M_PER_S, finite_or_none, quiet
from ..arrays import BoolArray, FloatArray, frozen
from ..bands import HALF_WIDTH_RAD
from ..errors import InputError, LimitError
from ..multiline import MAX_LINES
from ..notes import runs
from ..plan_conditions import Conditions, check_range
from ..settings import extra_length, length_difference
from ..units import DB_PER_NEPER
from ..verdict import FAIR_SHARE
from ..views import PlanView
from ._line_model import Launches, own_length
from ._line_search import Cells, cut, search
from ._sentences import outcome, too_little_loss, where_hz

MAX_NEW_LINES = 8
_CURVE_POINTS = 500
_LARGEST_SHARE = 100.0
# ρ from five connections of each standard can be off by this factor.
_THIN_HEADROOM = 1.5
Span = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class PlannedLine:
    """A line of the kit. If it `exceeds_alone`, it may alert in bands that another line covers."""

    length_m: float
    new: bool
    first_critical_hz: float
    exceeds_alone: bool


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Plan(PlanView):
    """A kit, and the worst that it can do. Every length is a line's own, the thru's included.

    Attributes
    ----------
    feasible, message
        Whether the band stays under the threshold, with enough loss to measure; and the outcome,
        in sentences. A plan that is not feasible holds the lines that cover most.
    lengths_m, lines
        The lines to build; and the whole kit, existing lines included.
    peak_sensitivity, headroom
        The highest sensitivity in the band; and the factor by which ρ may grow before that passes
        the threshold, which is None for a ρ of 0.
    phase_margin_deg
        How near the best line comes to a multiple of 180°, at the worst frequency.
    gaps_hz, low_phase_hz
        Where the threshold may be passed; and where no line has the phase margin asked for.
    frequency_hz, sensitivity
        The best line's sensitivity: its peak in the stretch around each frequency.
    error_share, low_loss_hz
        The error bound to expect of the kit, as a share of α, if the loss is known; and where even
        its longest line has too little loss for the tolerance.
    assumed
        The conditions, with the loss and the repeatability at their highest in the band.
    """

    feasible: bool
    message: str
    lengths_m: tuple[float, ...]
    lines: tuple[PlannedLine, ...]
    peak_sensitivity: float
    headroom: float | None
    phase_margin_deg: float
    gaps_hz: tuple[Span, ...]
    low_phase_hz: tuple[Span, ...]
    frequency_hz: FloatArray
    sensitivity: FloatArray
    assumed: dict[str, Any]
    warnings: tuple[str, ...]
    error_share: FloatArray | None = None
    low_loss_hz: tuple[Span, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the plan as plain JSON types."""
        return {name: _plain(value) for name, value in asdict(self).items()}


@quiet
def plan_kit(
    conditions: Conditions,
    *,
    thru_length_m: float = 0.0,
    existing_lengths_m: Sequence[float] = (),
    max_lines: int | None = None,
    max_length_m: float | None = None,
    min_phase_deg: float = 20.0,
) -> Plan:
    """Return the fewest lines that keep the band under the threshold, with the most room to spare.

    Parameters
    ----------
    existing_lengths_m
        The lines that the kit has already.
    max_lines
        How many to add at most: by default 6 for a new kit, and 1 for an existing one.
    max_length_m
        The longest line that can be built: by default, 300 mm more than the thru.
    min_phase_deg
        The distance from every multiple of 180° that one line should keep too, as TRL needs. It
        gives way to the threshold where both cannot be had. 0 asks for the threshold alone.

    Examples
    --------
    >>> import halfwave
    >>> conditions = halfwave.Conditions(band_hz=(1e9, 10e9), er_eff=3.4, repeatability=0.01)
    >>> plan = halfwave.plan_kit(conditions)
    >>> plan.feasible, len(plan.lengths_m)
    (True, 2)
    """
    if len(existing_lengths_m) > MAX_LINES:
        raise LimitError(f"The kit has {len(existing_lengths_m)} lines; the limit is {MAX_LINES}.")
    check_range("thru_length_m", thru_length_m, 0, 1000)
    check_range("min_phase_deg", min_phase_deg, 0, 60)
    existing = np.array(
        [abs(length_difference(m, thru_length_m)) for m in existing_lengths_m], dtype=float
    )
    longest_m = 0.3
    if max_length_m is not None:
        longest_m = extra_length(max_length_m, thru_length_m, "the longest line allowed")
    most = (1 if existing.size else 6) if max_lines is None else max_lines
    if not isinstance(most, int) or not (0 if existing.size else 1) <= most <= MAX_NEW_LINES:
        raise InputError(
            f"max_lines must be a whole number from 1 to {MAX_NEW_LINES}, or 0 to judge an "
            f"existing kit, not {most!r}."
        )
    cells = cut(conditions, existing.max(initial=0), step_deg=2, most=3000)
    plans = []
    for phase_deg in dict.fromkeys((min_phase_deg, 0.0)):
        added = search(cells, existing, most, longest_m, float(np.radians(phase_deg)))
        plans.append(
            _judge(conditions, existing_lengths_m, existing, added, thru_length_m, min_phase_deg)
        )
        if plans[-1].feasible:
            return plans[-1]
    # The phase margin is given up only for a clear gain.
    return plans[-1] if _gap_share(plans[-1]) < 0.9 * _gap_share(plans[0]) else plans[0]


def _gap_share(plan: Plan) -> float:
    """Return the share of the band in gaps, on a linear scale plus on a logarithmic one."""
    gaps, band = np.array(plan.gaps_hz), np.array(plan.assumed["band_hz"])
    return float(
        np.diff(gaps).sum() / np.ptp(band) + np.diff(np.log(gaps)).sum() / np.ptp(np.log(band))
    )


def _judge(
    conditions: Conditions,
    existing_lengths_m: Sequence[float],
    existing: FloatArray,
    added: FloatArray,
    thru_length_m: float,
    min_phase_deg: float,
) -> Plan:
    extras = np.concatenate([existing, added])
    cells = cut(conditions, extras.max(), step_deg=0.25, most=40_000)
    margin, clear = cells.margins(extras)
    best, phase_deg = clear.max(axis=0), np.degrees(margin.max(axis=0))
    each = Launches(conditions.return_loss_db).sensitivity(clear, cells.rho)
    sensitivity = each.min(axis=0)
    error_share, glitchy, low_loss = _expected_errors(cells, extras)
    gaps = _spans(cells, glitchy if cells.by_bound else sensitivity > conditions.threshold)
    too_little = np.diff(cells.edges_hz) @ low_loss > FAIR_SHARE * np.ptp(cells.edges_hz)
    low_phase = _spans(cells, phase_deg < min_phase_deg)
    own_m = [*existing_lengths_m, *(own_length(extra, thru_length_m) for extra in added.tolist())]
    lines = [
        PlannedLine(
            length_m=float(own_m[index]),
            new=index >= existing.size,
            first_critical_hz=_first_critical_hz(conditions, extra),
            exceeds_alone=bool(each[index].max() > conditions.threshold),
        )
        for index, extra in enumerate(extras.tolist())
    ]
    headroom = finite_or_none(np.min(cells.tolerated(best) / cells.rho))
    starts = np.unique(np.linspace(0, best.size, _CURVE_POINTS, endpoint=False).astype(int))
    bounds_hz = cells.edges_hz[[*starts, best.size]]
    warnings = list(conditions.notes)
    if not gaps and not cells.by_bound and headroom is not None and headroom < _THIN_HEADROOM:
        warnings.append(
            f"There is little room: {headroom - 1:.0%} worse repeatability may pass the threshold."
        )
    if low_phase:
        warnings.append(
            f"No line is {min_phase_deg:g}° from a multiple of 180° {where_hz(low_phase)}, so "
            f"de-embedding is less certain there."
        )
    if not conditions.has_loss:
        warnings.append("No loss was given, so the lines may be too short to measure theirs.")
    elif low_loss.any() and not too_little:
        where = where_hz(_spans(cells, low_loss))
        warnings.append(f"The lines have too little loss to measure it to the tolerance {where}.")
    message = outcome(
        cells, [line.length_m for line in lines if line.new], existing.size > 0, gaps, headroom
    )
    if too_little:
        message = too_little_loss(cells, _spans(cells, low_loss), thru_length_m) + (
            "" if not gaps else f" {message}"
        )
    return Plan(
        feasible=not (gaps or too_little),
        message=message,
        error_share=frozen(np.maximum.reduceat(error_share, starts), np.float64)
        if conditions.has_loss
        else None,
        low_loss_hz=_spans(cells, low_loss),
        lengths_m=tuple(line.length_m for line in lines if line.new),
        lines=tuple(sorted(lines, key=lambda line: line.length_m)),
        peak_sensitivity=float(sensitivity.max()),
        headroom=headroom,
        phase_margin_deg=float(phase_deg.min()),
        gaps_hz=gaps,
        low_phase_hz=low_phase,
        frequency_hz=frozen((bounds_hz[:-1] + bounds_hz[1:]) / 2, np.float64),
        sensitivity=frozen(np.maximum.reduceat(sensitivity, starts), np.float64),
        assumed=_assumed(cells, thru_length_m),
        warnings=tuple(warnings),
    )


def _expected_errors(cells: Cells, extras: FloatArray) -> tuple[FloatArray, BoolArray, BoolArray]:
    """Return the bound over α; where a glitch spoils it; and where the loss is too small."""
    beside_np, glitches = cells.errors_np(extras)
    error_np, allowed_np = beside_np + glitches.min(axis=0), cells.allowed_np(extras.max())
    glitchy = error_np > np.maximum(allowed_np, 2 * beside_np)
    # As in a verdict, the band at 0 Hz is no critical one: there the lines are merely too short.
    too_short = glitchy & cells.by_bound & (cells.beta[:-1] * extras.max() < HALF_WIDTH_RAD)
    low_loss = ((beside_np > allowed_np) | too_short) & cells.conditions.has_loss
    share = np.minimum(cells.conditions.tolerance * error_np / allowed_np, _LARGEST_SHARE)
    return np.nan_to_num(share), glitchy & ~too_short, low_loss


def _assumed(cells: Cells, thru_length_m: float) -> dict[str, Any]:
    conditions = cells.conditions
    return {
        "band_hz": [float(edge) for edge in conditions.band_hz],
        "er_eff": float(conditions.er_eff),
        "cutoff_hz": conditions.cutoff_hz or None,
        "loss_db_per_m": float(conditions.gamma_per_m(cells.edges_hz[-1:])[0].real * DB_PER_NEPER),
        "repeatability": float(cells.rho.max()),
        "return_loss_db": float(conditions.return_loss_db),
        "threshold": float(conditions.threshold),
        "tolerance": float(conditions.tolerance),
        "loss_error_np": float(conditions.loss_error_at(cells.edges_hz).max()),
        "thru_length_m": float(thru_length_m),
    }


def _first_critical_hz(conditions: Conditions, extra_m: float) -> float:
    half_wave_hz = SPEED_OF_LIGHT_M_PER_S / (2 * extra_m * np.sqrt(conditions.er_eff))
    return float(np.hypot(half_wave_hz, conditions.cutoff_hz or 0.0))


def _spans(cells: Cells, mask: BoolArray) -> tuple[Span, ...]:
    edges_hz = cells.edges_hz
    return tuple((float(edges_hz[first]), float(edges_hz[last + 1])) for first, last in runs(mask))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
