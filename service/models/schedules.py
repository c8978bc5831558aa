"""Schedules: sweeps that are taken unattended, again and again."""

from datetime import datetime

from pydantic import Field

from .common import Input, Name, Number, Output, PageQuery
from .fixtures import MAX_STANDARDS
from .instruments import Job, Stimulus


class ScheduleSettings(Input):
    """All of a schedule that can be changed in one call."""

    every_s: Number | None = Field(
        default=None, ge=0.1, le=366 * 86400, description="The interval. Give this or `cron`."
    )
    cron: str | None = Field(
        default=None,
        pattern=r"^[ -~]+$",
        max_length=200,
        description="Minute, hour, day, month and weekday, as in `30 6 * * MON-FRI`.",
    )
    time_zone: str = Field(
        default="UTC", pattern=r"^[ -~]+$", max_length=100, description="An IANA name, for `cron`."
    )
    standards: list[Name] | None = Field(
        default=None,
        min_length=1,
        max_length=MAX_STANDARDS,
        description="Any that have `select` commands, or the one that stays connected. By default "
        "the thru and lines that have `select` commands, or else whatever is connected.",
    )
    reconnect: bool = Field(
        default=True, description="False sends no `select` commands, and so watches drift alone."
    )
    settings: Stimulus = Stimulus()
    start_within_s: Number = Field(
        default=3600.0, ge=5, le=7 * 86400, description="No tick starts later than this."
    )
    paused: bool = False


class NewSchedule(ScheduleSettings):
    name: Name
    instrument: Name
    fixture: Name


class Schedule(Output, NewSchedule):
    model_config = Output.model_config | {"extra": "ignore"}

    id: str
    created_at: datetime
    next_due_at: datetime | None = Field(description="Null while it is paused.")
    problem: str | None = Field(description="Why a tick would fail as things stand, if it would.")
    last_job: Job | None = Field(description="The job of the last tick that was not skipped.")
    last_skipped_at: datetime | None
    last_skip_reason: str | None


class ScheduleQuery(PageQuery):
    instrument: Name | None = None
    fixture: Name | None = None
