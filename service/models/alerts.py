"""Alerts and their histories."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field, computed_field, field_validator

from .common import Name, Output, PageQuery, Remark

AlertState = Literal["firing", "acknowledged", "resolved"]
Severity = Literal["warning", "critical"]

VERDICT_CAUSE = "verdict"
# These follow from the verdict, so they have one cause between them.
VERDICT_RULES = ("accuracy", "sensitivity", "margin", "glitch")


def cause_of(rule: str) -> str:
    return VERDICT_CAUSE if rule in VERDICT_RULES else rule


class Alert(Output):
    id: str
    fixture: str = Field(validation_alias="fixture_name")
    rule: str
    standard: str | None = Field(description="The line, or other standard, that it is about.")
    order: int | None = Field(description="The critical band: the line's length in half-waves.")
    severity: Severity
    state: AlertState
    message: str = Field(description="Where, why and what to do, with the latest figures.")
    details: dict[str, Any] = Field(description="The figures of the message, in SI units.")
    analysis_id: str | None
    created_at: datetime
    updated_at: datetime
    acknowledged_at: datetime | None
    resolved_at: datetime | None
    resolution: str | None = Field(description="Why it was resolved.")
    silenced: bool = Field(description="A silence keeps it from being sent.")
    silenced_until: datetime | None

    @computed_field
    @property
    def cause(self) -> str:
        """Shared by a fixture's alerts about one thing: `verdict`, or else the rule's name."""
        return cause_of(self.rule)


class CauseAcknowledgement(Remark):
    fixture: Name
    cause: Name = Field(description="As an alert gives it.")


class AlertChange(Output):
    state: AlertState
    created_at: datetime
    note: str | None
    actor: str | None
    analysis_id: str | None


class AlertWithHistory(Alert):
    history: list[AlertChange]


class AlertQuery(PageQuery):
    fixture: Name | None = None
    state: Literal[AlertState, "open"] | None = Field(
        default=None, description="`open` is firing or acknowledged."
    )
    rule: Name | None = None
    silenced: bool | None = None

    @field_validator("fixture", "state", "rule", mode="before")
    @classmethod
    def _empty_is_any(cls, value: object) -> object:
        return None if value == "" else value
