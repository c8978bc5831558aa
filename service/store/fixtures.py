"""Fixtures, their standards, and the record of their servicing."""

from datetime import datetime
from functools import cache
from typing import TYPE_CHECKING, Any

from sqlalchemy import ForeignKey, Select, UniqueConstraint, bindparam, select
from sqlalchemy.orm import (
    Mapped,
    Session,
    attribute_keyed_dict,
    joinedload,
    mapped_column,
    relationship,
)

from ...core.errors import InputError
from ...core.settings import length_difference
from ..errors import ConflictError, NotFoundError
from ..models.common import PageQuery
from ..models.fixtures import (
    MAX_STANDARDS,
    Fixture,
    FixtureSettings,
    NewFixture,
    Selection,
    Standard,
)
from . import lookup
from .base import Record, now
from .events import emit
from .retirement import Retirable, refusal

if TYPE_CHECKING:
    from .analyses import CurrentRow


class StandardRow(Record, Retirable):
    __tablename__ = "standards"
    __table_args__ = (UniqueConstraint("fixture_id", "name"),)

    fixture_id: Mapped[str] = mapped_column(ForeignKey("fixtures.id"))
    name: Mapped[str]
    kind: Mapped[str]
    length_m: Mapped[float]
    select: Mapped[dict[str, Any] | None]

    @property
    def selection(self) -> Selection | None:
        return Selection.model_validate(self.select) if self.select else None


class FixtureRow(Record, Retirable):
    __tablename__ = "fixtures"

    name: Mapped[str] = mapped_column(unique=True)
    settings_json: Mapped[dict[str, Any]]
    history: Mapped[int] = mapped_column(default=1)
    serviced_at: Mapped[datetime | None]
    connections: Mapped[int] = mapped_column(default=0)
    # No sweep of the fixture has a later place.
    last_placed_at: Mapped[datetime | None]
    # Whether any of its sweeps has ever named a sample.
    has_samples: Mapped[bool] = mapped_column(default=False)
    # One more with each change of its sweeps that may bear on other samples than their own.
    bench_revision: Mapped[int] = mapped_column(default=0)
    standards: Mapped[list[StandardRow]] = relationship(order_by=StandardRow.seq)
    # By scope. It is read once in a transaction, and again when the fixture is locked.
    current: Mapped[dict[str, "CurrentRow"]] = relationship(
        collection_class=attribute_keyed_dict("scope"), cascade="all, delete-orphan"
    )

    @property
    def settings(self) -> FixtureSettings:
        return FixtureSettings.model_validate(self.settings_json)

    @property
    def thru(self) -> StandardRow:
        return self.of_kind("thru")[0]

    def of_kind(self, kind: str) -> list[StandardRow]:
        """Return those that are in use."""
        return [each for each in self.standards if each.kind == kind and not each.retired]

    def is_watched(self, standard: str | None) -> bool:
        """Say whether alerts can be raised about the fixture, or about one of its standards."""
        return not self.retired and not any(s.retired for s in self.standards if s.name == standard)

    def check_in_use(self, *standards: str) -> None:
        """Refuse new sweeps of a retired fixture, or of retired standards."""
        if self.retired:
            raise ConflictError(refusal("fixture", self.name))
        for name in standards:
            if self.standard(name).retired:
                raise ConflictError(refusal("standard", self.name, name))

    def standard(self, name: str) -> StandardRow:
        for standard in self.standards:
            if standard.name == name:
                return standard
        names = ", ".join(repr(standard.name) for standard in self.standards)
        raise NotFoundError(f"Fixture {self.name!r} has no standard {name!r}. It has {names}.")

    def public(self) -> Fixture:
        return Fixture(
            **self.settings_json,
            id=self.id,
            name=self.name,
            standards=[Standard.model_validate(s, from_attributes=True) for s in self.standards],
            created_at=self.created_at,
            history=self.history,
            serviced_at=self.serviced_at,
            connections=self.connections,
            retired=self.retired,
            retired_at=self.retired_at,
        )


class ServicingRow(Record):
    __tablename__ = "servicings"

    fixture_id: Mapped[str] = mapped_column(ForeignKey("fixtures.id"), index=True)
    history: Mapped[int]
    serviced_at: Mapped[datetime] = mapped_column(nullable=True, default=now)
    note: Mapped[str | None]
    actor: Mapped[str | None]


def get(session: Session, name: str, *, lock: bool = False) -> FixtureRow:
    """Return a fixture. Lock it before changing it, its sweeps, its analyses or its alerts."""
    query = _by_name(lock, joined=lock and not lookup.is_postgresql(session))
    return lookup.found(session, query, _missing(name), name=name)


@cache
def _by_name(lock: bool, *, joined: bool) -> Select[FixtureRow]:
    query = select(FixtureRow).where(FixtureRow.name == bindparam("name"))
    # After a wait for PostgreSQL's lock, joined rows would be as they were before it.
    if joined:
        query = query.options(joinedload(FixtureRow.standards), joinedload(FixtureRow.current))
    return lookup.locking(query, FixtureRow) if lock else query


def with_standards(session: Session, name: str) -> FixtureRow:
    """Return a fixture and its standards from one query, with no lock."""
    return lookup.found(session, _with_standards(), _missing(name), name=name)


@cache
def _with_standards() -> Select[FixtureRow]:
    return _by_name(False, joined=False).options(joinedload(FixtureRow.standards))


def held(session: Session, name: str) -> FixtureRow:
    """Return a fixture that a new job or schedule is to refer to."""
    return lookup.held(session, FixtureRow, FixtureRow.name == name, _missing(name))


def create(session: Session, new: NewFixture) -> FixtureRow:
    fixture = FixtureRow(
        name=new.name,
        settings_json=new.model_dump(mode="json", exclude={"name", "standards"}),
        standards=[StandardRow(**standard.model_dump()) for standard in new.standards],
    )
    check_standards(fixture.standards)
    lookup.insert(session, fixture, f"There is a fixture named {new.name!r} already.")
    emit(session, "fixture.created", fixture=fixture.name)
    return fixture


def check_standards(standards: list[StandardRow]) -> None:
    """Refuse a set of standards from which no γ could come."""
    names = [standard.name for standard in standards]
    if len(names) > MAX_STANDARDS:
        raise InputError(f"A fixture can have at most {MAX_STANDARDS} standards.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two standards are named {twice[0]!r}.")
    thrus = [standard for standard in standards if standard.kind == "thru"]
    lines = [standard for standard in standards if standard.kind == "line"]
    if len(thrus) != 1 or not lines:
        raise InputError(
            f"A fixture needs exactly one thru and at least one line; this one has {len(thrus)} "
            f"thru(s) and {len(lines)} line(s)."
        )
    if thrus[0].retired or all(line.retired for line in lines):
        raise InputError("A fixture's thru, and at least one of its lines, must not be retired.")
    for standard in standards:
        if standard.length_m < 0 and standard.kind != "line":
            raise InputError(f"Only a line can have a negative length_m, not {standard.name!r}.")
    for line in lines:
        length_difference(line.length_m, thrus[0].length_m, f"line {line.name!r}")


def rename(session: Session, fixture: FixtureRow, name: str) -> None:
    fixture.name = name
    lookup.insert(session, fixture, f"There is a fixture named {name!r} already.")


def page(session: Session, query: PageQuery) -> lookup.Rows[FixtureRow]:
    return lookup.page(session, FixtureRow, query)


def page_of_servicings(
    session: Session, fixture: FixtureRow, query: PageQuery
) -> lookup.Rows[ServicingRow]:
    return lookup.page(session, ServicingRow, query, ServicingRow.fixture_id == fixture.id)


def every(session: Session) -> list[FixtureRow]:
    return list(session.scalars(select(FixtureRow)))


def all_names(session: Session) -> list[str]:
    return list(session.scalars(select(FixtureRow.name)))


def name_of(session: Session, id: str) -> str | None:
    return session.scalar(select(FixtureRow.name).where(FixtureRow.id == id))


def _missing(name: str) -> str:
    return f"There is no fixture named {name!r}."
