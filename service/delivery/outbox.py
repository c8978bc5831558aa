"""Which notifier is told of which alerts, and when. It all happens in the alerts' transaction.

News goes at once: a rule that the reader does not know to be firing, or the all-clear. More of
the same joins one held message, which goes when the notifier's quiet interval has passed.
"""

from collections.abc import Mapping, Sequence
from datetime import timedelta

from sqlalchemy.orm import Session

from ..models.alerts import Alert
from ..store import alerts, deliveries, notifiers
from ..store.alerts import AlertRow
from ..store.base import CLOCK_SLACK, new_id, now
from ..store.deliveries import DeliveryRow
from ..store.fixtures import FixtureRow
from ..store.notifiers import NotifierRow
from . import messages
from .messages import MAX_ALERTS, rank

# Even news waits this long, so that the sweeps of one burst make one message.
GATHER_S = 2.0

# An early warning is no news to someone who has had the alarm.
_IMPLIED_BY = {"margin": "sensitivity"}


def post(
    session: Session, fixture: FixtureRow, moved: Sequence[AlertRow], *, at_once: bool = False
) -> None:
    """Queue word of a locked fixture's alerts that have just fired or been resolved."""
    if not moved:
        return
    for notifier in notifiers.enabled(session):
        fired = [alert for alert in moved if alert.state == "firing" and _wants(notifier, alert)]
        for alert in fired:
            alert.notified = sorted({*alert.notified, notifier.id})
        ended = [a for a in moved if a.state == "resolved" and notifier.id in a.notified]
        if ended:
            awaited = deliveries.awaiting_catch_up(session, notifier, fixture)
            ended = [alert for alert in ended if alert.id not in awaited]
        if fired or ended:
            _queue(session, notifier, fixture, fired, ended, at_once)


def withdraw(session: Session, fixture: FixtureRow, silenced: Sequence[AlertRow]) -> None:
    """Take alerts out of a locked fixture's held messages."""
    ids = {alert.id for alert in silenced}
    for held in deliveries.held_of(session, fixture):
        for alert in silenced:
            if alert.id in held.alert_ids:
                alert.notified = [id for id in alert.notified if id != held.notifier_id]
        if rest := [alert for alert in messages.alerts_in(held.message) if alert.id not in ids]:
            _rewrite(held, rest)
            held.open_rules = _open_rules(session, held.notifier, fixture)
        else:
            deliveries.remove(session, held)


def post_test(session: Session, notifier: NotifierRow) -> DeliveryRow:
    """Queue a test for a locked notifier, unless one is waiting already."""
    if waiting := deliveries.pending_test(session, notifier):
        return waiting
    id, moment = new_id(), now()
    message = messages.for_test(id, notifier.name)
    row = DeliveryRow(
        id=id, notifier=notifier, message=message, due_at=moment, next_attempt_at=moment
    )
    deliveries.add(session, row)
    return row


def seal(session: Session, row: DeliveryRow, public_url: str | None) -> None:
    """Give a locked delivery the message that all its attempts send.

    The link is added here, by the process that serves the dashboard: a station has no address.
    """
    if row.held:
        bring_up_to_date(session, row)
    if not row.sealed:
        row.message = messages.as_sent(row.message, public_url)
    row.sealed, row.held = True, False


def bring_up_to_date(session: Session, held: DeliveryRow) -> None:
    """Give a message that has been held its alerts' present figures."""
    listed = messages.alerts_in(held.message)
    rows = alerts.with_ids(session, [alert.id for alert in listed])
    fresh = {row.id: Alert.model_validate(row) for row in rows}
    listed = [fresh.get(alert.id, alert) for alert in listed]
    _rewrite(held, listed)


def _rewrite(row: DeliveryRow, listed: list[Alert]) -> None:
    row.message = messages.about_alerts(row.id, listed[0].fixture, listed, catch_up=row.is_catch_up)


def _wants(notifier: NotifierRow, alert: AlertRow) -> bool:
    options = notifier.options
    return (
        not alert.silenced
        and rank(alert.severity) >= rank(options.min_severity)
        and (options.fixtures is None or alert.fixture.name in options.fixtures)
    )


def _queue(
    session: Session,
    notifier: NotifierRow,
    fixture: FixtureRow,
    fired: list[AlertRow],
    ended: list[AlertRow],
    at_once: bool,
) -> None:
    options, open_rules = notifier.options, _open_rules(session, notifier, fixture)
    recent = deliveries.recent(session, notifier, fixture)
    draft = _draft(recent, ended)
    if not options.send_resolved:
        # Still, a held message must not call an alert firing that is not.
        ended = [alert for alert in ended if draft and draft.held and alert.id in draft.alert_ids]
    if not fired and not ended:
        return
    quiet = timedelta(seconds=options.quiet_s)
    sent = [row for row in recent if not row.held and row.state != "failed"]
    sent = [row for row in sent if now() - quiet < row.due_at < now() + CLOCK_SLACK]
    prompt = at_once or not sent or _is_news(fired, open_rules, sent)
    is_new = draft is None
    if draft is None:
        draft = DeliveryRow(id=new_id(), notifier=notifier, fixture=fixture, held=True)
        draft.due_at = draft.next_attempt_at = (sent[0].due_at if sent else now()) + quiet
        listed = {}
    else:
        listed = {alert.id: alert for alert in messages.alerts_in(draft.message)}
    listed |= {alert.id: Alert.model_validate(alert) for alert in (*fired, *ended)}
    draft.message = messages.about_alerts(draft.id, fixture.name, list(listed.values()))
    draft.open_rules = open_rules
    if is_new:
        deliveries.add(session, draft)
    if prompt and draft.held:
        bring_up_to_date(session, draft)
        draft.release(now() + timedelta(seconds=min(GATHER_S, options.quiet_s)))


def _draft(recent: list[DeliveryRow], ended: list[AlertRow]) -> DeliveryRow | None:
    """Return the message that more alerts can still join, if there is one."""
    if not recent or recent[0].sealed:
        return None
    draft = recent[0]
    if len(draft.alert_ids) >= MAX_ALERTS:
        draft.release(now())
        return None
    if not draft.held and any(alert.id in draft.alert_ids for alert in ended):
        return None  # what was to go at once goes as it was, and its end follows it
    return draft


def _open_rules(session: Session, notifier: NotifierRow, fixture: FixtureRow) -> dict[str, str]:
    known = [alert for alert in alerts.open_of(session, fixture) if notifier.id in alert.notified]
    return {alert.rule: alert.severity for alert in sorted(known, key=lambda a: rank(a.severity))}


def _is_news(fired: list[AlertRow], open_rules: Mapping[str, str], sent: list[DeliveryRow]) -> bool:
    """Say whether a change cannot wait, given the messages of the quiet interval."""
    if not open_rules:
        # With one prompt all-clear an interval, an alert that flaps is left as firing.
        return all(row.open_rules for row in sent)
    known = sent[0].open_rules
    return any(
        rank(alert.severity) > rank(known.get(alert.rule))
        and _IMPLIED_BY.get(alert.rule) not in known
        for alert in fired
    )
