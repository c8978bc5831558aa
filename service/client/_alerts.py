"""Calls about alerts."""

from ..models.alerts import Alert, AlertWithHistory
from ..models.common import Page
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

    def acknowledge_cause(self, fixture: str, cause: str, note: str | None = None) -> list[Alert]:
        """Acknowledge, and return, all of a fixture's open alerts that have this `cause`."""
        body = {"fixture": fixture, "cause": cause, "note": note}
        return self._call(Page[Alert], "POST", "/alerts/acknowledge", **body).items
