"""The route for the analyzer families."""

from fastapi import APIRouter

from ...drivers import families
from ..models.common import Page
from ..models.instruments import Driver
from .dependencies import Paging
from .responses import page_of

router = APIRouter(tags=["instruments"])


@router.get("/drivers")
def list_drivers(query: Paging) -> Page[Driver]:
    """The built-in families, then those that other packages add to this process."""
    return page_of([Driver(name=name) for name in families()], query)
