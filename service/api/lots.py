"""Routes for samples and their lots."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from ..models.common import Page, PageQuery
from ..models.lots import Lot, LotCurves, LotEntry, Sample, SampleQuery, UnitQuery
from ..pipeline import lots
from ..report.lot_table import write_lot_csv
from ..store import fixtures, samples
from .dependencies import DatabaseDep
from .responses import arrays_json, download, file_of

router = APIRouter(prefix="/fixtures/{name}", tags=["lots"])


@router.get("/samples")
def list_samples(
    name: str, query: Annotated[SampleQuery, Query()], database: DatabaseDep
) -> Page[Sample]:
    """Each board against the fixture's present limits, newest first."""
    return lots.page(database, name, query)


@router.get("/lots")
def list_lots(
    name: str, query: Annotated[PageQuery, Query()], database: DatabaseDep
) -> Page[LotEntry]:
    with database.read() as session:
        items, cursor = samples.lots(session, fixtures.get(session, name), query)
    return Page(items=items, next=cursor)


@router.get("/lots/{lot}")
def get_lot(name: str, lot: str, database: DatabaseDep) -> Lot:
    """A lot's samples, and the mean and spread of their loss at each limit."""
    return lots.lot(database, name, lot)


@router.get("/lots/{lot}/curves", response_model=LotCurves)
def get_lot_curves(name: str, lot: str, database: DatabaseDep) -> Response:
    return arrays_json(lots.curves(database, name, lot))


@router.get("/lots/{lot}/csv", **file_of("text/csv"))
def get_lot_csv(
    name: str, lot: str, query: Annotated[UnitQuery, Query()], database: DatabaseDep
) -> Response:
    """A row for each sample, with its loss, bound, limit and result at each frequency."""
    data = write_lot_csv(lots.lot(database, name, lot), query.unit)
    return download(data, f"{name}-{lot}.csv", "text/csv")
