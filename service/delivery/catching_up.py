"""Making up for messages that could not be delivered.

A delivery that runs out of attempts leaves a catch-up: one message for its notifier and fixture,
written as it is sent, with only what the reader still needs. If that fails too, it leaves another.
"""

from datetime import timedelta

from sqlalchemy.orm import Session

from ..models.alerts import Alert
from ..store import alerts, deliveries
from ..store.alerts import AlertRow
from ..store.base import new_id, now
from ..store.deliveries import DeliveryRow
from . import messages
from .messages import rank

_GAVE_WAY = "It was out of date, and gave way to a later message."
_NOTHING_LEFT = "Nothing in it needed telling any more."


def give_up(session: Session, row: DeliveryRow, wait: timedelta, *, refused: bool) -> None:
    """Fail a locked delivery, and queue its catch-up for after `wait`, or the next success.

    Unless only this message was `refused`, the receiver is away, and what queued up behind it
    meanwhile is old news too.
    """
    lost: dict[str | None, list[DeliveryRow]] = {}
    for other in deliveries.pending_of(session, row.notifier_id):
        waits = other.is_catch_up and other.fixture_id == row.fixture_id
        if other is row or waits or (not refused and (other.is_catch_up or not other.held)):
            lost.setdefault(other.fixture_id, []).append(other)
    for rows in lost.values():
        _replace(session, rows, wait, row.error)


def prepare(session: Session, row: DeliveryRow) -> bool:
    """Bring a locked catch-up up to date before an attempt. Say whether it is still to be sent."""
    behind = [
        other
        for other in deliveries.pending_of(session, row.notifier_id)
        if other is not row and other.fixture_id == row.fixture_id and not other.held
    ]
    if row.sealed:  # it cannot change under its id, so it is replaced
        is_current = not behind and _states(_untold(session, [row])) == _states(_listed(row))
        if not is_current:
            _replace(session, [row, *behind], timedelta(), row.error)
        return is_current
    untold = _untold(session, [row, *behind])
    for other in behind:
        _fail(session, other, _GAVE_WAY)
    if untold:
        _write(row, untold)
    else:
        _fail(session, row, _NOTHING_LEFT)
    return bool(untold)


def _replace(session: Session, lost: list[DeliveryRow], wait: timedelta, error: str | None) -> None:
    untold, last = _untold(session, lost), lost[-1]
    for row in lost:
        _fail(session, row, row.error if row.attempts else _GAVE_WAY)
    if untold:
        row = DeliveryRow(
            id=new_id(), notifier=last.notifier, fixture=last.fixture, held=True, error=error
        )
        row.due_at = row.next_attempt_at = now() + wait
        row.open_rules = last.open_rules
        _write(row, untold)
        deliveries.add(session, row)


def _untold(session: Session, lost: list[DeliveryRow]) -> list[Alert]:
    """Return the alerts of some messages about which their reader still believes otherwise."""
    notifier, fixture = lost[0].notifier, lost[0].fixture
    assert fixture is not None
    rows = alerts.with_ids(session, list({id for row in lost for id in row.alert_ids}))
    if any(row.message.get("more_alerts") for row in lost):
        rows += [
            a
            for a in set(alerts.open_of(session, fixture)) - set(rows)
            if notifier.id in a.notified
        ]
    told = deliveries.last_told(session, notifier, fixture, {alert.id for alert in rows})

    def is_news(alert: AlertRow) -> bool:
        known = told.get(alert.id)
        believed = known["severity"] if known and known["state"] != "resolved" else None
        if alert.state == "resolved":
            return believed is not None and notifier.options.send_resolved
        # A silence sends what still fires when it ends.
        return rank(alert.severity) > rank(believed) and not alert.silenced

    return [Alert.model_validate(a) for a in sorted(rows, key=lambda a: a.seq) if is_news(a)]


def _listed(row: DeliveryRow) -> list[Alert]:
    return messages.alerts_in(row.message)


def _states(listed: list[Alert]) -> set[tuple[str, str, bool]]:
    return {(alert.rule, alert.severity, alert.state == "resolved") for alert in listed}


def _write(row: DeliveryRow, untold: list[Alert]) -> None:
    row.message = messages.about_alerts(row.id, untold[0].fixture, untold, catch_up=True)


def _fail(session: Session, row: DeliveryRow, error: str | None) -> None:
    row.sealed, row.held, row.error = True, False, error
    deliveries.finish(session, row, "failed")
