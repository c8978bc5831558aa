"""The capture: one sweep of one standard."""

from datetime import timedelta
from functools import partial

from sqlalchemy.orm import Session

from ...core.errors import InputError
from ...drivers import SweepSettings
from ..errors import ConflictError
from ..models.instruments import NewCapture, Stimulus
from ..store import fixtures, instruments, jobs
from ..store.base import now
from ..store.instruments import InstrumentRow
from ..store.jobs import JobRow
from ..store.new_sweeps import NewSweep
from . import engine, execution, sweep_storage
from .engine import Context
from .sweep_sequence import take_sweep

_RESUME_WITHIN = timedelta(minutes=2)


def submit(session: Session, new: NewCapture) -> JobRow:
    instrument = instruments.held(session, new.instrument)
    fixture = fixtures.held(session, new.fixture)
    check_stimulus(new.settings, instrument)
    return jobs.add(
        session,
        "capture",
        instrument,
        fixture=fixture,
        standard=fixture.standard(new.standard),
        request=new.model_dump(mode="json"),
        start_within_s=new.start_within_s,
    )


def check_stimulus(stimulus: Stimulus, instrument: InstrumentRow) -> None:
    """Refuse at once what the driver would refuse when the job's turn came."""
    SweepSettings(**stimulus.model_dump())
    ceiling_dbm = instrument.settings.max_power_dbm
    if stimulus.power_dbm is not None and stimulus.power_dbm > ceiling_dbm:
        raise InputError(
            f"A power of {stimulus.power_dbm:g} dBm is above the ceiling of instrument "
            f"{instrument.name!r}, {ceiling_dbm:g} dBm."
        )


@engine.workflow("capture")
def workflow(job_id: str) -> None:
    engine.step("capture", execution.take_turn, job_id, _capture)


def _capture(context: Context, job_id: str) -> None:
    with context.database.read() as session:
        job = jobs.get(session, job_id)
        instrument, standard = job.instrument, job.standard
    assert standard is not None
    request = NewCapture.model_validate(job.request)
    select = request.reconnected and standard.selection is not None

    def check() -> None:
        if not select:
            _check_still_connected(job, instrument, standard.name)

    take_sweep(
        context,
        job_id,
        instrument,
        standard,
        request.settings,
        select=select,
        reconnected=request.reconnected,
        check=check,
        store=partial(_finish, job_id),
    )


def _check_still_connected(job: JobRow, instrument: InstrumentRow, standard: str) -> None:
    """Refuse to take the caller's word for what is connected, once it may no longer be true."""
    changed = instrument.selected_at is not None and instrument.selected_at > job.created_at
    if changed and instrument.connected_standard_id != job.standard_id:
        raise ConflictError(
            f"Another job changed the standard on {instrument.name!r} while this capture waited. "
            f"Connect {standard!r} and capture again."
        )
    if job.started_at is not None and now() - job.started_at > _RESUME_WITHIN:
        raise ConflictError(
            f"The capture was interrupted, and {standard!r} may not be connected any more. "
            "Check, and capture again."
        )


def _finish(job_id: str, new: NewSweep, session: Session) -> None:
    job = jobs.get(session, job_id, lock=True)
    if job.sweep_id is None:  # else an earlier try did commit, and only its answer was lost
        sweep_storage.store_sweep(session, job, new)
        jobs.finish(session, job, "done")
