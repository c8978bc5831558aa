"""Adding an instrument, or changing how it is reached."""

from pyvisa.rname import parse_resource_name
from sqlalchemy.orm import Session

from ...core.errors import InputError
from ...drivers import check_resource, families
from ..errors import ConflictError
from ..models.common import changed
from ..models.instruments import (
    LOCAL_STATION,
    Instrument,
    InstrumentChange,
    InstrumentSettings,
    NewInstrument,
)
from ..settings import Settings
from ..store import instruments, jobs, stations
from ..store.base import now
from ..store.blobs import digest
from ..store.database import Database
from ..store.events import emit
from ..store.instruments import InstrumentRow
from . import analyzers


def register(database: Database, settings: Settings, new: NewInstrument) -> Instrument:
    """Add an instrument. One that this process should be able to reach must answer first."""
    row = InstrumentRow(name=new.name)
    _apply(row, InstrumentSettings(**new.model_dump(exclude={"name"})))
    with database.read() as session:
        instruments.check_name_is_free(session, new.name)
        twins = instruments.sharing(session, row.queue)
    if twins:  # it may be in mid-sweep, and some analyzers drop one client for the next
        row.identity, row.family, row.seen_at = twins[0].identity, twins[0].family, twins[0].seen_at
    elif new.station == LOCAL_STATION:
        with analyzers.reach(new, settings) as vna:
            row.identity, row.family, row.seen_at = vna.identity.text, vna.family, now()
    with database.write() as session:
        instruments.add(session, row)
        emit(session, "instrument.created", instrument=row.name)
        return public(session, row)


def change(session: Session, name: str, change: InstrumentChange) -> Instrument:
    row = instruments.get(session, name, lock=True)
    if jobs.counts(session, row):
        raise ConflictError(f"Instrument {name!r} has unfinished jobs. Wait, or cancel them.")
    queue_before = row.queue
    _apply(row, changed(row.settings, change))
    if row.queue != queue_before:  # another analyzer, for all that is known
        row.identity = row.family = row.seen_at = row.connected_standard_id = None
        row.pending_restore = row.pending_restore_at = None
    emit(session, "instrument.changed", instrument=name)
    return public(session, row)


def public(session: Session, row: InstrumentRow) -> Instrument:
    counts = jobs.counts(session, row)
    return Instrument(
        **row.settings_json,
        id=row.id,
        name=row.name,
        created_at=row.created_at,
        identity=row.identity,
        family=row.family,
        seen_at=row.seen_at,
        station_online=stations.is_online(session, row.station),
        running=counts.get("running", 0),
        queued=counts.get("queued", 0),
        retired=row.retired,
        retired_at=row.retired_at,
    )


def _apply(row: InstrumentRow, settings: InstrumentSettings) -> None:
    check_resource(settings.resource)
    if settings.driver is not None and settings.driver not in families():
        known = ", ".join(families())
        raise InputError(f"There is no driver named {settings.driver!r}. There are: {known}.")
    row.settings_json, row.station = settings.model_dump(mode="json"), settings.station
    row.queue = f"instrument-{digest(f'{settings.station}/{_address(settings)}'.encode())[:24]}"


def _address(settings: InstrumentSettings) -> str:
    """Return a resource as it is however it was typed."""
    try:
        resource = str(parse_resource_name(settings.resource))
    except ValueError:  # an alias, which only the vendor's VISA can resolve
        resource = settings.resource
    return resource.casefold().replace("::localhost::", "::127.0.0.1::")
