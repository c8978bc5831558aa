"""Stations: the processes that run jobs, and when each was last heard from."""

from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, func, select, update
from sqlalchemy.orm import Mapped, Session, mapped_column

from ..models.stations import Station
from . import lookup
from .base import CLOCK_SLACK, Record, UtcTime, now
from .instruments import InstrumentRow

# A station that has been silent for this long is offline, and another process may take its name.
LEASE = timedelta(seconds=20)


class StationRow(Record):
    __tablename__ = "stations"

    name: Mapped[str] = mapped_column(unique=True)
    # The process that holds the name, and the lock file that it holds too. Null once it stopped.
    holder: Mapped[str | None]
    place: Mapped[str]
    host: Mapped[str]
    version: Mapped[str]
    started_at: Mapped[datetime]
    seen_at: Mapped[datetime]

    def is_online(self, time: datetime) -> bool:
        return self.holder is not None and time - self.seen_at < LEASE


def clock(session: Session) -> datetime:
    """Return the database's time: the one clock that all stations share."""
    if session.get_bind().dialect.name == "sqlite":
        return now()
    return session.execute(select(func.clock_timestamp(type_=UtcTime))).scalar_one()


def find(session: Session, name: str, *, lock: bool = False) -> StationRow | None:
    query = select(StationRow).where(StationRow.name == name)
    return session.scalar(query.with_for_update() if lock else query)


def is_online(session: Session, name: str) -> bool:
    row = find(session, name)
    return row is not None and row.is_online(clock(session))


def silent_since(session: Session, silence: timedelta) -> list[str]:
    query = select(StationRow.name).where(StationRow.seen_at < clock(session) - silence)
    return list(session.scalars(query))


def any_ahead(session: Session) -> bool:
    return session.scalar(select(StationRow.seq).where(_ahead(session)).limit(1)) is not None


def rewind(session: Session) -> None:
    """Let a lease that was renewed by a clock which ran ahead run out from now."""
    session.execute(update(StationRow).where(_ahead(session)).values(seen_at=clock(session)))


def _ahead(session: Session) -> ColumnElement[bool]:
    return StationRow.seen_at > clock(session) + CLOCK_SLACK


def all_of(session: Session) -> list[Station]:
    """Return every station that has run, or that an instrument is waiting for."""
    time = clock(session)
    rows = {row.name: row for row in session.scalars(select(StationRow))}
    served: dict[str, list[str]] = {name: [] for name in rows}
    for station, name in session.execute(select(InstrumentRow.station, InstrumentRow.name)):
        served.setdefault(station, []).append(name)
    return [_public(name, rows.get(name), sorted(served[name]), time) for name in sorted(served)]


def save(session: Session, row: StationRow) -> None:
    """Store a station that is new, or that has a new holder."""
    lookup.insert(session, row, "The station's name was taken at the same instant.")


def _public(name: str, row: StationRow | None, instruments: list[str], time: datetime) -> Station:
    return Station(
        name=name,
        online=row is not None and row.is_online(time),
        instruments=instruments,
        host=row.host if row else None,
        version=row.version if row else None,
        started_at=row.started_at if row else None,
        seen_at=row.seen_at if row else None,
    )
