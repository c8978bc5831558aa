"""Routes for runs."""

from fastapi import APIRouter

from ..jobs import prompts, runs
from ..models.common import Page
from ..models.runs import Confirmation, NewRun, Run
from ..store import jobs
from .dependencies import DatabaseDep
from .jobs import JobFilter

router = APIRouter(prefix="/runs", tags=["runs"])


@router.post("", status_code=202)
def create_run(new: NewRun, database: DatabaseDep) -> Run:
    """Queue a run. It holds its instrument from its first connection to its study."""
    with database.write() as session:
        return runs.public(session, runs.submit(session, new))


@router.get("")
def list_runs(query: JobFilter, database: DatabaseDep) -> Page[Run]:
    with database.read() as session:
        rows = jobs.page(session, query, "run")
        return Page(items=[runs.public(session, job) for job in rows.items], next=rows.next)


@router.get("/{id}")
def get_run(id: str, database: DatabaseDep) -> Run:
    with database.read() as session:
        return runs.public(session, jobs.get(session, id, "run"))


@router.post("/{id}/confirm")
def confirm_run(id: str, confirmation: Confirmation, database: DatabaseDep) -> Run:
    """Say that the standard of the open prompt is connected. Any other prompt's id gets 409."""
    with database.write() as session:
        job = jobs.get(session, id, "run", lock=True)
        prompts.confirm(session, job, confirmation)
        return runs.public(session, job)


@router.post("/{id}/cancel")
def cancel_run(id: str, database: DatabaseDep) -> Run:
    """Stop a run. Its sweeps so far are kept; one that has taken them all ends as `done`."""
    with database.write() as session:
        return runs.public(session, jobs.cancel(session, jobs.get(session, id, "run", lock=True)))
