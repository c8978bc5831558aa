"""What a run or a schedule checks before it stores a sweep that nobody has looked at."""

from dataclasses import replace

from sqlalchemy.orm import Session

from ...core.recognition import Doubt, Labelled, doubt, same_connection
from ...core.sweep import Sweep
from ..errors import ConflictError
from ..store import fixtures, instruments, runs, sweep_data, sweeps
from ..store.fixtures import FixtureRow, StandardRow
from ..store.jobs import JobRow
from ..store.new_sweeps import NewSweep
from . import sweep_storage


def fixture_of(session: Session, job: JobRow, *, lock: bool = False) -> FixtureRow:
    return fixtures.get(session, job.fixture_name or "", lock=lock)


def thru_and_lines(fixture: FixtureRow) -> list[StandardRow]:
    return [fixture.thru, *fixture.of_kind("line")]


def vet(session: Session, job: JobRow, new: NewSweep) -> Doubt | None:
    """Return the doubt that forbids storing a locked job's sweep, if there is one."""
    found = _doubt(session, fixture_of(session, job, lock=True), new)
    if found:
        forget_connected(session, job)
    return found


def missed_selection(new: NewSweep, found: Doubt) -> ConflictError:
    return ConflictError(
        f"{found.reason} It was not stored. Check the switch and the select commands of "
        f"{new.standard!r}. If an earlier sweep is the wrong one, exclude it; if the set-up has "
        "changed, mark the fixture as serviced."
    )


def forget_connected(session: Session, job: JobRow) -> None:
    instruments.note_connected(session, job.instrument, None, selected=True)


def store(session: Session, job: JobRow, position: int, new: NewSweep) -> None:
    """Store the sweep for one place in a locked job."""
    fixture = fixture_of(session, job, lock=True)
    if new.reconnected and _left_in_place(session, fixture, new):
        note = (
            f"{new.standard!r} shows no sign of having been reconnected, so this sweep counts as "
            "one more of its last connection."
        )
        new = with_warning(replace(new, reconnected=False), note)
    row = sweep_storage.store_sweep(session, job, new)
    runs.add_sweep(session, job, position, row)


def with_warning(new: NewSweep, warning: str) -> NewSweep:
    return replace(new, sweep=replace(new.sweep, warnings=(*new.sweep.warnings, warning)))


def _doubt(session: Session, fixture: FixtureRow, new: NewSweep) -> Doubt | None:
    standard = fixture.standard(new.standard)
    if standard.kind == "device":  # which may look like anything
        return None
    board = sweeps.sample_id_of(fixture, new.sample, new.lot)  # another's phase may be turns away
    found = (sweeps.latest(session, fixture, each, board) for each in thru_and_lines(fixture))
    rows = list(filter(None, found))
    loaded = zip(rows, sweep_data.load_all(session, rows), strict=True)
    return doubt(_label(standard, new.sweep), [_label(row.standard, s) for row, s in loaded])


def _left_in_place(session: Session, fixture: FixtureRow, new: NewSweep) -> bool:
    """Selecting what is connected may move nothing, and would then fake perfect repeatability."""
    last = sweeps.last_of_fixture(session, fixture)
    if last is None or last.standard_name != new.standard or last.history != fixture.history:
        return False
    if (last.sample, last.lot) != (new.sample, new.lot):
        return False
    return not last.excluded_at and same_connection(sweep_data.load(session, last), new.sweep)


def _label(standard: StandardRow, sweep: Sweep) -> Labelled:
    return Labelled(standard.name, None if standard.kind == "reflect" else standard.length_m, sweep)
