"""The workflow of a run: a step for each connection, for each sweep, and for the study.

What has been stored is read from the store. What is connected is held in memory alone, so that
a run which resumes after a crash cannot believe it, and connects the standard again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from sqlalchemy.orm import Session

from ...core.recognition import Doubt
from ...drivers import CaptureCancelledError
from ..models.runs import NewRun
from ..pipeline import fixture_changes
from ..pipeline.run_study import study_of
from ..store import instruments, jobs, runs
from ..store.events import emit
from ..store.fixtures import StandardRow
from ..store.instruments import InstrumentRow
from ..store.jobs import JobRow
from ..store.new_sweeps import NewSweep
from . import connection_checks, engine, execution, prompts
from .engine import Context
from .runs import place, sweeps_total
from .sweep_sequence import prepare, take_sweep


@engine.workflow("run")
def workflow(job_id: str) -> None:
    runner = _Runner(engine.context(), job_id)
    # Each step names the next, so a resumed workflow replays the names that were recorded.
    step = engine.step("begin", runner.begin)
    while step is not None:
        step = engine.step(step, runner.take, step)


@dataclass(frozen=True)
class _Next:
    """The next sweep that a run needs."""

    request: NewRun
    instrument: InstrumentRow
    position: int
    standard: StandardRow
    repeat: int


@dataclass
class _Connection:
    """A connection that this process made, or was told of."""

    by_operator: bool
    overridden: Doubt | None = None
    swept: bool = False


class _Runner:
    def __init__(self, context: Context, job_id: str) -> None:
        self._context, self._job_id = context, job_id
        self._connection: _Connection | None = None
        self._doubt: Doubt | None = None
        self._resumed = True

    def begin(self) -> str | None:
        self._resumed = False
        going = execution.write(
            self._context, lambda session: execution.begin(session, self._job_id)
        )
        return "connect" if going else None

    def take(self, step: str) -> str | None:
        """Take a step, and return the name of the next; None when the run has ended."""
        self._context.pause(0)
        with execution.ending_on_error(self._context, self._job_id):
            return execution.despite_outages(self._context, self._job_id, partial(self._take, step))
        return None

    def _take(self, step: str) -> str | None:
        steps: dict[str, Callable[[_Next], str]] = {"connect": self._connect, "sweep": self._sweep}
        wanted = execution.write(self._context, self._next)
        if step == "study":
            return self._study()
        return steps[step](wanted) if wanted else "study"

    def _next(self, session: Session) -> _Next | None:
        job = jobs.get(session, self._job_id)
        request, position = NewRun.model_validate(job.request), runs.sweeps_done(session, job)
        if position == sweeps_total(request):
            return None
        if job.cancel_requested or job.state != "running":
            raise CaptureCancelledError("The run was cancelled.")
        name, repeat = place(request, position)
        standard = connection_checks.fixture_of(session, job).standard(name)
        return _Next(request, job.instrument, position, standard, repeat)

    def _connect(self, wanted: _Next) -> str:
        context, standard = self._context, wanted.standard
        with execution.using_instrument(context):
            prepare(context, wanted.instrument, standard, select=True, warn=self._warn)
        self._connection = (
            _Connection(by_operator=False) if standard.selection else self._ask(wanted)
        )
        self._doubt, self._resumed = None, False
        return "sweep"

    def _ask(self, wanted: _Next) -> _Connection:
        doubt, name, request = self._doubt, wanted.standard.name, wanted.request
        coupon = f"{name!r} of sample {request.sample!r}" if request.sample else repr(name)
        if doubt:
            message = f"Check that {coupon} is connected, and is seated well."
        elif self._resumed:
            # Whether it was touched meanwhile cannot be known, so it is made a new connection.
            message = f"The run was interrupted. Take out what is connected, and connect {coupon}."
        elif (wanted.position == 0 and not request.sample) or request.standards == [name]:
            message = f"Connect {coupon}. If it is connected now, take it out first."
        else:
            message = f"Connect {coupon}."
        reason = doubt.reason if doubt else None
        overridden = prompts.ask(
            self._context, self._job_id, name, message, reason, request.confirm_within_s
        )
        note = partial(instruments.note_connected, instrument=wanted.instrument, selected=True)
        execution.write(self._context, partial(note, standard_id=wanted.standard.id))
        return _Connection(by_operator=True, overridden=doubt if overridden else None)

    def _sweep(self, wanted: _Next) -> str:
        connection = self._connection
        if connection is None:
            return "connect"
        new = take_sweep(
            self._context,
            self._job_id,
            wanted.instrument,
            wanted.standard,
            wanted.request.settings,
            select=False,  # connecting is a step of its own, since it may wait for the operator
            reconnected=not connection.swept,
            store=partial(self._store, wanted, connection),
        )
        if self._doubt and not connection.by_operator:
            raise connection_checks.missed_selection(new, self._doubt)
        connection.swept = True
        if self._doubt or (wanted.position + 1) % wanted.request.sweeps_per_connection == 0:
            self._connection = None
        return "sweep" if self._connection else "connect"

    def _store(
        self, wanted: _Next, connection: _Connection, new: NewSweep, session: Session
    ) -> None:
        """Store a sweep, or else keep the doubt that speaks against it."""
        job = jobs.get(session, self._job_id, lock=True)
        if runs.sweeps_done(session, job) != wanted.position:  # a commit whose answer was lost
            return
        doubt = connection_checks.vet(session, job, new)
        self._doubt = None if doubt == connection.overridden else doubt
        if self._doubt:
            return
        if doubt:
            new = connection_checks.with_warning(new, f"{doubt.reason} The operator overrode this.")
            _exclude_contradicted(session, job, doubt)
        connection_checks.store(session, job, wanted.position, new)
        emit(
            session,
            "run.progress",
            id=job.id,
            fixture=job.fixture_name,
            sweeps_done=wanted.position + 1,
            sweeps_total=sweeps_total(wanted.request),
        )

    def _study(self) -> None:
        with self._context.database.read() as session:
            job = jobs.get(session, self._job_id)
            study = study_of(
                session, connection_checks.fixture_of(session, job), runs.sweep_rows(session, job)
            )

        def finish(session: Session) -> None:
            job = jobs.get(session, self._job_id, lock=True)
            runs.of(session, job).study = study.model_dump(mode="json")
            jobs.finish(session, job, "done")

        execution.write(self._context, finish)

    def _warn(self, warnings: list[str]) -> None:
        def add(session: Session) -> None:
            job = jobs.get(session, self._job_id, lock=True)
            job.warnings = list(dict.fromkeys([*job.warnings, *warnings]))

        execution.write(self._context, add)


def _exclude_contradicted(session: Session, job: JobRow, doubt: Doubt) -> None:
    """If the operator is right now, the connection that raised the doubt was wrong."""
    if doubt.against is None:
        return
    rows = [row for row in runs.sweep_rows(session, job) if row.standard_name == doubt.against]
    rows = [row for row in rows if not row.excluded_at]
    # Sweeps from elsewhere, or connections that agree with each other, outweigh one word.
    if len({row.connection for row in rows}) != 1:
        note = f"Check the earlier sweeps of {doubt.against!r}, and exclude any that are wrong."
    else:
        why = "the operator vouched for a later sweep that contradicts it."
        note = f"The run's earlier connection of {doubt.against!r} was excluded: {why}"
        for row in rows:
            fixture_changes.set_excluded(session, row.id, f"In run {job.id}, {why}")
    job.warnings = list(dict.fromkeys([*job.warnings, note]))
