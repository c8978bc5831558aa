"""Whether a result can be a real line's and, if not, the likeliest cause."""

import numpy as np

from .._numerics import quantile
from ..arrays import ComplexArray, FloatArray
from ..flags import NOTICEABLE_GAIN, FlagArray, PointFlag, describe
from ..notes import Note, coded
from ..settings import AnalysisSettings
from ..sweep import Sweep
from ..units import format_length

# A length in the next unit up or down moves ε_eff by a factor of 100.
PLAUSIBLE_ER_EFF = (0.8, 80.0)
# From air to gallium arsenide, with room for error. Centimetres for inches are a factor of 6.5.
_USUAL_ER_EFF = (0.9, 15.0)
FEWEST_SOUND_SHARE = 0.1
# 30 dB. Raw receivers and fixtures differ by far less between directions or standards.
_NOT_DRIVEN = 0.03
_OPPOSITE_RAD = 2.6

HALF_TURN = (
    "One standard's transmission has the opposite sign: the phase between the thru and the line "
    "starts from 180° at 0 Hz. Look for crossed legs of a pair, a phase offset, or an "
    "unknown-thru calibration on the wrong root."
)


def why_unsound(
    thru: Sweep, line: Sweep, determinant: ComplexArray, flags: FlagArray, sound_share: float
) -> str:
    """Return why hardly a point is sound."""
    only = f"Only {sound_share:.0%} of the points can be trusted"
    for name, own, other in (("thru", thru, line), ("line", line, thru)):
        reverse = _typical(np.abs(own.s12 / own.s21))
        if reverse < _NOT_DRIVEN or reverse > 1 / _NOT_DRIVEN:
            way, weak = ("reverse", "S12") if reverse < 1 else ("forward", "S21")
            return (
                f"{only}: the {way} direction was not measured. The {name}'s {weak} is "
                f"{abs(20 * np.log10(reverse)):.0f} dB below its other transmission, as noise "
                f"is. Measure all four S-parameters, with a full two-port sweep."
            )
        if _typical(np.abs(own.s21 / other.s21)) < _NOT_DRIVEN:
            return (
                f"{only}: the {name} transmits next to nothing. Check that it is no reflect and "
                f"that it was connected, or limit the band."
            )
    if quantile(np.abs(np.angle(determinant[np.isfinite(determinant)])), 0.1) > _OPPOSITE_RAD:
        return (
            f"{only}: in one standard S21 and S12 have the opposite sign. Check that both were "
            f"measured with one calibration, and that no phase offset is on."
        )
    reasons = [flag for flag in PointFlag if flag != PointFlag.AMBIGUOUS_TURNS]
    commonest = max(reasons, key=lambda flag: np.count_nonzero(flags & np.uint8(flag)))
    return " ".join([f"{only}.", *describe(thru.frequency_hz, flags & np.uint8(commonest))])


def is_conjugated(longer: Sweep, loss: FloatArray) -> bool:
    """Tell conjugated data from swapped files, once β has come out negative.

    Swapping makes the loss negative too, and leaves each standard's own phase falling.
    """
    steps = sum(_typical(np.angle(s[1:] * s[:-1].conj())) for s in (longer.s21, longer.s12))
    return steps > 0 and quantile(loss) > -1e-9


def _typical(values: FloatArray) -> float:
    return quantile(values[~np.isnan(values)])


def doubt_permittivity(
    permittivity: float,
    turn_rad: float,
    difference_m: float,
    conjugated: bool,
    settings: AnalysisSettings,
) -> str | None:
    """Return why the result cannot be a real line's, if it cannot."""
    low, high = PLAUSIBLE_ER_EFF
    if settings.er_eff is not None and not settings.cutoff_hz and settings.er_eff < 1:
        low = settings.er_eff / 2
    elif settings.er_eff is not None:
        low, high = max(low, settings.er_eff / 3), settings.er_eff * 3
    if low <= permittivity <= high:
        return None
    given, seen = ("longer", "shorter") if difference_m > 0 else ("shorter", "longer")
    length = f"The line was taken to be {format_length(abs(difference_m))} {given} than the thru"
    if abs(permittivity) < 0.01 and turn_rad < 0.3:
        return (
            f"The two sweeps look like one standard: their phases differ by only "
            f"{np.degrees(turn_rad):.2g}°. {length}: check what was connected for each, and then "
            f"the lengths and their unit."
        )
    if permittivity < -0.01 and conjugated:
        return (
            "The phase rises with frequency, as in the physicists' convention e^(−iωt): conjugate "
            "the data. If they are an analyzer's own, the sweep is too coarse for this line: use "
            "more points, or give an estimate of ε_eff."
        )
    if permittivity < -0.01:
        return (
            f"The thru and the line look swapped: β is negative, so the line is electrically "
            f"{seen} than the thru. Check which sweep is which, and that each has its own length. "
            f"If all is right, the sweep is too coarse for this line: use more points, or give an "
            f"estimate of ε_eff."
        )
    against = "absurd" if settings.er_eff is None else f"far from the estimate {settings.er_eff:g}"
    found = f"ε_eff comes out as {abs(permittivity):.3g}, which is {against}. {length}: check "
    if permittivity > high:
        return f"{found}the lengths and their unit. If it is right, give an estimate of ε_eff."
    return (
        f"{found}the lengths and their unit, and that the sweeps are of different standards and "
        f"not swapped. A waveguide needs its cutoff, and a very coarse sweep an estimate of ε_eff."
    )


def remarks(permittivity: float, loss: FloatArray, settings: AnalysisSettings) -> list[Note]:
    """Return what is odd about a result that may still be right."""
    found = []
    if settings.er_eff is not None and not 0.75 < permittivity / settings.er_eff < 1 / 0.75:
        found.append(
            f"The data give a permittivity of {permittivity:.3g}, but the estimate is "
            f"{settings.er_eff:g}. Check the estimate and the lengths."
        )
    if settings.er_eff is None and not _USUAL_ER_EFF[0] < permittivity < _USUAL_ER_EFF[1]:
        found.append(
            f"The data give a permittivity of {permittivity:.3g}, which few lines have. Check the "
            f"lengths, the thru's too, and their unit. Give the cutoff if the line is a waveguide."
        )
    if quantile(loss, 0.75) < -1e-3:
        why = (
            "the line's loss is smaller than the difference between two connections."
            if quantile(loss) > -NOTICEABLE_GAIN
            else "the longer standard transmits more than the shorter. Check that they are not "
            "swapped, that both had one calibration, and the shorter one's connection."
        )
        found.append(Note("negative_loss", f"α is negative at most points: {why}"))
    return coded("permittivity", found)
