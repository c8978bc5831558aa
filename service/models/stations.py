"""Stations: the processes that reach instruments."""

from datetime import datetime

from pydantic import Field

from .common import Output


class Station(Output):
    name: str = Field(description="`local` is the one inside `halfwave serve`.")
    online: bool
    instruments: list[str]
    host: str | None = Field(description="Null, like the rest, if it has never run.")
    version: str | None
    started_at: datetime | None
    seen_at: datetime | None
