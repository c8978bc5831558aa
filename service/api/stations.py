"""The route for stations."""

from fastapi import APIRouter

from ..models.common import Page
from ..models.stations import Station
from ..store import stations
from .dependencies import DatabaseDep

router = APIRouter(tags=["instruments"])


@router.get("/stations")
def list_stations(database: DatabaseDep) -> Page[Station]:
    with database.read() as session:
        return Page(items=stations.all_of(session), next=None)
