"""Starting and ending silences. A silenced alert is stored and shown, but not sent."""

from datetime import datetime, timedelta

from sqlalchemy.orm import Session

from ...core.errors import InputError
from ..errors import ConflictError
from ..models.rules import Rules
from ..models.silences import MAX_SILENCE_DAYS, NewSilence
from ..store import alerts, fixtures, silences
from ..store.base import current_actor, now
from ..store.database import Database
from ..store.events import emit
from ..store.fixtures import FixtureRow
from ..store.silences import SilenceRow
from . import outbox

MAX_PER_FIXTURE = 100


def start(session: Session, new: NewSilence) -> SilenceRow:
    fixture = fixtures.get(session, new.fixture, lock=True)
    open_alerts, others = alerts.open_of(session, fixture), silences.unlifted(session, fixture)
    rules = sorted({*Rules.model_fields, "setup", *(alert.rule for alert in open_alerts)})
    if new.rule not in (None, *rules):
        raise InputError(f"There is no rule {new.rule!r}. The rules are {', '.join(rules)}.")
    if len(others) >= MAX_PER_FIXTURE:
        raise ConflictError(f"The fixture has {MAX_PER_FIXTURE} silences, which is the limit.")
    silence = SilenceRow(
        fixture=fixture,
        rule=new.rule,
        standard=new.standard and fixture.standard(new.standard).name,
        note=new.note,
        actor=current_actor.get(),
        ends_at=_end_of(new),
    )
    silences.add(session, silence)
    covered = [alert for alert in open_alerts if silence.covers(alert)]
    for alert in covered:
        alert.silenced_until = silences.until([silence, *others], alert)
    outbox.withdraw(session, fixture, covered)
    emit(session, "silence.started", id=silence.id, fixture=fixture.name)
    return silence


def end(session: Session, id: str) -> SilenceRow:
    """End a silence now. Ending it again changes nothing."""
    silence = silences.get_locked(session, id)
    silence.ends_at = min(silence.ends_at, now())
    _lift(session, silence.fixture, also=silence)
    return silence


def lift_expired(database: Database) -> None:
    with database.read() as session:
        names = silences.fixtures_to_lift(session)
    for name in names:
        with database.write() as session:
            _lift(session, fixtures.get(session, name, lock=True))


def _end_of(new: NewSilence) -> datetime:
    if new.ends_at is None:
        return now() + timedelta(seconds=new.duration_s or 0)
    if not now() < new.ends_at <= now() + timedelta(days=MAX_SILENCE_DAYS):
        raise InputError(f"ends_at must be in the future, by at most {MAX_SILENCE_DAYS} days.")
    return new.ends_at


def _lift(session: Session, fixture: FixtureRow, also: SilenceRow | None = None) -> None:
    """Lift a locked fixture's silences whose time is up, and send what is still firing."""
    remaining = []
    for silence in silences.unlifted(session, fixture):
        if silence.active and silence is not also:
            remaining.append(silence)
        else:
            silence.lifted = True
            emit(session, "silence.ended", id=silence.id, fixture=fixture.name)
    silenced = [alert for alert in alerts.open_of(session, fixture) if alert.silenced_until]
    for alert in silenced:
        alert.silenced_until = silences.until(remaining, alert)
    freed = [alert for alert in silenced if not alert.silenced_until and alert.state == "firing"]
    outbox.post(session, fixture, freed, at_once=True)
