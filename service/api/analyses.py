"""Routes for analyses."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from sqlalchemy.orm import Session

from ...core.files import write_csv, write_npz
from ..models.analyses import Analysis, AnalysisQuery, AnalysisSummary, NewAnalysis
from ..models.common import Page
from ..pipeline import analysing
from ..store import analyses, fixtures, postponing
from ..store.analyses import AnalysisRow
from .dependencies import DatabaseDep
from .responses import arrays_json, download, file_of

router = APIRouter(tags=["analyses"])


@router.get("/fixtures/{name}/analyses/latest", response_model=Analysis)
def get_latest_analysis(name: str, database: DatabaseDep, line: str | None = None) -> Response:
    """The analysis of the latest sweeps: of all lines together, or of the one that is named."""
    with database.read() as session:
        fixture = fixtures.get(session, name)
        return _whole(session, analyses.latest(fixture, line))


@router.get("/fixtures/{name}/analyses", response_model=Page[AnalysisSummary])
def list_analyses(
    name: str, query: Annotated[AnalysisQuery, Query()], database: DatabaseDep
) -> Response:
    with database.read() as session:
        rows = analyses.page(session, fixtures.get(session, name), query)
        return arrays_json({"items": [row.public() for row in rows.items], "next": rows.next})


@router.post("/analyses", status_code=201, response_model=Analysis)
def create_analysis(new: NewAnalysis, database: DatabaseDep) -> Response:
    """Analyse any two stored sweeps. It raises and resolves no alert."""
    id = postponing.write(database, lambda session: analysing.on_request(session, new).id)
    with database.read() as session:
        return _whole(session, analyses.get(session, id), 201)


@router.get("/analyses/{id}", response_model=Analysis)
def get_analysis(id: str, database: DatabaseDep) -> Response:
    with database.read() as session:
        return _whole(session, analyses.get(session, id))


@router.get("/analyses/{id}/csv", **file_of("text/csv"))
def get_analysis_csv(id: str, database: DatabaseDep) -> Response:
    with database.read() as session:
        row = analyses.get(session, id)
        data = write_csv(analyses.curves(session, row), row.summary["warnings"])
        return download(data, f"{row.fixture.name}-{id[:8]}.csv", "text/csv")


@router.get("/analyses/{id}/npz", **file_of())
def get_analysis_npz(id: str, database: DatabaseDep) -> Response:
    with database.read() as session:
        row = analyses.get(session, id)
        data = write_npz(analyses.curves(session, row), row.public())
        return download(data, f"{row.fixture.name}-{id[:8]}.npz")


def _whole(session: Session, row: AnalysisRow, status_code: int = 200) -> Response:
    return arrays_json(row.public() | analyses.curves(session, row), status_code)
