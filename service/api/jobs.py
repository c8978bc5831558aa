"""Routes for captures, and for jobs of any kind."""

from typing import Annotated

from fastapi import APIRouter, Query

from ..jobs import captures
from ..models.common import Page
from ..models.instruments import Capture, Job, JobQuery, NewCapture
from ..store import jobs
from .dependencies import DatabaseDep

router = APIRouter(tags=["jobs"])
JobFilter = Annotated[JobQuery, Query()]


@router.post("/captures", status_code=202)
def create_capture(new: NewCapture, database: DatabaseDep) -> Capture:
    """Queue one sweep. Once it is `done`, the sweep is on disk and has been analysed."""
    with database.write() as session:
        return Capture.model_validate(captures.submit(session, new))


@router.get("/captures")
def list_captures(query: JobFilter, database: DatabaseDep) -> Page[Capture]:
    with database.read() as session:
        return Page[Capture].model_validate(jobs.page(session, query, "capture"))


@router.get("/captures/{id}")
def get_capture(id: str, database: DatabaseDep) -> Capture:
    with database.read() as session:
        return Capture.model_validate(jobs.get(session, id, "capture"))


@router.post("/captures/{id}/cancel")
def cancel_capture(id: str, database: DatabaseDep) -> Capture:
    """Stop a capture. One whose sweep is already complete keeps it, and ends as `done`."""
    with database.write() as session:
        job = jobs.get(session, id, "capture", lock=True)
        return Capture.model_validate(jobs.cancel(session, job))


@router.get("/jobs")
def list_jobs(query: JobFilter, database: DatabaseDep) -> Page[Job]:
    with database.read() as session:
        return Page[Job].model_validate(jobs.page(session, query))


@router.get("/jobs/{id}")
def get_job(id: str, database: DatabaseDep) -> Job:
    with database.read() as session:
        return Job.model_validate(jobs.get(session, id))
