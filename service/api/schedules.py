"""Routes for schedules."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from ..jobs import schedules
from ..models.common import Page
from ..models.schedules import NewSchedule, Schedule, ScheduleQuery, ScheduleSettings
from ..store import schedules as stored
from . import existing
from .dependencies import DatabaseDep
from .existing import CreationQuery

router = APIRouter(prefix="/schedules", tags=["schedules"])


@router.post("", status_code=201, responses=existing.or_existing(Schedule))
def create_schedule(
    new: NewSchedule, query: CreationQuery, database: DatabaseDep, response: Response
) -> Schedule:
    def create() -> Schedule:
        with database.write() as session:
            return schedules.public(schedules.create(session, new))

    return existing.create_once(create, existing.schedule, new, query, database, response)


@router.get("")
def list_schedules(
    query: Annotated[ScheduleQuery, Query()], database: DatabaseDep
) -> Page[Schedule]:
    with database.read() as session:
        rows = stored.page(session, query)
        return Page(items=[schedules.public(row) for row in rows.items], next=rows.next)


@router.get("/{name}")
def get_schedule(name: str, database: DatabaseDep) -> Schedule:
    with database.read() as session:
        return schedules.public(stored.get(session, name))


@router.patch("/{name}")
def change_schedule(name: str, change: ScheduleSettings, database: DatabaseDep) -> Schedule:
    """Change the fields that are given. `paused` pauses and resumes it."""
    with database.write() as session:
        return schedules.public(schedules.change(session, name, change))


@router.delete("/{name}", status_code=204, response_class=Response)
def delete_schedule(name: str, database: DatabaseDep) -> None:
    """Delete a schedule, and cancel its unfinished job. Its sweeps are kept."""
    with database.write() as session:
        schedules.delete(session, name)
