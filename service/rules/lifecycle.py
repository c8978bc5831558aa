"""An alert's life: firing, perhaps acknowledged, then resolved."""

from collections.abc import Iterable, Mapping

from sqlalchemy.orm import Session

from ..delivery import outbox
from ..errors import ConflictError
from ..findings.finding import Finding
from ..store import alerts, silences
from ..store.alerts import AlertChangeRow, AlertRow
from ..store.base import current_actor, new_id, now
from ..store.events import emit
from ..store.fixtures import FixtureRow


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
    for finding in findings:
        alert = open_alerts.get(finding.key)
        if alert is None:
            if finding.verdict == "fire":
                open_alerts[finding.key] = _open(session, fixture, finding)
                moved.append(open_alerts[finding.key])
        elif finding.verdict == "clear":
            why = "The rule's condition has cleared."
            moved.append(_move(session, alert, "resolved", why, finding.analysis_id))
        else:
            _update(alert, finding)
            if _escalates(alert, finding):
                alert.severity, alert.acknowledged_at = finding.severity, None
                moved.append(_move(session, alert, "firing", finding.message, finding.analysis_id))
            elif finding.verdict == "fire":
                alert.severity = finding.severity
    outbox.post(session, fixture, moved)
    return moved


def resolve_all(session: Session, fixture: FixtureRow, why: str) -> list[AlertRow]:
    return reconcile(session, fixture, [], dict.fromkeys(alerts.open_of(session, fixture), why))


def acknowledge(session: Session, alert_id: str, note: str | None) -> AlertRow:
    alert = alerts.get_locked(session, alert_id)
    if alert.state == "resolved":
        raise ConflictError("The alert is resolved already, so there is nothing to acknowledge.")
    if alert.state == "firing" or note:
        alert.acknowledged_at = alert.acknowledged_at or now()
        _move(session, alert, "acknowledged", note)
    return alert


def _open(session: Session, fixture: FixtureRow, finding: Finding) -> AlertRow:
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
    return _move(session, alert, "firing", finding.message, finding.analysis_id)


def _escalates(alert: AlertRow, finding: Finding) -> bool:
    """Say whether a warning has turned critical, which an earlier acknowledgement cannot cover."""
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
