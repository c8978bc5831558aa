"""Analyzers, and the jobs that use them."""

from datetime import datetime
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from .common import Frequency, Input, Name, Number, Output, PageQuery, Port
from .fixtures import Command
from .lots import Labels
from .managing import Managing

JobState = Literal["queued", "running", "done", "failed", "cancelled"]
LOCAL_STATION = "local"


class InstrumentSettings(Input):
    resource: Command = Field(description="A VISA resource: `TCPIP::192.0.2.7::5025::SOCKET`.")
    driver: Name | None = Field(default=None, description="By default, chosen from `*IDN?`.")
    channel: int = Field(default=1, ge=1, le=200)
    ports: tuple[Port, Port] = (1, 2)
    four_ports: tuple[Port, Port, Port, Port] = Field(
        default=(1, 2, 3, 4), description="The ports for a fixture that has a `mode`."
    )
    timeout_s: Number = Field(default=10.0, ge=0.1, le=600, description="For one command.")
    max_power_dbm: Number = Field(
        default=10.0, ge=-100, le=30, description="It never sweeps above this."
    )
    station: Name = Field(default=LOCAL_STATION, description="The process that can reach it.")

    @model_validator(mode="after")
    def _ports_differ(self) -> Self:
        if self.ports[0] == self.ports[1]:
            raise ValueError("ports must name two different ports")
        if list(self.four_ports) != sorted(set(self.four_ports)):
            raise ValueError("four_ports must name four different ports, in rising order")
        return self


class InstrumentChange(InstrumentSettings):
    resource: Command = ""


class InstrumentPatch(InstrumentChange, Managing):
    """A change to an instrument's settings, which may also rename or retire it."""


class NewInstrument(InstrumentSettings):
    name: Name


class Instrument(Output, NewInstrument):
    model_config = Output.model_config | {"extra": "ignore"}

    id: str
    created_at: datetime
    identity: str | None = Field(description="Its `*IDN?` when it last answered.")
    family: str | None
    seen_at: datetime | None
    station_online: bool
    running: int = Field(description="Jobs that hold it now: 0 or 1.")
    queued: int
    retired: bool = False
    retired_at: datetime | None = None


class Driver(Output):
    name: str = Field(description="What an instrument takes as its `driver`.")


class Stimulus(Input):
    """Settings for one sweep. What is left out stays as the operator has it."""

    start_hz: Frequency | None = None
    stop_hz: Frequency | None = None
    points: int | None = Field(default=None, ge=2, le=500_001)
    if_bandwidth_hz: Frequency | None = None
    power_dbm: Number | None = Field(default=None, ge=-150, le=30)
    averages: int | None = Field(default=None, ge=1, le=65536)


class NewCapture(Labels):
    instrument: Name
    fixture: Name
    standard: Name
    reconnected: bool = Field(
        default=True,
        description="A new connection. The standard's `select` commands are sent first.",
    )
    settings: Stimulus = Stimulus()
    start_within_s: Number = Field(
        default=600.0, gt=0, le=7 * 86400, description="It fails if it has not started by then."
    )


class Job(Output):
    """Anything that takes its turn on an instrument."""

    id: str
    kind: str
    instrument: str = Field(validation_alias="instrument_name")
    fixture: str | None = Field(validation_alias="fixture_name")
    state: JobState
    cancel_requested: bool
    created_at: datetime
    expires_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: str | None
    warnings: list[str]


class Capture(Job):
    standard: str = Field(validation_alias="standard_name")
    request: dict[str, Any]
    sweep_id: str | None


class JobQuery(PageQuery):
    instrument: Name | None = None
    fixture: Name | None = None
    state: JobState | None = None
