"""Taking sweeps in. A sweep, its analyses and its alerts are one transaction."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from sqlalchemy.orm import Session

from ...core.errors import InputError
from ..rules.review import review
from ..store import sweeps
from ..store.fixtures import FixtureRow, StandardRow
from ..store.sweeps import NewSweep, SweepRow
from . import drift_charts
from .analysing import refresh
from .inputs import Latest


@dataclass(frozen=True)
class Taken:
    row: SweepRow
    filename: str | None
    duplicate: bool


@dataclass(frozen=True)
class Intake:
    sweeps: list[Taken]
    analysis_ids: list[str]
    warnings: list[str]


def take_in(
    session: Session, fixture: FixtureRow, arrivals: Iterable[NewSweep], *, keep_unpaired: bool
) -> Intake:
    """Store sweeps of a locked fixture, analyse each with its partner, and apply the rules.

    A sweep that cannot be analysed with its partner is refused, and nothing is stored, unless
    `keep_unpaired` is set. A capture sets it: nobody holds a copy to send again.
    """
    taken: list[Taken] = []
    analysis_ids: list[str] = []
    latest = Latest(session, fixture)
    for arrival in arrivals:
        fixture.check_in_use(arrival.standard)
        if known := _already_stored(session, fixture, arrival):
            taken.append(Taken(known, arrival.filename, duplicate=True))
            continue
        new = _with_order_noted(arrival, latest.row(fixture.standard(arrival.standard)))
        row = sweeps.add(session, fixture, new)
        latest.note(row, new.sweep)
        taken.append(Taken(row, new.filename, duplicate=False))
        drift_charts.note_sweep(session, fixture, row, new.sweep)
        made = refresh(session, fixture, "sweep", [row.standard], latest)
        analysis_ids += [analysis.id for analysis in made]
    standards = {item.row.standard for item in taken if not item.duplicate}
    if not standards:
        return Intake(taken, [], ["The fixture had this data already, so nothing was stored."])
    warnings = _pairing_warnings(fixture, standards, keep_unpaired)
    review(session, fixture, "sweep")
    return Intake(taken, analysis_ids, warnings)


def _already_stored(session: Session, fixture: FixtureRow, new: NewSweep) -> SweepRow | None:
    """Return the fixture's copy of a sweep. Counting it again would fake perfect repeatability."""
    standard = fixture.standard(new.standard)
    for row in sweeps.with_checksum(session, new.sweep.checksum()):
        if row.fixture_id != fixture.id:
            continue
        adds_terms = new.sweep.switch_terms is not None and not row.has_switch_terms
        if row.standard is standard and not adds_terms:
            return row
        if row.excluded_at is None:
            held = (
                "without switch terms" if row.standard is standard else f"as {row.standard.name!r}"
            )
            raise InputError(
                f"The same sweep is stored already, {held} (id {row.id}), so it cannot also be "
                f"stored as {standard.name!r}. If the stored one is the mistake, exclude it first."
            )
    return None


def _with_order_noted(new: NewSweep, previous: SweepRow | None) -> NewSweep:
    if previous is None or (previous.measured_at - new.measured_at).total_seconds() < 60:
        return new
    note = (
        f"This sweep was measured before the previous sweep of {new.standard!r}, but counts as the "
        "latest because it arrived last."
    )
    return replace(new, sweep=replace(new.sweep, warnings=(*new.sweep.warnings, note)))


def _pairing_warnings(
    fixture: FixtureRow, standards: set[StandardRow], keep_unpaired: bool
) -> list[str]:
    current = fixture.current
    pairs = {
        line: current[line.id]
        for line in fixture.of_kind("line")
        if line.id in current and (line in standards or fixture.thru in standards)
    }
    any_paired = any(pair.analysis for pair in pairs.values())
    warnings = []
    for line, pair in pairs.items():
        if pair.analysis is None:
            problem = f"Line {line.name!r} cannot be analysed with the thru. {pair.problem}"
            if not keep_unpaired and (line in standards or not any_paired):
                raise InputError(
                    f"{problem} Nothing was stored. To move to a new set-up, send the thru and "
                    "the line in one request, or send this one with keep_unpaired=true."
                )
            warnings.append(problem)
        elif reason := pair.analysis.summary["implausible_reason"]:
            warnings.append(f"Line {line.name!r}: {reason}")
    return warnings
