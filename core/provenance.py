"""What a captured sweep's data are, and whether two sweeps can be compared."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal, NamedTuple, Self, TypeAlias

from .errors import InputError

__all__ = ["Provenance"]

Correction: TypeAlias = Literal[
    "raw", "factory", "partial", "full", "doubtful", "unspecified", "unknown"
]

_WORDS: dict[Correction, str] = {
    "raw": "raw",
    "factory": "factory-corrected",
    "partial": "partly calibrated",
    "full": "fully calibrated",
    "doubtful": "doubtfully calibrated",
    "unspecified": "calibrated in a way that the analyzer did not name",
    "unknown": "of unknown correction",
}
_USER_CALIBRATIONS = ("partial", "full", "doubtful", "unspecified")
# Analyzers set their power in steps of 0.01 dB or more.
_SAME_POWER_DB = 0.005


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What the analyzer said of a sweep's data. None means that it did not say.

    Attributes
    ----------
    correction
        `raw`: none. `factory`: only the maker's. `full`: a user calibration with all error terms
        of all the ports. `partial`: one that lacks some, such as a response calibration.
        `doubtful`: one that may no longer fit the settings. `unspecified`: one whose kind the
        analyzer did not tell. `unknown`: it did not tell whether there is one.
    calibration
        The analyzer's own name for the kind of calibration.
    interpolated
        Whether the calibration was made at other frequencies.
    impedance_ohm
        The system impedance at each port.
    port_extension, fixturing
        Whether the analyzer moved the reference planes, or embedded or de-embedded a network.
    power_dbm
        The source power of the strongest port.
    """

    correction: Correction
    calibration: str | None = None
    interpolated: bool | None = None
    impedance_ohm: tuple[float, ...] | None = None
    port_extension: bool | None = None
    fixturing: bool | None = None
    power_dbm: float | None = None

    def __post_init__(self) -> None:
        if self.correction not in _WORDS:
            raise InputError(
                f"A correction is one of {', '.join(_WORDS)}, not {self.correction!r}."
            )
        if self.power_dbm is not None:
            object.__setattr__(self, "power_dbm", float(self.power_dbm))
        if self.impedance_ohm is not None:
            object.__setattr__(self, "impedance_ohm", tuple(map(float, self.impedance_ohm)))

    def __str__(self) -> str:
        name = f" ({self.calibration})" if self.calibration else ""
        parts = [
            _WORDS[self.correction] + name,
            self.interpolated and "interpolated",
            self.impedance_ohm and _ohms(self.impedance_ohm),
            self.port_extension and "port extension on",
            self.fixturing and "fixture simulation on",
            self.power_dbm is not None and f"{self.power_dbm:g} dBm",
        ]
        return ", ".join(part for part in parts if isinstance(part, str))

    @property
    def summary(self) -> str:
        """The record in a line: "fully calibrated (TOSM), 50 Ω, -10 dBm"."""
        return str(self)

    @property
    def is_calibrated(self) -> bool:
        """Whether a user calibration of any kind is in the data."""
        return self.correction in _USER_CALIBRATIONS

    @property
    def takes_switch_terms(self) -> bool:
        """False if the analyzer has worked on the raw ratios, which are all that the terms fit."""
        is_moved = self.port_extension or self.fixturing
        return self.correction in ("raw", "unknown") and not is_moved

    def to_dict(self) -> dict[str, Any]:
        """Return the record as plain JSON types."""
        return asdict(self) | {"impedance_ohm": self.impedance_ohm and list(self.impedance_ohm)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Invert `to_dict`. Fields that a later version added are passed over."""
        return cls(
            **{field.name: stored[field.name] for field in fields(cls) if field.name in stored}
        )


class Difference(NamedTuple):
    """One way in which two sweeps differ. `first` and `second` complete "The thru …"."""

    code: str
    first: str
    second: str
    cure: str
    spoils: bool


def differences(first: Provenance | None, second: Provenance | None) -> Iterator[Difference]:
    """Yield what is known to differ.

    The method cancels whatever lies between the receivers and the line, but only if it is the
    same in both sweeps. A difference `spoils` the result if it changes that network.
    """
    if first is None or second is None or first == second:
        return
    pair = first, second
    if first.correction != second.correction:
        kinds = {first.correction, second.correction}
        may_be_alike = "unknown" in kinds or (
            "unspecified" in kinds and first.is_calibrated and second.is_calibrated
        )
        one, other = (f"is {_WORDS[each.correction]}" for each in pair)
        yield Difference("correction_differs", one, other, "one calibration", not may_be_alike)
    elif first.calibration and second.calibration and first.calibration != second.calibration:
        one, other = (f"has the calibration {each.calibration}" for each in pair)
        yield Difference("correction_differs", one, other, "one calibration", True)
    if first.impedance_ohm and second.impedance_ohm and first.impedance_ohm != second.impedance_ohm:
        one, other = (f"was measured at {_ohms(each.impedance_ohm or ())}" for each in pair)
        yield Difference("impedance_differs", one, other, "one system impedance", True)
    for name, code, what, spoils in (
        ("port_extension", "port_extension_differs", "port extension", True),
        ("fixturing", "fixturing_differs", "fixture simulation", True),
        ("interpolated", "interpolation_differs", "interpolation", False),
    ):
        if {getattr(each, name) for each in pair} == {True, False}:
            one, other = (f"has {what} {'on' if getattr(each, name) else 'off'}" for each in pair)
            yield Difference(code, one, other, f"{what} off", spoils)
    if (
        first.power_dbm is not None
        and second.power_dbm is not None
        and not math.isclose(first.power_dbm, second.power_dbm, abs_tol=_SAME_POWER_DB)
    ):
        one, other = (f"was measured at {each.power_dbm:g} dBm" for each in pair)
        yield Difference("power_differs", one, other, "one power", False)


def _ohms(impedance_ohm: tuple[float, ...]) -> str:
    return " and ".join(f"{ohm:g} Ω" for ohm in dict.fromkeys(impedance_ohm))
