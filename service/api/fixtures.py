"""Routes for fixtures and their standards."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from sqlalchemy.orm import Session

from ..models.common import Page
from ..models.fixtures import (
    Fixture,
    FixturePatch,
    NewFixture,
    NewServicing,
    Servicing,
    Standard,
    StandardPatch,
)
from ..models.managing import Deletion
from ..pipeline import deleting, fixture_changes, managing
from ..store import fixtures, postponing
from . import existing
from .dependencies import CallerDep, DatabaseDep, Paging
from .existing import CreationQuery
from .guard import require
from .policy import DELETING_DATA

router = APIRouter(prefix="/fixtures", tags=["fixtures"])

_SCPI = "Setting a standard's `select` commands"
_DATA = "Deleting data"


@router.post("", status_code=201, responses=existing.or_existing(Fixture))
def create_fixture(
    new: NewFixture,
    query: CreationQuery,
    database: DatabaseDep,
    caller: CallerDep,
    response: Response,
) -> Fixture:
    if any(standard.select for standard in new.standards):
        require(caller, "admin", _SCPI)

    def create() -> Fixture:
        with database.write() as session:
            return fixtures.create(session, new).public()

    return existing.create_once(create, existing.fixture, new, query, database, response)


@router.get("")
def list_fixtures(query: Paging, database: DatabaseDep) -> Page[Fixture]:
    with database.read() as session:
        rows = fixtures.page(session, query)
        return Page(items=[row.public() for row in rows.items], next=rows.next)


@router.get("/{name}")
def get_fixture(name: str, database: DatabaseDep) -> Fixture:
    with database.read() as session:
        return fixtures.get(session, name).public()


@router.patch("/{name}")
def change_fixture(name: str, change: FixturePatch, database: DatabaseDep) -> Fixture:
    """Change the fields that are given. New settings analyse and judge the latest sweeps again.

    A retired fixture leaves the overview, its alerts end and its schedules stop. Its data stay.
    """

    def patch(session: Session) -> Fixture:
        fixture = fixtures.get(session, name, lock=True)
        managing.patch_fixture(session, fixture, change)
        return fixture.public()

    return postponing.write(database, patch)


@router.delete("/{name}", status_code=204, response_class=Response)
def delete_fixture(
    name: str, query: Annotated[Deletion, Query()], database: DatabaseDep, caller: CallerDep
) -> None:
    """Delete a fixture. If it holds data, a 409 says how much, until `with_data` confirms it."""
    if query.with_data:
        require(caller, DELETING_DATA, _DATA)
    with database.write() as session:
        fixture = fixtures.get(session, name, lock=True)
        deleting.delete_fixture(session, fixture, with_data=query.with_data)


@router.post("/{name}/standards", status_code=201)
def add_standard(name: str, new: Standard, database: DatabaseDep, caller: CallerDep) -> Fixture:
    if new.select:
        require(caller, "admin", _SCPI)
    with database.write() as session:
        fixture = fixtures.get(session, name, lock=True)
        fixture_changes.add_standard(session, fixture, new)
        return fixture.public()


@router.patch("/{name}/standards/{standard}")
def change_standard(
    name: str, standard: str, change: StandardPatch, database: DatabaseDep, caller: CallerDep
) -> Fixture:
    if "select" in change.model_fields_set:
        require(caller, "admin", _SCPI)

    def patch(session: Session) -> Fixture:
        fixture = fixtures.get(session, name, lock=True)
        managing.patch_standard(session, fixture, standard, change)
        return fixture.public()

    return postponing.write(database, patch)


@router.delete("/{name}/standards/{standard}", status_code=204, response_class=Response)
def delete_standard(
    name: str,
    standard: str,
    query: Annotated[Deletion, Query()],
    database: DatabaseDep,
    caller: CallerDep,
) -> None:
    """Delete a standard, as a fixture is deleted. The thru and the last line in use must stay."""
    if query.with_data:
        require(caller, DELETING_DATA, _DATA)
    with database.write() as session:
        fixture = fixtures.get(session, name, lock=True)
        deleting.delete_standard(session, fixture, standard, with_data=query.with_data)


@router.post("/{name}/servicings", status_code=201)
def mark_serviced(name: str, database: DatabaseDep, new: NewServicing | None = None) -> Fixture:
    """Start a new history, now or in the past. Earlier sweeps are kept but no longer count."""
    with database.write() as session:
        fixture = fixtures.get(session, name, lock=True)
        fixture_changes.mark_serviced(session, fixture, new or NewServicing())
        return fixture.public()


@router.get("/{name}/servicings")
def list_servicings(name: str, query: Paging, database: DatabaseDep) -> Page[Servicing]:
    with database.read() as session:
        rows = fixtures.page_of_servicings(session, fixtures.get(session, name), query)
        return Page[Servicing].model_validate(rows)
