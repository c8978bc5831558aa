"""Routes for alerts."""

from typing import Annotated

from fastapi import APIRouter, Query

from ..models.alerts import Alert, AlertQuery, AlertWithHistory
from ..models.common import Page, Remark
from ..rules import lifecycle
from ..store import alerts
from .dependencies import DatabaseDep

router = APIRouter(prefix="/alerts", tags=["alerts"])


@router.get("")
def list_alerts(query: Annotated[AlertQuery, Query()], database: DatabaseDep) -> Page[Alert]:
    with database.read() as session:
        return Page[Alert].model_validate(alerts.page(session, query))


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
