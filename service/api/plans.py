"""The route that plans a kit."""

from fastapi import APIRouter

from ..models.plans import NewPlan, Plan
from ..pipeline import planning
from .dependencies import DatabaseDep

router = APIRouter(tags=["plans"])


@router.post("/plans")
def plan_kit(new: NewPlan, database: DatabaseDep) -> Plan:
    """Choose lines that keep a band under the threshold. Nothing is stored."""
    return planning.plan(database, new)
