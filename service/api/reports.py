"""The route for the printable report of an analysis."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse

from ..models.loss import ReportQuery
from ..models.sweeps import Sweep
from ..pipeline import lots
from ..store import analyses, sweeps
from .dependencies import DatabaseDep

router = APIRouter(tags=["analyses"])

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
    "X-Content-Type-Options": "nosniff",
}


@router.get("/analyses/{id}/report", response_class=HTMLResponse)
def get_report(
    id: str, query: Annotated[ReportQuery, Query()], database: DatabaseDep
) -> HTMLResponse:
    """Verdict, plots and provenance as one HTML file that needs nothing else, and prints well."""
    # Matplotlib takes a second to load, which a service that prints nothing need not spend.
    from ..report.document import write_report

    with database.read() as session:
        row = analyses.get(session, id)
        analysis, curves = row.public(), analyses.curves(session, row)
        ids = [used["sweep_id"] for used in (row.inputs["thru"], *row.inputs["lines"])]
        inputs = {key: Sweep.model_validate(sweeps.get(session, key)) for key in ids}
        limits = row.fixture.settings.limits
    page = write_report(
        analysis, curves, inputs, query, limits, superseded=lots.is_superseded(database, analysis)
    )
    return HTMLResponse(page, headers=_HEADERS)
