"""Routes for instruments."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response

from ..jobs import checks, registration
from ..models.common import Page
from ..models.instruments import Instrument, InstrumentChange, InstrumentPatch, Job, NewInstrument
from ..models.managing import Deletion
from ..pipeline import deleting, managing
from ..store import instruments
from . import existing
from .dependencies import DatabaseDep, Paging, SettingsDep
from .existing import CreationQuery

router = APIRouter(prefix="/instruments", tags=["instruments"])


@router.post("", status_code=201, responses=existing.or_existing(Instrument))
def create_instrument(
    new: NewInstrument,
    query: CreationQuery,
    database: DatabaseDep,
    settings: SettingsDep,
    response: Response,
) -> Instrument:
    """Add an analyzer. It must answer `*IDN?`, unless it belongs to another station."""
    create = partial(registration.register, database, settings, new)
    return existing.create_once(create, existing.instrument, new, query, database, response)


@router.get("")
def list_instruments(query: Paging, database: DatabaseDep) -> Page[Instrument]:
    with database.read() as session:
        rows = instruments.page(session, query)
        return Page(items=[registration.public(session, row) for row in rows.items], next=rows.next)


@router.get("/{name}")
def get_instrument(name: str, database: DatabaseDep) -> Instrument:
    with database.read() as session:
        return registration.public(session, instruments.get(session, name))


@router.patch("/{name}")
def change_instrument(name: str, change: InstrumentPatch, database: DatabaseDep) -> Instrument:
    """Change the fields that are given. A retired instrument takes no sweeps."""
    with database.write() as session:
        row = instruments.get(session, name, lock=True)
        managing.patch_instrument(session, row, change)
        if settings := change.rest(InstrumentChange):
            return registration.change(session, row.name, settings)
        return registration.public(session, row)


@router.delete("/{name}", status_code=204, response_class=Response)
def delete_instrument(
    name: str, query: Annotated[Deletion, Query()], database: DatabaseDep
) -> None:
    """Delete an instrument. `with_data` confirms that its jobs and schedules go. Sweeps stay."""
    with database.write() as session:
        row = instruments.get(session, name, lock=True)
        deleting.delete_instrument(session, row, with_data=query.with_data)


@router.post("/{name}/checks", status_code=202)
def check_instrument(name: str, database: DatabaseDep) -> Job:
    """Queue a job that only asks the instrument who it is."""
    with database.write() as session:
        return Job.model_validate(checks.submit(session, name))
