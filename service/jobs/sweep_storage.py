"""Getting a captured sweep into the store. Unlike an upload, it exists nowhere else."""

import logging
from collections.abc import Callable
from pathlib import Path

from sqlalchemy.orm import Session

from ...core.errors import HalfwaveError, InputError
from ...core.files import write_touchstone
from ..errors import UnavailableError
from ..findings.wording import board_name
from ..pipeline.intake import take_in
from ..store import fixtures, instruments, sweeps
from ..store.base import new_id
from ..store.jobs import JobRow
from ..store.new_sweeps import NewSweep
from ..store.sweeps import SweepRow
from . import analyzers, execution
from .engine import Context

_log = logging.getLogger(__name__)


def store_sweep(session: Session, job: JobRow, new: NewSweep) -> SweepRow:
    """Store what a locked job measured. Record its progress in the same transaction."""
    fixture = fixtures.get(session, job.fixture_name or "", lock=True)
    for same, fixture_id in sweeps.with_checksum(session, new.checksum).items():
        if fixture_id == fixture.id or same == job.instrument.last_sweep_id:
            raise InputError(
                f"Instrument {job.instrument_name!r} returned the very data of sweep {same}, so "
                "it did not sweep again. Check that its trigger and traces are not held."
            )
    intake = take_in(session, fixture, [new], keep_unpaired=True)
    row = intake.sweeps[0].row
    job.sweep_id = job.instrument.last_sweep_id = row.id
    job.warnings = list(dict.fromkeys([*job.warnings, *row.warnings, *intake.warnings]))
    instruments.note_connected(session, job.instrument, row.standard_id)
    analyzers.note_seen(session, job.instrument_name, new.identity, (new.settings or {})["family"])
    return row


def keep(context: Context, new: NewSweep, store: Callable[[Session], None]) -> None:
    """Run `store` in a transaction. If the database stays away, save the sweep as a file."""
    try:
        new.prepared()
        execution.write(context, store)
    except UnavailableError as error:
        path = _rescue(context.settings.data_dir / "rescued", new)
        _log.error("A sweep of %r could not be stored, and was saved as %s", new.standard, path)
        # No longer an outage to wait out: the job would sweep again, and hide the file.
        raise HalfwaveError(f"{error} The sweep was saved as {path}; upload it.") from error


def _rescue(folder: Path, new: NewSweep) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    data = new.measured
    path = folder / f"{new.measured_at:%Y%m%dT%H%M%SZ}-{new_id()[:8]}.s{data.s.shape[1]}p"
    comments = [f"Standard: {new.standard}", f"Instrument: {new.identity}"]
    comments += [f"Board: {board_name(new.sample, new.lot)}"] if new.sample else []
    path.write_bytes(write_touchstone(data, comments=comments))
    return path
