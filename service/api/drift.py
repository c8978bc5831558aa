"""Routes for a standard's baseline and its drift chart."""

from fastapi import APIRouter

from ..models.common import Page
from ..models.drift import Baseline, DriftPoint, NewBaseline
from ..pipeline import baselines
from ..store import fixtures
from .dependencies import DatabaseDep, Paging

router = APIRouter(prefix="/fixtures/{name}/standards/{standard}", tags=["fixtures"])


@router.get("/baseline")
def get_baseline(name: str, standard: str, database: DatabaseDep) -> Baseline:
    """What the standard's drift is measured against, and how far it has drifted."""
    with database.read() as session:
        return baselines.show(session, fixtures.get(session, name), standard)


@router.put("/baseline")
def pin_baseline(
    name: str, standard: str, database: DatabaseDep, new: NewBaseline | None = None
) -> Baseline:
    """Take some sweeps as the standard's true state. With no body, its latest sweep."""
    with database.write() as session:
        fixture = fixtures.get(session, name, lock=True)
        baselines.pin(session, fixture, standard, new or NewBaseline())
        return baselines.show(session, fixture, standard)


@router.delete("/baseline")
def unpin_baseline(name: str, standard: str, database: DatabaseDep) -> Baseline:
    """Go back to the automatic baseline."""
    with database.write() as session:
        fixture = fixtures.get(session, name, lock=True)
        baselines.unpin(session, fixture, standard)
        return baselines.show(session, fixture, standard)


@router.get("/drift")
def get_drift(name: str, standard: str, query: Paging, database: DatabaseDep) -> Page[DriftPoint]:
    """The control chart: a point for each sweep since the baseline, newest first."""
    with database.read() as session:
        return baselines.chart(session, fixtures.get(session, name), standard, query)
