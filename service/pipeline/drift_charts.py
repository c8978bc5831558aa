"""Keeping each standard's control chart in step with its sweeps. Fixtures come locked."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from ...core.drift import Chart, Reference
from ...core.sweep import Sweep
from ..store import drift, sweeps
from ..store.drift import BaselineRow
from ..store.fixtures import FixtureRow, StandardRow
from ..store.sweeps import SweepRow
from . import drift_baselines
from .drift_baselines import Drawing

_log = logging.getLogger(__name__)

CHARTED_KINDS = ("thru", "line")


def note_sweep(session: Session, fixture: FixtureRow, row: SweepRow, sweep: Sweep) -> None:
    """Add the latest sweep to its standard's chart, in constant time. It refuses no sweep."""
    if row.standard.kind not in CHARTED_KINDS:
        return
    baseline = drift.baseline(session, row.standard)
    if baseline.chart is None or baseline.reference is None:
        _rebuild(session, fixture, row.standard, baseline, None, redraw=True)
        return
    is_usual = row.setup == baseline.setup
    with _noting_failure(baseline):
        first = row if is_usual else drift.sweeps_of(session, row.standard)[0]
        reference, chart = (
            drift.unpack(Reference, baseline.reference),
            drift.unpack(Chart, baseline.chart),
        )
        drawing = Drawing(reference, chart, first, baseline.connection, baseline.set_aside)
        drawing.take(session, row, sweep, drawn=True)
        _save(session, baseline, drawing)
        if baseline.pinned_at or (is_usual and not drawing.set_aside):
            return
        # A baseline in use gives way only to an older one, which a new set-up may also match.
        began = sweeps.first_of_setup(session, fixture, row.setup, 1)[0]
        if began is row or began.placed_at < first.placed_at or not drawing.is_in_use(fixture):
            rebuild(session, fixture, row.standard, redraw=False)


def rebuild(
    session: Session,
    fixture: FixtureRow,
    standard: StandardRow,
    changed: SweepRow | None = None,
    *,
    redraw: bool = True,
) -> None:
    """Choose a standard's baseline and draw its chart again, from a bounded number of sweeps.

    Without `redraw`, older points stay if the baseline does, but for that of the `changed` sweep.
    """
    if standard.kind in CHARTED_KINDS:
        baseline = drift.baseline(session, standard)
        _rebuild(session, fixture, standard, baseline, changed, redraw=redraw)


def _rebuild(
    session: Session,
    fixture: FixtureRow,
    standard: StandardRow,
    baseline: BaselineRow,
    changed: SweepRow | None,
    *,
    redraw: bool,
) -> None:
    baseline.reference = baseline.chart = baseline.problem = baseline.from_sweep_id = None
    baseline.set_aside = 0
    with _noting_failure(baseline):
        before = drift.sweeps_of(session, standard)
        rows = [row for row in before if row.history == fixture.history and not row.sample]
        if not rows:  # a pin ends with the history of its sweeps
            baseline.pinned_at = baseline.pinned_by = baseline.note = None
        if baseline.pinned_at:
            drawing = _pinned(session, fixture, baseline, rows)
        else:
            found, drawing = drift_baselines.automatic(session, fixture, standard)
            rows, baseline.problem = found.rows, found.problem
        if rows != before:
            drift.set_sweeps(session, standard, rows)
        if redraw or drawing is None or changed in rows or rows != before:
            drift.forget_points(session, standard)
        elif drawing.points:
            drift.forget_points(session, standard, drawing.points[0][0])
        if changed is not None:
            drift.forget_point(session, changed)
        if drawing is not None:
            baseline.setup, baseline.reference = drawing.first.setup, drift.pack(drawing.reference)
            _save(session, baseline, drawing)


@contextmanager
def renumbering(session: Session, fixture: FixtureRow) -> Iterator[None]:
    """Let each chart go on with the connection that it is in, whose number the block may change."""
    held: dict[BaselineRow, SweepRow | None] = {}
    for standard in fixture.standards:
        if baseline := drift.find_baseline(session, standard):
            latest = sweeps.latest(session, fixture, standard)
            held[baseline] = latest if latest and latest.connection == baseline.connection else None
    yield
    for baseline, latest in held.items():
        baseline.connection = latest.connection if latest else None


def _pinned(
    session: Session, fixture: FixtureRow, baseline: BaselineRow, rows: list[SweepRow]
) -> Drawing | None:
    found = drift_baselines.compare(session, fixture, [r for r in rows if r.excluded_at is None])
    if found.problem or not found.rows:
        why = found.problem or "All of the baseline is excluded."
        baseline.problem = f"{why} Pin a new baseline."
        return None
    return drift_baselines.replay(session, fixture, found, vouched=True)


def _save(session: Session, baseline: BaselineRow, drawing: Drawing) -> None:
    drift.save_chart(
        session, baseline, drawing.chart, drawing.connection, drawing.set_aside, drawing.problem
    )
    drift.add_points(session, drawing.points)


@contextmanager
def _noting_failure(baseline: BaselineRow) -> Iterator[None]:
    """Keep a fault in the chart from costing a sweep. The next sweep rebuilds the chart."""
    try:
        yield
    except SQLAlchemyError:
        raise
    except Exception as error:
        _log.exception("The drift chart failed")
        baseline.chart = None
        baseline.problem = (
            f"The chart failed with {type(error).__name__}; the service's log has the details."
        )
