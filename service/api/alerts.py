"""Routes for alerts."""

from typing import Annotated

from fastapi import APIRouter, Query

from ..models.alerts import Alert, AlertQuery, AlertWithHistory, CauseAcknowledgement
from ..models.common import Page, Remark
from ..rules import lifecycle
from ..store import alerts
from .dependencies import DatabaseDep

router = APIRouter(prefix="/alerts", tags=["alerts"])


@router.get("")
def list_alerts(query: Annotated[AlertQuery, Query()], database: DatabaseDep) -> Page[Alert]:
    with database.read() as session:
        return Page[Alert].model_validate(alerts.page(session, query))


@router.post("/acknowledge")
def acknowledge_cause(seen: CauseAcknowledgement, database: DatabaseDep) -> Page[Alert]:
    """Acknowledge, and return, all of a fixture's open alerts that have one `cause`.

    A further alert of the verdict then opens as acknowledged, unless it is more severe.
    """
    with database.write() as session:
        rows = lifecycle.acknowledge_cause(session, seen.fixture, seen.cause, seen.note)
        return Page(items=[Alert.model_validate(row) for row in rows], next=None)


@router.get("/{id}")
def get_alert(id: str, database: DatabaseDep) -> AlertWithHistory:
    with database.read() as session:
        return AlertWithHistory.model_validate(alerts.get(session, id))


@router.post("/{id}/acknowledge")
def acknowledge_alert(id: str, database: DatabaseDep, remark: Remark | None = None) -> Alert:
    """Say that someone has seen it. It stays open until its condition clears."""
    with database.write() as session:
        alert = lifecycle.acknowledge(session, id, remark.note if remark else None)
        return Alert.model_validate(alert)
