"""The route of the event stream."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing
from typing import Annotated

from fastapi import APIRouter, Depends, Header, Query, Request
from fastapi.responses import StreamingResponse

from ..models.events import Event, EventId, EventQuery
from ..store import fixtures
from ..store.database import Database
from . import guard
from .dependencies import DatabaseDep
from .event_stream import EventHub

router = APIRouter(tags=["events"])

_MEDIA_TYPE = "text/event-stream"
# The second keeps nginx from holding events back.
_HEADERS = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
_CONTENT = {_MEDIA_TYPE: {"schema": {"type": "string"}, "x-data": Event.model_json_schema()}}


async def _seated(request: Request) -> AsyncIterator[EventHub]:
    """Hold a place among the clients until the response has ended, however it ends."""
    hub: EventHub = request.app.state.events
    with hub.seat():
        yield hub


@router.get("/events", response_class=StreamingResponse, responses={200: {"content": _CONTENT}})
async def stream_events(
    request: Request,
    query: Annotated[EventQuery, Query()],
    database: DatabaseDep,
    hub: Annotated[EventHub, Depends(_seated)],
    last_event_id: Annotated[EventId | None, Header()] = None,
) -> StreamingResponse:
    """Follow what changes, as server-sent events. It stays open for `duration_s`."""
    if query.fixture:
        await asyncio.to_thread(_check_fixture, database, query.fixture)
    place, greeting = await hub.start(query.after if last_event_id is None else last_event_id)

    async def body() -> AsyncIterator[bytes]:
        yield greeting
        async with aclosing(hub.follow(place, query.fixture, query.duration_s)) as texts:
            async for text in texts:
                if not await guard.still_admitted(request):
                    break
                yield text

    return StreamingResponse(body(), headers=_HEADERS, media_type=_MEDIA_TYPE)


def _check_fixture(database: Database, name: str) -> None:
    with database.read() as session:
        fixtures.get(session, name)
