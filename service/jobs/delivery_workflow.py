"""Sending deliveries: one workflow for each attempt.

The row holds the time of the next attempt, so a back-off outlives the process and holds no
thread. The engine is given only an id, and so its tables never see a URL.
"""

import logging
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from typing import Any

from sqlalchemy.orm import Session

from ..delivery import catching_up, destinations, outbox, silencing
from ..delivery.outcome import Outcome
from ..errors import ConflictError, NotFoundError
from ..models.instruments import LOCAL_STATION
from ..models.notifiers import MAX_NOTIFIERS
from ..store import deliveries
from ..store.base import now
from ..store.deliveries import AttemptRow, DeliveryRow
from . import engine, execution
from .engine import Context, Work

FIRST_WAIT_S = 2.0
LONGEST_WAIT_S = deliveries.LONGEST_WAIT.total_seconds()
MAX_FAILURES = 300  # about three days

# These answers refuse one message, which must not hold up those behind it for days.
_REFUSALS = (400, 413, 422)
_MAX_REFUSALS = 5
# A place for each notifier's message and for its test, so that none waits for another.
_CONCURRENCY = 2 * MAX_NOTIFIERS
_log = logging.getLogger(__name__)


def ready_deliveries(session: Session, context: Context) -> Iterable[Work]:
    if context.station == LOCAL_STATION:
        for id, attempts in deliveries.ready(session):
            yield Work(f"{id}-{attempts}", workflow, "deliveries", _CONCURRENCY)


def lift_silences(context: Context) -> None:
    if context.station == LOCAL_STATION:
        silencing.lift_expired(context.database)


def retry(session: Session, id: str) -> DeliveryRow:
    """Send a failed, waiting or held delivery as soon as its turn comes."""
    row = deliveries.get(session, id, lock=True)
    if row.state == "delivered":
        raise ConflictError("The message was delivered already.")
    if row.held:
        outbox.bring_up_to_date(session, row)
    if row.state == "failed" and not row.attempts:  # it gave way before it had its last form
        row.sealed = False
    row.state, row.failures, row.finished_at = "pending", 0, None
    row.release(now())
    deliveries.end_back_off(session, row.notifier_id)
    deliveries.announce(session, row, "queued")
    return row


@engine.workflow("delivery")
def workflow(work_id: str) -> None:
    engine.step("attempt", lambda: attempt(engine.context(), work_id))


def attempt(context: Context, work_id: str) -> None:
    """Make one attempt, unless it is on record already. After a crash it may send again."""
    id, _, before = work_id.partition("-")
    with suppress(NotFoundError):  # its notifier was deleted
        sealed = execution.write(context, lambda session: _seal(context, session, id, int(before)))
        if sealed is not None:
            started_s = time.monotonic()
            outcome = destinations.send(*sealed)
            duration_s = time.monotonic() - started_s
            execution.write(context, lambda session: _record(session, id, outcome, duration_s))


def _seal(
    context: Context, session: Session, id: str, attempts: int
) -> tuple[str, str, str | None, dict[str, Any]] | None:
    row = deliveries.get(session, id, lock=True)
    if row.state != "pending" or row.attempts != attempts:
        return None
    if row.is_catch_up and not catching_up.prepare(session, row):
        return None
    outbox.seal(session, row, context.settings.public_url)
    return row.notifier.kind, row.notifier.url, row.notifier.secret, row.message


def _record(session: Session, id: str, outcome: Outcome, duration_s: float) -> None:
    row = deliveries.get(session, id, lock=True)
    made = AttemptRow(
        delivery_id=id, duration_s=duration_s, status=outcome.status, error=outcome.error
    )
    deliveries.add_attempt(session, made)
    row.attempts, row.attempted_at, row.error = row.attempts + 1, now(), outcome.error
    if outcome.error is None:
        deliveries.finish(session, row, "delivered")
        deliveries.end_back_off(session, row.notifier_id)
        return
    row.failures += 1
    _log.warning("Delivery %s to notifier %r failed. %s", id, row.notifier_name, outcome.error)
    refused = outcome.status in _REFUSALS
    if row.type == "test":
        deliveries.finish(session, row, "failed")
    elif row.failures >= (_MAX_REFUSALS if refused else MAX_FAILURES):
        catching_up.give_up(session, row, timedelta(seconds=LONGEST_WAIT_S), refused=refused)
    else:
        wait_s = max(FIRST_WAIT_S * 2.0 ** (row.failures - 1), outcome.retry_after_s)
        row.next_attempt_at = now() + timedelta(seconds=min(wait_s, LONGEST_WAIT_S))
        deliveries.announce(session, row, "retrying")
