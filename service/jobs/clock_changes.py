"""The chore that notices a clock which was set back."""

import logging
import time
from threading import Event
from weakref import WeakKeyDictionary

from ..models.instruments import LOCAL_STATION
from ..store import clock
from ..store.database import Database
from .engine import Context

_EVERY_S = 5.0
_log = logging.getLogger(__name__)
# When each worker, known by its `stopping` event, looks next.
_next_s: WeakKeyDictionary[Event, float] = WeakKeyDictionary()


def watch_the_clock(context: Context) -> None:
    if context.station == LOCAL_STATION and time.monotonic() >= _next_s.get(context.stopping, 0):
        _next_s[context.stopping] = time.monotonic() + _EVERY_S
        rewind(context.database)


def rewind(database: Database) -> None:
    with database.read() as session:
        if not clock.is_anything_ahead(session):
            return
    _log.warning(
        "Stored times lie in the future: this clock was set back, or another machine's is ahead. "
        "Schedules, silences and messages go on from now."
    )
    with database.write() as session:
        clock.rewind(session)
