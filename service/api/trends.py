"""Routes for watching fixtures: their state now, their trends, and what an error would do."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from ..models.common import Page
from ..models.trends import (
    EsfCurves,
    EsfQuery,
    FixtureOverview,
    OverviewQuery,
    TrendPoint,
    TrendQuery,
)
from ..pipeline import overview, trend_points, what_if
from ..store import analyses, fixtures
from .dependencies import DatabaseDep
from .responses import arrays_json

router = APIRouter()


@router.get("/overview", tags=["fixtures"])
def get_overview(
    query: Annotated[OverviewQuery, Query()], database: DatabaseDep
) -> Page[FixtureOverview]:
    """The state of every fixture in use at a glance, or of those that the query picks."""
    with database.read() as session:
        return overview.page(session, query)


@router.get("/fixtures/{name}/trend", response_model=Page[TrendPoint], tags=["fixtures"])
def get_trend(name: str, query: Annotated[TrendQuery, Query()], database: DatabaseDep) -> Response:
    """A point for each analysis of the latest sweeps, newest first.

    Analyses made on request, those of excluded sweeps and implausible ones are left out.
    """
    with database.read() as session:
        return arrays_json(trend_points.page(session, fixtures.get(session, name), query))


@router.get("/analyses/{id}/esf", response_model=EsfCurves, tags=["analyses"])
def get_esf(id: str, query: Annotated[EsfQuery, Query()], database: DatabaseDep) -> Response:
    """The ESF at an assumed fixture error Δ. At Δ = 0 it is the analysis's own."""
    with database.read() as session:
        return arrays_json(what_if.esf_at(session, analyses.get(session, id), query))
