"""Runs: a fixture's standards connected and swept in turn, and the study of the result."""

from datetime import datetime

from pydantic import Field

from .common import Input, Name, Number, Output
from .fixtures import MAX_STANDARDS
from .instruments import Job, Stimulus
from .lots import Labels
from .verdict import Verdict

MAX_RUN_SWEEPS = 1000


class NewRun(Labels):
    instrument: Name
    fixture: Name
    standards: list[Name] | None = Field(
        default=None,
        min_length=1,
        max_length=MAX_STANDARDS,
        description="In the order of connection. By default the thru, then every line.",
    )
    repeats: int = Field(default=5, ge=1, le=500, description="Connections of each standard.")
    sweeps_per_connection: int = Field(
        default=2, ge=1, le=100, description="Two or more tell noise from reconnection."
    )
    settings: Stimulus = Stimulus()
    confirm_within_s: Number = Field(
        default=1800.0, gt=0, le=7 * 86400, description="It fails if a prompt stays open longer."
    )
    start_within_s: Number = Field(
        default=3600.0, gt=0, le=7 * 86400, description="It fails if it has not started by then."
    )


class Prompt(Output):
    """What a run waits for the operator to do."""

    id: str
    standard: str
    message: str
    doubt: str | None = Field(description="Why the last sweep was not stored, if it was not.")
    expires_at: datetime


class Confirmation(Input):
    prompt_id: str = Field(max_length=100)
    override: bool = Field(
        default=False, description="The right standard is connected, despite the prompt's `doubt`."
    )


class StandardSpread(Output):
    """How one standard's Δ scatters: r.m.s. over the sweep, on the scale of ρ."""

    name: str
    connections: int
    sweeps: int
    noise: float | None
    reconnection: float | None


class BandSpread(Output):
    """One critical band of one line. Null stands for unknown, never for healthy."""

    line: str
    order: int
    frequency_hz: float
    low_hz: float
    high_hz: float
    noise: float | None = Field(description="The part of ρ that needs no reconnection.")
    reconnection: float | None = Field(description="ρ as it would be without noise.")
    repeatability: float | None = Field(description="ρ where the band is nearest its budget.")
    budget: float | None
    budget_db: float | None
    budget_deg: float | None
    peak_sensitivity: float | None
    exceeded: bool | None


class Study(Output):
    verdict: Verdict | None = Field(
        default=None, description="The fixture's, when the run ended. It is the run's outcome."
    )
    standards: list[StandardSpread]
    critical: list[BandSpread]
    threshold: float
    exceeded: bool | None = Field(
        description="Whether any band is past its budget; null if that could not be judged."
    )
    warnings: list[str]


class Progress(Output):
    sweeps_done: int
    sweeps_total: int
    standard: str | None = Field(description="That of the next sweep; null once the run has ended.")
    repeat: int | None = Field(description="The round of the next sweep, from 1.")


class Run(Job):
    request: NewRun = Field(description="With `standards` filled in.")
    progress: Progress
    prompt: Prompt | None
    sweep_ids: list[str]
    study: Study | None = Field(description="Present once the run is `done`.")
