"""A fixture's state follows from its facts, whatever path led there. Fixtures come locked.

The facts are its sweeps in order of measurement, their exclusions, its servicings, its pinned
baselines and its settings. The state is its current analyses and its drift charts, from which
`rules.review` makes the alerts. `derive` reads a bounded number of sweeps, and no earlier state.
`advance` gives the same result in constant time, for a sweep measured after all the others.
"""

from sqlalchemy.orm import Session

from ...core.sweep import Sweep
from ..models.analyses import Cause
from ..rules.review import review
from ..store import alerts, boards, drift, samples, sweeps, timeline
from ..store.analyses import AnalysisRow
from ..store.fixtures import FixtureRow
from ..store.sweeps import REPEATS, SweepRow
from . import drift_baselines, drift_charts, sample_analyses, wear_baselines
from .analysing import at_its_place, refresh
from .inputs import Latest


def derive(
    session: Session, fixture: FixtureRow, cause: Cause, changed: SweepRow | None = None
) -> list[AnalysisRow]:
    """Work the state out again, and return any new analyses.

    If all that is new is one sweep, its date or its exclusion, `changed` spares other standards.
    """
    for standard in [changed.standard] if changed else fixture.standards:
        drift_charts.rebuild(session, fixture, standard, changed, redraw=changed is None)
    return refresh(session, fixture, cause, [changed.standard] if changed else None)


def advance(
    session: Session, fixture: FixtureRow, row: SweepRow, sweep: Sweep, latest: Latest
) -> list[AnalysisRow]:
    """Follow a sweep that was measured after all the others."""
    drift_charts.note_sweep(session, fixture, row, sweep)
    return refresh(session, fixture, "sweep", [row.standard], latest)


def insert(session: Session, fixture: FixtureRow, row: SweepRow, sweep: Sweep) -> list[AnalysisRow]:
    """Follow a sweep that has arrived late."""
    made = trend(session, fixture, row)
    if row.history != fixture.history:
        return made
    if row.excluded_at or timeline.is_followed(session, row, [row.standard]):
        return made + derive(session, fixture, "sweep", row)
    drift_charts.note_sweep(session, fixture, row, sweep)  # it is late only beside other standards
    return made + refresh(session, fixture, "sweep", [row.standard])


def follow_sample(
    session: Session, fixture: FixtureRow, row: SweepRow, in_order: bool
) -> list[AnalysisRow]:
    """Follow a sweep that names a sample, whenever it was measured. No chart watches those."""
    made = refresh(session, fixture, "sweep", latest=Latest(session, fixture) if in_order else None)
    sample = samples.ensure(session, fixture, row)
    return made + sample_analyses.work_out(session, fixture, sample, "sweep")


def trend(session: Session, fixture: FixtureRow, row: SweepRow) -> list[AnalysisRow]:
    """Give a sweep its point in the trend, unless a current analysis does."""
    if row.excluded_at:
        return []
    partners = [fixture.thru, *fixture.of_kind("line")]
    speaks = row.history == fixture.history and row.sample_id == boards.current(session, fixture)
    if speaks and not timeline.is_followed(session, row, partners):
        return []
    return at_its_place(session, fixture, row)


def sweeps_needed(session: Session, fixture: FixtureRow) -> set[str]:
    """Return the sweeps, beside its baselines' own, that a fixture's state cannot do without."""
    ids = {id for row in fixture.current.values() for id in wear_baselines.sweep_ids(row.when_new)}
    drifting = {
        alert.standard for alert in alerts.open_of(session, fixture) if alert.rule == "drift"
    }
    for standard in fixture.standards:
        is_charted = standard.kind in drift_charts.CHARTED_KINDS
        # A chart's level has all but forgotten what came before its last ten sweeps.
        rows = sweeps.newest(session, fixture, standard, REPEATS if is_charted else 1)
        rows += sweeps.connections_up_to(session, rows[0]) if rows else []
        if baseline := drift.sweeps_of(session, standard):
            # The first steps within a connection set the chart's limits for good.
            early = sweeps.following(session, baseline[-1], drift_baselines.FEW)
            rows += [row for row in early if not row.leads]
            if standard.name in drifting:
                rows += drift_baselines.remembered(session, fixture, baseline[-1])
        ids.update(row.id for row in rows)
    return ids


def follow_pruning(session: Session, fixture: FixtureRow) -> None:
    """Draw the charts from the sweeps that remain. The analyses have lost none of theirs."""
    for standard in fixture.standards:
        drift_charts.rebuild(session, fixture, standard, redraw=False)
    review(session, fixture, "sweep")
