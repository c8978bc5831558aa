"""The route for stations."""

from fastapi import APIRouter

from ..models.common import Page
from ..models.stations import Station
from ..store import stations
from .dependencies import DatabaseDep, Paging
from .responses import page_of

router = APIRouter(tags=["instruments"])


@router.get("/stations")
def list_stations(query: Paging, database: DatabaseDep) -> Page[Station]:
    """In the order of their names."""
    with database.read() as session:
        return page_of(stations.all_of(session), query)
