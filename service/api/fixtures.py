"""Routes for fixtures and their standards."""

from fastapi import APIRouter

from ..models.common import Page, Remark
from ..models.fixtures import (
    Fixture,
    FixtureSettings,
    NewFixture,
    Servicing,
    Standard,
    StandardChange,
)
from ..pipeline import fixture_changes
from ..store import fixtures, unused_fixtures
from .dependencies import CallerDep, DatabaseDep, Paging
from .guard import require

router = APIRouter(prefix="/fixtures", tags=["fixtures"])

_SCPI = "Setting a standard's `select` commands"


@router.post("", status_code=201)
def create_fixture(new: NewFixture, database: DatabaseDep, caller: CallerDep) -> Fixture:
    if any(standard.select for standard in new.standards):
        require(caller, "admin", _SCPI)
    with database.write() as session:
        return fixtures.create(session, new).public()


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
def change_fixture(name: str, change: FixtureSettings, database: DatabaseDep) -> Fixture:
    """Change the fields that are given. The latest sweeps are analysed and judged again."""
    with database.write() as session:
        fixture = fixtures.get(session, name, lock=True)
        fixture_changes.change_settings(session, fixture, change)
        return fixture.public()


@router.delete("/{name}", status_code=204)
def delete_fixture(name: str, database: DatabaseDep) -> None:
    """Delete a fixture that has no sweeps, and that nothing else refers to."""
    with database.write() as session:
        unused_fixtures.remove_fixture(session, fixtures.get(session, name, lock=True))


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
    name: str, standard: str, change: StandardChange, database: DatabaseDep, caller: CallerDep
) -> Fixture:
    if "select" in change.model_fields_set:
        require(caller, "admin", _SCPI)
    with database.write() as session:
        fixture = fixtures.get(session, name, lock=True)
        fixture_changes.change_standard(session, fixture, standard, change)
        return fixture.public()


@router.post("/{name}/servicings", status_code=201)
def mark_serviced(name: str, database: DatabaseDep, remark: Remark | None = None) -> Fixture:
    """Start a new history. Earlier sweeps are kept but no longer count, and alerts are closed."""
    with database.write() as session:
        fixture = fixtures.get(session, name, lock=True)
        fixture_changes.mark_serviced(session, fixture, remark.note if remark else None)
        return fixture.public()


@router.get("/{name}/servicings")
def list_servicings(name: str, query: Paging, database: DatabaseDep) -> Page[Servicing]:
    with database.read() as session:
        rows = fixtures.page_of_servicings(session, fixtures.get(session, name), query)
        return Page[Servicing].model_validate(rows)
