"""Calls about alerts."""

from ..models.alerts import Alert, AlertWithHistory
from ._http import Connection, segment


class AlertCalls(Connection):
    def alerts(
        self,
        fixture: str | None = None,
        *,
        state: str | None = "open",
        rule: str | None = None,
        limit: int | None = None,
    ) -> list[Alert]:
        """Return the open alerts, those in one `state`, or (None) all."""
        return self._list(Alert, "/alerts", limit, fixture=fixture, state=state, rule=rule)

    def alert(self, id: str) -> AlertWithHistory:
        return self._get(AlertWithHistory, f"/alerts/{segment(id)}")

    def acknowledge(self, alert_id: str, note: str | None = None) -> Alert:
        return self._call(Alert, "POST", f"/alerts/{segment(alert_id)}/acknowledge", note=note)
