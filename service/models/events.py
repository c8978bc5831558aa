"""The event stream."""

from datetime import datetime
from typing import Annotated

from pydantic import ConfigDict, Field

from .common import Input, Name, Output

EventId = Annotated[int, Field(ge=0, lt=10**18)]


class Event(Output):
    """The `data` of one event. It says what changed; fetch the record for the rest."""

    model_config = ConfigDict(extra="allow")

    event_id: int = Field(description="Pass it as `after` to resume.")
    type: str
    created_at: datetime
    id: str | None = Field(default=None, description="Of the record that changed.")
    fixture: str | None = None


class EventQuery(Input):
    fixture: Name | None = None
    after: EventId | None = Field(
        default=None,
        description="Start after this event, and not at the present. `Last-Event-ID` overrides it.",
    )
    duration_s: float = Field(
        default=3600, ge=0, le=86400, description="End after this long. 0 only catches up."
    )
