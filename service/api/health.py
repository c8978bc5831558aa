"""The route that says whether this process can do its work."""

from importlib.metadata import version

from fastapi import APIRouter

from ..models.common import Health
from .dependencies import DatabaseDep

router = APIRouter(tags=["service"])
VERSION = version("halfwave")


@router.get("/healthz")
def get_health(database: DatabaseDep) -> Health:
    """200 while the database answers, and 503 while it does not."""
    database.ping()
    return Health(version=VERSION)
