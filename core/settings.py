"""What a user may choose about an analysis."""

import math
from dataclasses import dataclass
from numbers import Real

from .errors import InputError

SENSITIVITY_CAP = 100.0
# One neper or radian: a fixture that changes by more is another fixture.
MAX_REPEATABILITY = 1.0
MAX_LENGTH_M = 1e4


@dataclass(frozen=True)
class AnalysisSettings:
    """The settings of an analysis. Raises `InputError` for a value that makes no sense.

    Attributes
    ----------
    threshold
        The sensitivity past which a critical band is exceeded. A healthy fixture has about 1.
    repeatability
        The declared ρ, in nepers or radians. Used where no repeated connections measure it.
    band_hz
        The lowest and highest frequency to analyse.
    er_eff
        An estimate of ε_eff; with `cutoff_hz`, of the permittivity that fills the waveguide.
        It only settles a count of phase turns that the data leave open.
    cutoff_hz
        The cutoff frequency of a waveguide. 0 says that the line is none; None looks for one.
    glitch_share
        The share of α by which raw α must leave smooth α in a critical band to be a glitch.
    length_tolerance_m
        The 95 % half-width of a line's length minus the thru's. It widens the intervals.
    interpolate
        Whether sweeps on other grids are interpolated onto the thru's.
    tolerance
        The error of α that can be accepted, as a share of α.
    margin_share
        The share of a band's budget from which ρ leaves little margin.
    bare_threshold
        Whether the threshold judges a band even where the error bound shows that its loss is good.
    """

    threshold: float = 2.0
    repeatability: float | None = None
    band_hz: tuple[float, float] | None = None
    er_eff: float | None = None
    cutoff_hz: float | None = None
    glitch_share: float = 0.25
    length_tolerance_m: float = 0.0
    interpolate: bool = False
    tolerance: float = 0.2
    margin_share: float = 0.5
    bare_threshold: bool = False

    def __post_init__(self) -> None:
        self._keep("threshold", 1, SENSITIVITY_CAP, "above 1 and below 100", ends=False)
        self._keep("tolerance", 1e-4, 1, "from 0.0001 to 1 (0.01 % to 100 %)")
        self._keep("margin_share", 0, 1, "from 0 to 1")
        self._keep("glitch_share", 0, math.inf, "above 0", ends=False)
        self._keep("length_tolerance_m", 0, MAX_LENGTH_M, "from 0 to 10 km")
        if self.repeatability is not None:
            self._keep("repeatability", 0, MAX_REPEATABILITY, "from 0 to 1 (nepers or radians)")
        if self.er_eff is not None:
            self._keep("er_eff", 0, 1e6, "above 0 and below a million", ends=False)
        if self.cutoff_hz is not None:
            self._keep("cutoff_hz", 0, 1e15, "from 0 to 1e15 Hz")
        if self.band_hz is not None:
            object.__setattr__(self, "band_hz", _band(self.band_hz))
        for name in ("interpolate", "bare_threshold"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")

    def _keep(self, name: str, low: float, high: float, wanted: str, *, ends: bool = True) -> None:
        value = getattr(self, name)
        if not (_is_number(value) and (low <= value <= high if ends else low < value < high)):
            raise InputError(f"{name} must be a number {wanted}, not {value!r}.")
        object.__setattr__(self, name, float(value))


def length_difference(length_m: float, thru_length_m: float, name: str = "the line") -> float:
    """Return a line's length minus the thru's, which is negative for a shorter line.

    Where the thru counts as 0, a shorter line has a negative length of its own.
    """
    if not (_is_number(thru_length_m) and 0 <= thru_length_m <= MAX_LENGTH_M):
        raise InputError(
            f"The length of the thru must be from 0 to 10 km, not {thru_length_m!r} m."
        )
    lowest_m = 0 if thru_length_m else -MAX_LENGTH_M
    if not (_is_number(length_m) and lowest_m <= length_m <= MAX_LENGTH_M):
        raise InputError(
            f"The length of {name} must be from 0 to 10 km, not {length_m!r} m. It may be "
            f"negative only against a thru of length 0."
        )
    if abs(length_m - thru_length_m) < 1e-12:
        raise InputError(
            f"A line must be shorter or longer than the thru, but {name} is {length_m * 1e3:g} mm "
            f"long and the thru {thru_length_m * 1e3:g} mm. Give each standard's own length."
        )
    return float(length_m - thru_length_m)


def extra_length(length_m: float, thru_length_m: float, name: str = "the line") -> float:
    """Return ℓ, a line's length minus the thru's, where only a longer line will do."""
    for whose, value in ((name, length_m), ("the thru", thru_length_m)):
        if not (_is_number(value) and 0 <= value <= MAX_LENGTH_M):
            raise InputError(f"The length of {whose} must be from 0 to 10 km, not {value!r} m.")
    if length_m - thru_length_m < 1e-12:
        raise InputError(
            f"A line must be longer than the thru, but {name} is {length_m * 1e3:g} mm long and "
            f"the thru {thru_length_m * 1e3:g} mm. Give each standard's own length."
        )
    return float(length_m - thru_length_m)


def _band(band_hz: tuple[float, float]) -> tuple[float, float]:
    try:
        low, high = band_hz
    except (TypeError, ValueError):
        raise InputError(f"band_hz must be two frequencies, not {band_hz!r}.") from None
    if not (_is_number(low) and _is_number(high) and 0 <= low < high < math.inf):
        raise InputError(
            f"band_hz must rise from a low to a high finite frequency, not {low!r} to {high!r}."
        )
    return float(low), float(high)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


DEFAULT_SETTINGS = AnalysisSettings()
