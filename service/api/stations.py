"""The route for stations."""

from fastapi import APIRouter

from ..models.common import Page
from ..models.stations import Station
from ..store import stations
from .dependencies import DatabaseDep, Paging

router = APIRouter(tags=["instruments"])


@router.get("/stations")
def list_stations(query: Paging, database: DatabaseDep) -> Page[Station]:
    """In the order of their names."""
    with database.read() as session:
        every = stations.all_of(session)
    start = int(query.cursor or 0)
    stop = start + query.limit
    return Page(items=every[start:stop], next=str(stop) if stop < len(every) else None)
