"""Asking for a run, and following it. Any process can do so; `run_workflow` does the work."""

from sqlalchemy.orm import Session

from ...core.errors import InputError
from ..models.instruments import Job
from ..models.runs import MAX_RUN_SWEEPS, NewRun, Progress, Run, Study
from ..store import fixtures, instruments, jobs, runs
from ..store.fixtures import FixtureRow, StandardRow
from ..store.jobs import JobRow
from . import captures, connection_checks, prompts


def submit(session: Session, new: NewRun) -> JobRow:
    instrument = instruments.held(session, new.instrument)
    fixture = fixtures.held(session, new.fixture)
    captures.check_stimulus(new.settings, instrument)
    standards = (
        named(fixture, new.standards)
        if new.standards
        else connection_checks.thru_and_lines(fixture)
    )
    new = new.model_copy(update={"standards": [standard.name for standard in standards]})
    if (total := sweeps_total(new)) > MAX_RUN_SWEEPS:
        raise InputError(f"That run would take {total} sweeps; the limit is {MAX_RUN_SWEEPS}.")
    job = jobs.add(
        session,
        "run",
        instrument,
        fixture=fixture,
        request=new.model_dump(mode="json"),
        start_within_s=new.start_within_s,
    )
    runs.add(session, job)
    return job


def named(fixture: FixtureRow, names: list[str]) -> list[StandardRow]:
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"The standard {twice[0]!r} is named twice. Name each once.")
    return [fixture.standard(name) for name in names]


def sweeps_total(request: NewRun) -> int:
    return len(request.standards or ()) * request.repeats * request.sweeps_per_connection


def place(request: NewRun, position: int) -> tuple[str, int]:
    """Return the standard of the sweep at a position, and its round, from 1."""
    standards = request.standards or []
    repeat, index = divmod(position // request.sweeps_per_connection, len(standards))
    return standards[index], repeat + 1


def public(session: Session, job: JobRow) -> Run:
    request, row = NewRun.model_validate(job.request), runs.of(session, job)
    done, total = runs.sweeps_done(session, job), sweeps_total(request)
    going = job.state in jobs.UNFINISHED and done < total
    standard, repeat = place(request, done) if going else (None, None)
    return Run(
        **Job.model_validate(job).model_dump(),
        request=request,
        progress=Progress(sweeps_done=done, sweeps_total=total, standard=standard, repeat=repeat),
        prompt=prompts.open_prompt(job, row),
        sweep_ids=runs.sweep_ids(session, job),
        study=Study.model_validate(row.study) if row.study else None,
    )
