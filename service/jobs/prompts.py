"""A run's requests to its operator. They pass through the store, so any process can answer."""

from contextlib import suppress
from datetime import timedelta

from sqlalchemy.orm import Session

from ...drivers import CaptureCancelledError
from ..errors import ConflictError, UnavailableError
from ..models.runs import Confirmation, Prompt
from ..store import jobs, runs
from ..store.base import new_id, now
from ..store.events import emit
from ..store.jobs import JobRow
from ..store.runs import RunRow
from . import connection_checks, execution
from .engine import Context

_POLL_S = 0.1


def ask(
    context: Context, job_id: str, standard: str, message: str, doubt: str | None, within_s: float
) -> bool:
    """Wait until the operator has connected a standard. Return whether they overrode `doubt`."""
    prompt = Prompt(
        id=new_id(),
        standard=standard,
        message=message,
        doubt=doubt,
        expires_at=now() + timedelta(seconds=within_s),
    )
    execution.write(context, lambda session: _open(session, job_id, prompt))
    while now() < prompt.expires_at and not _answered(context, job_id):
        context.pause(_POLL_S)
    return execution.write(context, lambda session: _outcome(session, job_id, standard, within_s))


def confirm(session: Session, job: JobRow, confirmation: Confirmation) -> None:
    """Answer the open prompt of a locked run."""
    row = runs.of(session, job)
    prompt = open_prompt(job, row)
    if job.state not in jobs.UNFINISHED:
        raise ConflictError(f"The run has ended already: its state is {job.state}.")
    if prompt is None or prompt.id != confirmation.prompt_id:
        instead = f"The run now asks: {prompt.message}" if prompt else "No prompt is open now."
        raise ConflictError(f"That prompt is not open, so nothing was confirmed. {instead}")
    if confirmation.override and prompt.doubt is None:
        raise ConflictError("That prompt has no doubt to override. Confirm it without override.")
    row.confirmed_at, row.overridden = now(), confirmation.override
    emit(session, "run.confirmed", id=job.id, fixture=job.fixture_name, prompt_id=prompt.id)


def open_prompt(job: JobRow, row: RunRow) -> Prompt | None:
    if job.state != "running" or job.cancel_requested or row.prompt is None or row.confirmed_at:
        return None
    prompt = Prompt.model_validate(row.prompt)
    return prompt if now() < prompt.expires_at else None


def _open(session: Session, job_id: str, prompt: Prompt) -> None:
    job = jobs.get(session, job_id, lock=True)
    row = runs.of(session, job)
    row.prompt, row.confirmed_at, row.overridden = prompt.model_dump(mode="json"), None, False
    connection_checks.forget_connected(session, job)  # from here on, hands are on the fixture
    emit(session, "run.prompt", id=job.id, fixture=job.fixture_name, prompt=row.prompt)


def _answered(context: Context, job_id: str) -> bool:
    with suppress(UnavailableError), context.database.read() as session:
        job = jobs.get(session, job_id)
        return job.cancel_requested or runs.of(session, job).confirmed_at is not None
    return False


def _outcome(session: Session, job_id: str, standard: str, within_s: float) -> bool:
    job = jobs.get(session, job_id, lock=True)
    row = runs.of(session, job)
    if job.cancel_requested:
        raise CaptureCancelledError("The run was cancelled.")
    if row.confirmed_at is None:
        raise ConflictError(
            f"Nobody confirmed within {within_s:g} s that {standard!r} was connected. The sweeps "
            "taken until then are stored."
        )
    return row.overridden
