"""Silences, which keep alerts from being sent for a while."""

from datetime import datetime
from typing import Self

from pydantic import AwareDatetime, Field, model_validator

from .common import Input, Name, Note, Number, Output, PageQuery

MAX_SILENCE_DAYS = 366


class NewSilence(Input):
    fixture: Name
    rule: Name | None = Field(default=None, description="Null for every rule.")
    standard: Name | None = Field(default=None, description="Null for every standard.")
    duration_s: Number | None = Field(default=None, gt=0, le=MAX_SILENCE_DAYS * 86400)
    ends_at: AwareDatetime | None = None
    note: Note | None = None

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        if (self.duration_s is None) == (self.ends_at is None):
            raise ValueError("a silence must end: give either duration_s or ends_at")
        return self


class Silence(Output):
    id: str
    fixture: str = Field(validation_alias="fixture_name")
    rule: str | None
    standard: str | None
    note: str | None
    actor: str | None
    created_at: datetime
    ends_at: datetime
    active: bool


class SilenceQuery(PageQuery):
    fixture: Name | None = None
    active: bool | None = None
