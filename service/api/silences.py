"""Routes for silences."""

from typing import Annotated

from fastapi import APIRouter, Query

from ..delivery import silencing
from ..models.common import Page
from ..models.silences import NewSilence, Silence, SilenceQuery
from ..store import silences
from .dependencies import DatabaseDep

router = APIRouter(prefix="/silences", tags=["alerts"])


@router.post("", status_code=201)
def create_silence(new: NewSilence, database: DatabaseDep) -> Silence:
    """Keep a fixture's alerts from being sent. Those still firing at its end are sent then."""
    with database.write() as session:
        return Silence.model_validate(silencing.start(session, new))


@router.get("")
def list_silences(query: Annotated[SilenceQuery, Query()], database: DatabaseDep) -> Page[Silence]:
    with database.read() as session:
        return Page[Silence].model_validate(silences.page(session, query))


@router.get("/{id}")
def get_silence(id: str, database: DatabaseDep) -> Silence:
    with database.read() as session:
        return Silence.model_validate(silences.get(session, id))


@router.post("/{id}/end")
def end_silence(id: str, database: DatabaseDep) -> Silence:
    with database.write() as session:
        return Silence.model_validate(silencing.end(session, id))
