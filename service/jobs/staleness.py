"""The chore that notices silence, which no sweep can report."""

import logging
import time
from dataclasses import dataclass, field
from threading import Event
from weakref import WeakKeyDictionary

from sqlalchemy.orm import Session

from ...core.errors import HalfwaveError
from ..findings import stale
from ..findings.facts import Facts
from ..models.instruments import LOCAL_STATION
from ..rules import review, silence
from ..store import alerts, arrivals, fixtures
from ..store.arrivals import Arrivals
from ..store.database import Database
from .engine import Context

_log = logging.getLogger(__name__)

_SHORTEST_PAUSE_S = 1.0
_LONGEST_PAUSE_S = 30.0
# However many fixtures there are, looking takes about a hundredth of the time.
_PAUSE_PER_SECOND_SPENT = 100


@dataclass
class _Pace:
    started_s: float = field(default_factory=time.monotonic)
    next_s: float = 0.0


# One for each worker, known by its `stopping` event.
_paces: WeakKeyDictionary[Event, _Pace] = WeakKeyDictionary()


def watch_for_silence(context: Context) -> None:
    if context.station != LOCAL_STATION:
        return
    pace = _paces.setdefault(context.stopping, _Pace())
    if time.monotonic() < pace.next_s:
        return
    began_s, pace.next_s = time.thread_time(), time.monotonic() + _SHORTEST_PAUSE_S
    check_all(context.database, running_for_s=time.monotonic() - pace.started_s)
    pace.next_s += min((time.thread_time() - began_s) * _PAUSE_PER_SECOND_SPENT, _LONGEST_PAUSE_S)


def check_all(database: Database, *, running_for_s: float | None = None) -> None:
    """Bring every `stale` alert up to date. It writes only where one must change."""
    with database.read() as session:
        messages = alerts.open_messages(session, "stale")
        names = [
            seen.fixture.name
            for seen in arrivals.of_fixtures(session)
            if _has_news(session, seen, messages.get(seen.fixture.id), running_for_s)
        ]
    for name in names:
        with database.write() as session:
            review.review_silence(session, fixtures.get(session, name, lock=True), running_for_s)


def _has_news(
    session: Session, seen: Arrivals, open_message: str | None, running_for_s: float | None
) -> bool:
    rule = seen.fixture.settings.rules.stale
    if not rule.enabled:
        return False
    try:
        found = silence.of(session, seen, rule, running_for_s=running_for_s)
    except HalfwaveError as error:  # one schedule without a next tick must not hide the rest
        _log.warning("Fixture %r: %s", seen.fixture.name, error)
        return False
    (finding,) = stale.judge(Facts(fixture=seen.fixture.name, silence=found))
    return finding.verdict == "fire" if open_message is None else finding.message != open_message
