"""An alert's life: firing, perhaps acknowledged, then resolved."""

import math
from collections.abc import Iterable, Mapping

from sqlalchemy.orm import Session

from ..delivery import outbox
from ..delivery.messages import rank
from ..errors import ConflictError
from ..findings.finding import Finding
from ..models.alerts import VERDICT_CAUSE, cause_of
from ..store import alerts, fixtures, silences
from ..store.alerts import AlertChangeRow, AlertRow
from ..store.base import current_actor, new_id, now
from ..store.events import emit
from ..store.fixtures import FixtureRow

# The note of the step by which an alert is acknowledged without a person.
_WITH_ITS_CAUSE = "Its cause had been acknowledged, and it is no more severe."


def reconcile(
    session: Session,
    fixture: FixtureRow,
    findings: Iterable[Finding],
    withdrawn: Mapping[AlertRow, str] | None = None,
    were_open: Iterable[AlertRow] | None = None,
) -> list[AlertRow]:
    """Open, update and resolve a locked fixture's alerts, and return those that changed state.

    An alert that no finding speaks of stays as it is: missing data resolves nothing. The
    notifications are queued here too, so an alert and the word of it are stored as one.
    """
    moved = [_move(session, alert, "resolved", why) for alert, why in (withdrawn or {}).items()]
    were_open = alerts.open_of(session, fixture) if were_open is None else were_open
    open_alerts = {alert.open_key: alert for alert in were_open if alert.open_key}
    seen_rank = _acknowledged_rank(open_alerts.values())
    for finding in findings:
        alert = open_alerts.get(finding.key)
        is_known = cause_of(finding.rule) == VERDICT_CAUSE and rank(finding.severity) <= seen_rank
        if alert is None:
            if finding.verdict == "fire" and fixture.is_watched(finding.standard):
                open_alerts[finding.key] = alert = _new(session, fixture, finding)
                moved.append(_fire(session, alert, is_known))
        elif finding.verdict == "clear":
            why = "The rule's condition has cleared."
            moved.append(_move(session, alert, "resolved", why, finding.analysis_id))
        else:
            _update(alert, finding)
            if _escalates(alert, finding):
                alert.severity = finding.severity
                moved.append(_fire(session, alert, is_known))
            elif finding.verdict == "fire":
                alert.severity = finding.severity
    outliving = _outliving_their_cover(open_alerts.values())
    moved = list(dict.fromkeys([*moved, *(_fire(session, alert) for alert in outliving)]))
    outbox.post(session, fixture, moved)
    return moved


def resolve_all(session: Session, fixture: FixtureRow, why: str) -> list[AlertRow]:
    return reconcile(session, fixture, [], dict.fromkeys(alerts.open_of(session, fixture), why))


def acknowledge(session: Session, alert_id: str, note: str | None) -> AlertRow:
    alert = alerts.get_locked(session, alert_id)
    if alert.state == "resolved":
        raise ConflictError("The alert is resolved already, so there is nothing to acknowledge.")
    if alert.state == "firing" or note:
        _acknowledge(session, alert, note)
    return alert


def acknowledge_cause(session: Session, name: str, cause: str, note: str | None) -> list[AlertRow]:
    """Acknowledge, and return, a fixture's open alerts of one cause."""
    every = alerts.open_of(session, fixtures.get(session, name, lock=True))
    own = sorted((alert for alert in every if alert.cause == cause), key=lambda alert: alert.seq)
    if not own:
        others = ", ".join(sorted({alert.cause for alert in every})) or "none"
        raise ConflictError(
            f"{name!r} has no open alert of the cause {cause!r}. Open causes: {others}."
        )
    for alert in own:
        if alert.state == "firing" or (note and not _is_covered(alert)):
            _acknowledge(session, alert, note)
    return own


def _acknowledge(session: Session, alert: AlertRow, note: str | None) -> AlertRow:
    alert.acknowledged_at = alert.acknowledged_at or now()
    return _move(session, alert, "acknowledged", note)


def _of_the_verdict(rows: Iterable[AlertRow]) -> list[AlertRow]:
    return [alert for alert in rows if alert.open_key and alert.cause == VERDICT_CAUSE]


def _acknowledged_rank(rows: Iterable[AlertRow]) -> float:
    """Return the severity up to which the verdict's alerts are all acknowledged, if they are."""
    own = _of_the_verdict(rows)
    if not own or any(alert.state == "firing" for alert in own):
        return -math.inf
    return max(rank(alert.severity) for alert in own)


def _is_covered(alert: AlertRow) -> bool:
    """Say whether an alert is acknowledged only because its cause was."""
    return alert.state == "acknowledged" and alert.history[-1].note == _WITH_ITS_CAUSE


def _outliving_their_cover(rows: Iterable[AlertRow]) -> list[AlertRow]:
    """Return the covered alerts that are now worse than any which people know of.

    Nobody was told of them, so the end of the others would be taken for an all-clear.
    """
    own = _of_the_verdict(rows)
    covered = [alert for alert in own if _is_covered(alert)]
    known = max((rank(alert.severity) for alert in own if alert not in covered), default=-math.inf)
    return [alert for alert in covered if rank(alert.severity) > known]


def _fire(session: Session, alert: AlertRow, is_known: bool = False) -> AlertRow:
    """Call for attention, unless the cause is known to be as bad as this."""
    if is_known:
        nobody = current_actor.set(None)  # not whoever sent the sweep
        try:
            return _acknowledge(session, alert, _WITH_ITS_CAUSE)
        finally:
            current_actor.reset(nobody)
    alert.acknowledged_at = None
    return _move(session, alert, "firing", alert.message, alert.analysis_id)


def _new(session: Session, fixture: FixtureRow, finding: Finding) -> AlertRow:
    alert = AlertRow(
        id=new_id(),
        created_at=now(),
        fixture=fixture,
        open_key=finding.key,
        rule=finding.rule,
        standard=finding.standard,
        order=finding.order,
        severity=finding.severity,
        notified=[],
    )
    alert.silenced_until = silences.until(silences.unlifted(session, fixture), alert)
    _update(alert, finding)
    return alert


def _escalates(alert: AlertRow, finding: Finding) -> bool:
    """Say whether a warning has turned critical, which its own acknowledgement cannot cover."""
    return (finding.verdict, alert.severity, finding.severity) == ("fire", "warning", "critical")


def _update(alert: AlertRow, finding: Finding) -> None:
    news = (finding.message, finding.details, finding.analysis_id)
    if finding.message and news != (alert.message, alert.details, alert.analysis_id):
        alert.message, alert.details, alert.analysis_id = news
        alert.updated_at = now()


def _move(
    session: Session, alert: AlertRow, state: str, note: str | None, analysis_id: str | None = None
) -> AlertRow:
    alert.state, alert.updated_at = state, now()
    if state == "resolved":
        alert.open_key, alert.resolved_at = None, now()
        alert.resolution, alert.silenced_until = note, None
    alert.history.append(
        AlertChangeRow(state=state, note=note, actor=current_actor.get(), analysis_id=analysis_id)
    )
    alerts.save(session, alert)
    emit(session, f"alert.{state}", id=alert.id, fixture=alert.fixture.name, rule=alert.rule)
    return alert
