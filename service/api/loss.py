"""The route for the loss report of an analysis."""

from typing import Annotated

from fastapi import APIRouter, Query

from ...core.loss import stored_loss_report
from ..models.loss import LossQuery, LossReport
from ..store import analyses
from .dependencies import DatabaseDep

router = APIRouter(tags=["analyses"])


@router.get("/analyses/{id}/loss")
def get_loss(id: str, query: Annotated[LossQuery, Query()], database: DatabaseDep) -> LossReport:
    """Loss and ε_eff at chosen frequencies, and the fit into conductor and dielectric loss."""
    with database.read() as session:
        row = analyses.get(session, id)
        curves, summary = analyses.curves(session, row), row.summary
    band_hz = query.fit_low_hz, query.fit_high_hz
    report = stored_loss_report(
        curves,
        summary,
        query.frequency_hz,
        fit_band_hz=band_hz,
        delta_l_weights=query.delta_l_weights,
    )
    return LossReport(analysis_id=id, **report.to_dict())
