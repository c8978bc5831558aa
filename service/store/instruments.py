"""Analyzers, and what is known of their state."""

from datetime import datetime
from typing import Any

from sqlalchemy import JSON, ForeignKey, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from ..errors import ConflictError
from ..models.common import PageQuery
from ..models.instruments import InstrumentSettings
from . import lookup
from .base import Record, now
from .retirement import Retirable, refusal


class InstrumentRow(Record, Retirable):
    __tablename__ = "instruments"

    name: Mapped[str] = mapped_column(unique=True)
    settings_json: Mapped[dict[str, Any]]
    station: Mapped[str] = mapped_column(index=True)
    # Instruments that are one analyzer under two names, such as two channels, share a queue.
    queue: Mapped[str] = mapped_column(index=True)
    identity: Mapped[str | None]
    family: Mapped[str | None]
    seen_at: Mapped[datetime | None]
    last_sweep_id: Mapped[str | None]
    # The standard last known to be connected, and when halfwave itself last changed it.
    connected_standard_id: Mapped[str | None] = mapped_column(
        ForeignKey("standards.id", ondelete="SET NULL")
    )
    selected_at: Mapped[datetime | None]
    # How to undo a capture's changes, kept until they are undone so that it outlives a crash.
    pending_restore: Mapped[Any] = mapped_column(JSON(none_as_null=True), nullable=True)
    pending_restore_at: Mapped[datetime | None]

    @property
    def settings(self) -> InstrumentSettings:
        return InstrumentSettings.model_validate(self.settings_json)

    def check_in_use(self) -> None:
        if self.retired:
            raise ConflictError(refusal("instrument", self.name))


def get(session: Session, name: str, *, lock: bool = False) -> InstrumentRow:
    return lookup.one(session, InstrumentRow, InstrumentRow.name == name, _missing(name), lock=lock)


def held(session: Session, name: str) -> InstrumentRow:
    """Return an instrument that a new job or schedule is to refer to."""
    return lookup.held(session, InstrumentRow, InstrumentRow.name == name, _missing(name))


def sharing(session: Session, queue: str) -> list[InstrumentRow]:
    """Return the instruments that are one and the same analyzer."""
    query = select(InstrumentRow).where(InstrumentRow.queue == queue).order_by(InstrumentRow.seq)
    return list(session.scalars(query))


def note_connected(
    session: Session, instrument: InstrumentRow, standard_id: str | None, *, selected: bool = False
) -> None:
    """Record what is connected. `selected` says that halfwave, not a caller, changed it."""
    for row in sharing(session, instrument.queue):
        row.connected_standard_id = standard_id
        if selected:
            row.selected_at = now()


def check_name_is_free(session: Session, name: str) -> None:
    if lookup.newest(session, InstrumentRow, InstrumentRow.name == name, limit=1):
        raise ConflictError(_taken(name))


def add(session: Session, row: InstrumentRow) -> None:
    lookup.insert(session, row, _taken(row.name))


def rename(session: Session, row: InstrumentRow, name: str) -> None:
    row.name = name
    lookup.insert(session, row, _taken(name))


def page(session: Session, query: PageQuery) -> lookup.Rows[InstrumentRow]:
    return lookup.page(session, InstrumentRow, query)


def retired_names(session: Session) -> list[str]:
    query = select(InstrumentRow.name).where(InstrumentRow.retired_at.is_not(None))
    return list(session.scalars(query))


def awaiting_restore(session: Session, station: str, since: datetime) -> list[InstrumentRow]:
    """Return a station's instruments that were changed after `since`, and not yet put back."""
    query = select(InstrumentRow).where(
        InstrumentRow.station == station, InstrumentRow.pending_restore_at > since
    )
    return list(session.scalars(query))


def _missing(name: str) -> str:
    return f"There is no instrument named {name!r}."


def _taken(name: str) -> str:
    return f"There is an instrument named {name!r} already."
