"""Removing a fixture that was never used."""

from sqlalchemy import delete, exists, select
from sqlalchemy.orm import Session

from ..errors import ConflictError
from .events import emit
from .fixtures import FixtureRow, ServicingRow, StandardRow
from .notifiers import NotifierRow
from .sweeps import SweepRow

_OWN = (ServicingRow, StandardRow)


def remove_fixture(session: Session, fixture: FixtureRow) -> None:
    """Delete a locked fixture, unless any record but its own standards and servicings names it."""
    if users := _users(session, fixture):
        raise ConflictError(
            f"Fixture {fixture.name!r} has {' and '.join(users)}, so it is kept. Only a fixture "
            "that nothing refers to can be deleted."
        )
    for table in _OWN:
        session.execute(delete(table).where(table.fixture_id == fixture.id))
    emit(session, "fixture.deleted", fixture=fixture.name)
    session.execute(delete(FixtureRow).where(FixtureRow.id == fixture.id))


def _users(session: Session, fixture: FixtureRow) -> list[str]:
    """Return the kinds of record that refer to a fixture; sweeps alone, if it has any."""
    own = {table.__tablename__ for table in _OWN}
    users = [
        table.name
        for table in FixtureRow.metadata.sorted_tables
        if table.name not in own
        for key in table.foreign_keys
        if key.column.table is FixtureRow.__table__
        and session.scalar(select(exists().where(key.parent == fixture.id)))
    ]
    if SweepRow.__tablename__ in users:
        return ["sweeps"]
    if any(
        fixture.name in (row.options.fixtures or ()) for row in session.scalars(select(NotifierRow))
    ):
        users.append("notifiers")
    return users
