"""Routes for instruments."""

from fastapi import APIRouter

from ..jobs import checks, registration
from ..models.common import Page
from ..models.instruments import Instrument, InstrumentChange, Job, NewInstrument
from ..store import instruments
from .dependencies import DatabaseDep, Paging, SettingsDep

router = APIRouter(prefix="/instruments", tags=["instruments"])


@router.post("", status_code=201)
def create_instrument(
    new: NewInstrument, database: DatabaseDep, settings: SettingsDep
) -> Instrument:
    """Add an analyzer. It must answer `*IDN?`, unless it belongs to another station."""
    return registration.register(database, settings, new)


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
def change_instrument(name: str, change: InstrumentChange, database: DatabaseDep) -> Instrument:
    """Change the fields that are given."""
    with database.write() as session:
        return registration.change(session, name, change)


@router.post("/{name}/checks", status_code=202)
def check_instrument(name: str, database: DatabaseDep) -> Job:
    """Queue a job that only asks the instrument who it is."""
    with database.write() as session:
        return Job.model_validate(checks.submit(session, name))
