"""The check: does an instrument answer, and as what? It takes its turn like any other job."""

from sqlalchemy.orm import Session

from ..store import instruments, jobs
from ..store.base import now
from ..store.jobs import JobRow
from . import analyzers, engine, execution
from .engine import Context

_START_WITHIN_S = 60.0


def submit(session: Session, name: str) -> JobRow:
    instrument = instruments.held(session, name)
    return jobs.add(session, "check", instrument, request={}, start_within_s=_START_WITHIN_S)


def submit_after_crash(context: Context) -> None:
    """Queue a check, which restores it, for each changed analyzer that no job will return to."""
    since = now() - analyzers.RESTORE_WITHIN
    with context.database.write() as session:
        unfinished = jobs.unfinished(session, context.station)
        resuming = {job.instrument.queue for job in unfinished if not job.cancel_requested}
        for instrument in instruments.awaiting_restore(session, context.station, since):
            if instrument.queue not in resuming:
                submit(session, instrument.name)


@engine.workflow("check")
def workflow(job_id: str) -> None:
    engine.step("check", execution.take_turn, job_id, _check)


def _check(context: Context, job_id: str) -> None:
    with context.database.read() as session:
        instrument = jobs.get(session, job_id).instrument
    with execution.using_instrument(context):
        warnings = analyzers.restore_interrupted(context, instrument)
        with analyzers.reach(instrument.settings, context.settings) as vna:
            identity, family = vna.identity.text, vna.family

    def finish(session: Session) -> None:
        job = jobs.get(session, job_id, lock=True)
        analyzers.note_seen(session, instrument.name, identity, family)
        job.warnings = warnings
        jobs.finish(session, job, "done")

    execution.write(context, finish)
