"""Stored sweeps, and uploads of them."""

from datetime import datetime
from typing import Any, Literal

from pydantic import AwareDatetime, Field

from .common import Input, Name, Note, Output, PageQuery
from .lots import Labels


class Provenance(Output):
    """What the analyzer said that a sweep's data are. Null means that it did not say."""

    summary: str
    correction: str = Field(
        description="`raw`, `factory`, `partial`, `full`, `doubtful`, `unspecified` (a user "
        "calibration of a kind that was not told) or `unknown`."
    )
    calibration: str | None = Field(description="The analyzer's name for the kind of calibration.")
    interpolated: bool | None
    impedance_ohm: list[float] | None = Field(description="The system impedance at each port.")
    port_extension: bool | None
    fixturing: bool | None = Field(description="Whether it embedded or de-embedded a network.")
    power_dbm: float | None = Field(description="Of the strongest port.")


class Sweep(Output):
    id: str
    fixture: str = Field(validation_alias="fixture_name")
    standard: str = Field(validation_alias="standard_name")
    source: Literal["upload", "capture"]
    history: int
    connection: int = Field(description="Sweeps with one number were made without reconnecting.")
    reconnected: bool
    measured_at: datetime
    created_at: datetime
    points: int
    start_hz: float
    stop_hz: float
    reference_ohm: tuple[float, float]
    has_switch_terms: bool
    checksum: str = Field(description="SHA-256 of the frequencies and S-parameters as measured.")
    instrument: str | None = Field(description="Its name here, for a capture.")
    identity: str | None = Field(description="The analyzer's `*IDN?`, or what the file says of it.")
    settings: dict[str, Any] | None = Field(description="As read back from the analyzer.")
    provenance: Provenance | None = Field(default=None, description="For a capture.")
    filename: str | None
    format: str | None
    warnings: list[str]
    excluded_at: datetime | None
    exclusion_reason: str | None
    sample: str | None = None
    lot: str | None = None
    ports: int = Field(default=2, description="4 for a coupled pair, whose `.s4p` has all of it.")
    pairs: str | None = Field(default=None, description="The port order that a four-port shows.")


class SweepQuery(PageQuery):
    standard: Name | None = None
    sample: Name | None = None
    lot: Name | None = None


class SweepData(Output):
    """S-parameters with any switch terms taken out, or a four-port's mode. Missing is null."""

    frequency_hz: list[float]
    reference_ohm: tuple[float, float]
    s11_re: list[float | None]
    s11_im: list[float | None]
    s21_re: list[float | None]
    s21_im: list[float | None]
    s12_re: list[float | None]
    s12_im: list[float | None]
    s22_re: list[float | None]
    s22_im: list[float | None]


class UploadOptions(Labels):
    standard: Name | None = Field(
        default=None, description="By default, taken from each file's form field, folder or name."
    )
    reconnected: bool = True
    filename: Name | None = Field(
        default=None, description="The name of a file sent as the raw body."
    )
    ports: str | None = Field(
        default=None,
        pattern=r"^[1-9][0-9]?,[1-9][0-9]?$",
        description="The pair in an n-port file: `1,3`.",
    )
    measured_at: AwareDatetime | Literal["now"] | None = Field(
        default=None,
        description="It overrules the time in the file, which is the default. With neither, the "
        "time is that of the upload.",
    )
    keep_unpaired: bool = Field(
        default=False, description="Store the sweep even if it cannot be analysed with its partner."
    )


class UploadedFile(Output):
    id: str
    filename: str | None
    standard: str
    duplicate: bool = Field(description="The fixture had this sweep already; `id` is that one.")
    warnings: list[str]


class Upload(Sweep):
    """The last sweep of an upload, and what the whole upload led to."""

    duplicate: bool = Field(description="Nothing in the upload was new.")
    files: list[UploadedFile]
    analysis_ids: list[str]


class SweepTime(Input):
    measured_at: AwareDatetime | Literal["now"]


class Exclusion(Input):
    reason: Note = Field(min_length=1)
