"""Taking sweeps in. A sweep, its analyses and its alerts are one transaction."""

from collections.abc import Iterable
from dataclasses import dataclass

from sqlalchemy.orm import Session

from ...core.errors import InputError
from ...core.sweep import Sweep
from ..findings.wording import board_name
from ..measurement_time import DATED
from ..rules.review import review
from ..store import boards, pruned_sweeps, samples, sweep_data, sweeps, timeline
from ..store.analyses import AnalysisRow
from ..store.fixtures import FixtureRow, StandardRow
from ..store.new_sweeps import NewSweep, row_of
from ..store.sweeps import SweepRow
from . import derivation
from .inputs import Latest

_NOTHING_STORED = (
    "Nothing was stored. To move to a new set-up, send the thru and the line in one request, or "
    "send this one with keep_unpaired=true."
)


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
    numbered = list(enumerate(arrivals))
    if all(new.dated for _, new in numbered):
        numbered.sort(key=lambda each: each[1].measured_at)
    taken: dict[int, Taken] = {}
    made: list[AnalysisRow] = []
    renewed: set[StandardRow] = set()
    named: list[SweepRow] = []
    latest = Latest(session, fixture)
    for number, new in numbered:
        if known := _already_stored(session, fixture, new):
            taken[number] = Taken(known, new.filename, duplicate=True)
            continue
        row, sweep, in_order = _store(session, fixture, new)
        taken[number] = Taken(row, new.filename, duplicate=False)
        if row.sample_id:
            made += derivation.follow_sample(session, fixture, row, in_order)
            named.append(row)
            continue
        if in_order:
            latest.note(row)
            made += derivation.advance(session, fixture, row, sweep, latest)
        else:
            made += derivation.insert(session, fixture, row, sweep)
            latest = Latest(session, fixture)
        if latest.row(row.standard) is row:
            renewed.add(row.standard)
    items = [taken[number] for number in sorted(taken)]
    if all(item.duplicate for item in items):
        return Intake(items, [], ["The fixture had this data already, so nothing was stored."])
    warnings = _sample_warnings(session, fixture, named, keep_unpaired)
    if renewed and not boards.current(session, fixture):
        warnings += _pairing_warnings(fixture, renewed, keep_unpaired)
    review(session, fixture, "sweep")
    return Intake(items, [analysis.id for analysis in made], warnings)


def _store(session: Session, fixture: FixtureRow, new: NewSweep) -> tuple[SweepRow, Sweep, bool]:
    """Store a sweep at its place in time. Say whether that is after all that it bears on."""
    row = row_of(fixture, new)
    if pruned := pruned_sweeps.take(session, row.standard_id, row.checksum):
        row.measured_at, row.placed_at = pruned.measured_at, pruned.placed_at
        row.excluded_at, row.exclusion_reason = pruned.excluded_at, pruned.exclusion_reason
        row.resweep = pruned.resweep
    elif new.dated:
        row.placed_at = timeline.place_of(session, fixture, new.measured_at)
    else:
        row.placed_at = timeline.next_place(session, fixture)
    same_board = pruned and pruned.sample_id == row.sample_id
    timeline.insert(session, fixture, row, pruned.connection if pruned and same_board else None)
    is_present = row.history == fixture.history
    if pruned:
        row.warnings = [*row.warnings, "This sweep had been pruned, and is back at its old place."]
    elif not is_present or timeline.is_followed(session, row, [row.standard]):
        row.warnings = [*row.warnings, _lateness(row, is_present)]
    in_order = is_present and not pruned and row.placed_at == fixture.last_placed_at
    return row, sweep_data.add(session, row, new), in_order


def _lateness(row: SweepRow, is_present: bool) -> str:
    before, so = f"the latest sweep of {row.standard.name!r}", "it is not the one that is judged"
    if not is_present:
        before, so = "the fixture was last serviced", "it belongs to an earlier history"
    return (
        f"{DATED} {row.measured_at:%Y-%m-%d %H:%M:%S} UTC, before {before}, so {so}. "
        "If the clock was wrong, give the true time: `halfwave upload --measured-at now`, or "
        f"PUT /sweeps/{row.id}/time."
    )


def _already_stored(session: Session, fixture: FixtureRow, new: NewSweep) -> SweepRow | None:
    """Return the fixture's copy of a sweep. Counting it again would fake perfect repeatability."""
    standard = fixture.standard(new.standard)
    same = sweeps.with_checksum(session, new.checksum)
    own = sweeps.with_ids(session, [id for id in same if same[id] == fixture.id])
    for row in sorted(own, key=lambda row: row.seq):
        adds_terms = new.sweep.switch_terms is not None and not row.has_switch_terms
        same_board = (row.sample, row.lot) == (new.sample, new.lot)
        if row.standard is standard and same_board and not adds_terms:
            return row
        if row.excluded_at is None and not same_board:
            held = board_name(row.sample, row.lot) or "no sample"
            raise InputError(
                f"The same sweep is stored already, for {held} (id {row.id}), so it cannot also be "
                f"another board's. If the stored one is the mistake, PUT /sweeps/{row.id}/sample."
            )
        if row.excluded_at is None:
            held = (
                "without switch terms" if row.standard is standard else f"as {row.standard.name!r}"
            )
            raise InputError(
                f"The same sweep is stored already, {held} (id {row.id}), so it cannot also be "
                f"stored as {standard.name!r}. If the stored one is the mistake, exclude it first."
            )
    return None


def _sample_warnings(
    session: Session, fixture: FixtureRow, rows: list[SweepRow], keep_unpaired: bool
) -> list[str]:
    warnings = []
    for row in {row.sample_id: row for row in rows}.values():
        sample = samples.ensure(session, fixture, row)
        subject = f"Sample {sample.name!r}"
        if sample.problem:
            warnings.append(f"{subject} cannot be analysed. {sample.problem}")
            if not keep_unpaired:
                raise InputError(f"{warnings[-1]} {_NOTHING_STORED}")
        elif reason := sample.analysis and sample.analysis.summary["implausible_reason"]:
            warnings.append(f"{subject}: {reason}")
        if not row.lot and (lot := samples.lot_of_namesake(session, fixture, sample.name)):
            warnings.append(f"{subject} names no lot, so it is not the one of lot {lot!r}.")
    return warnings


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
                raise InputError(f"{problem} {_NOTHING_STORED}")
            warnings.append(problem)
        elif reason := pair.analysis.summary["implausible_reason"]:
            warnings.append(f"Line {line.name!r}: {reason}")
    return warnings
