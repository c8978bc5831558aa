"""An analysis of files that are sent along and not stored."""

from contextlib import suppress
from typing import Any, Literal

from pydantic import Field, model_validator

from .analyses import CriticalBand, Curves, StandardFit
from .common import Length, Output, SignedLength
from .fixtures import AnalysisOptions, PairOptions
from .verdict import Note, Verdict

_PLAIN_NUMBERS = ("tolerance", "threshold", "repeatability", "er_eff")


class ScratchOptions(AnalysisOptions, PairOptions):
    """A fixture's settings, as they go in an address. A length or a frequency needs its unit."""

    length_m: list[SignedLength] = Field(
        default=[],
        description="Once for each `line` file, in their order: the line's own length, as `15mm`.",
    )
    thru_length_m: Length = 0.0
    ports: str | None = Field(
        default=None,
        pattern=r"^[1-9][0-9]?,[1-9][0-9]?$",
        description="The pair in an n-port file: `1,3`.",
    )

    @model_validator(mode="before")
    @classmethod
    def _numbers_come_as_text(cls, given: dict[str, Any]) -> dict[str, Any]:
        given = dict(given)
        for name in _PLAIN_NUMBERS:
            if isinstance(given.get(name), str):
                with suppress(ValueError):  # the field then refuses it, by name
                    given[name] = float(given[name])
        return given


class ScratchStandard(Output):
    """A standard as the files were grouped into it. A fixture can be made of these."""

    name: str
    kind: Literal["thru", "line"]
    length_m: float
    files: list[int] = Field(description="Places, from 0, among the files of the field `kind`.")


class ScratchSummary(Output):
    """An analysis's summary, less all that comes of being stored."""

    kit: list[ScratchStandard]
    verdict: Verdict
    tolerance: float
    plausible: bool
    implausible_reason: str | None
    warnings: list[str]
    notes: list[Note]
    repeatability_source: Literal["measured", "declared", "inferred"]
    threshold: float
    length_m: float = Field(description="The line's length minus the thru's.")
    start_hz: float
    stop_hz: float
    cutoff_hz: float | None
    thru_connections: int
    line_connections: int
    critical: list[CriticalBand]
    zero_bands: list[CriticalBand]
    standards: list[StandardFit]


class ScratchAnalysis(ScratchSummary, Curves[list[float | None], list[int], list[bool]]):
    """A summary with its curves."""
