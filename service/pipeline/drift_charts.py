"""Keeping each standard's control chart in step with its sweeps. Fixtures come locked."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby

import numpy as np
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from ...core.arrays import ComplexArray
from ...core.drift import Chart, Reference
from ...core.errors import HalfwaveError
from ...core.sweep import Sweep
from ..store import alerts, drift, sweeps
from ..store.drift import BaselineRow
from ..store.fixtures import FixtureRow, StandardRow
from ..store.sweeps import SweepRow

_log = logging.getLogger(__name__)

CHARTED_KINDS = ("thru", "line")
AUTOMATIC_SWEEPS = 5
_MOST_FRESH_STARTS = 10
# A rebuilt chart has points for this many sweeps. It is led up to them by a few more, and by the
# few others that a chart remembers for long.
_REDRAWN = 100
_FEW = 25


def note_sweep(session: Session, fixture: FixtureRow, row: SweepRow, sweep: Sweep) -> None:
    """Add a new sweep to its standard's chart, in constant time. It refuses no sweep."""
    if row.standard.kind not in CHARTED_KINDS:
        return
    baseline = drift.baseline(session, row.standard)
    if baseline.chart is None or baseline.reference is None:
        if _is_only_learning(session, fixture, baseline, row):
            drift.add_sweep(session, row)
        else:
            rebuild(session, fixture, row.standard)
        return
    with _noting_failure(baseline):
        reference = drift.unpack(Reference, baseline.reference)
        chart = _advance(
            session, baseline, reference, drift.unpack(Chart, baseline.chart), row, sweep
        )
        baseline.chart = drift.pack(chart)
    if baseline.set_aside >= AUTOMATIC_SWEEPS and _may_start_afresh(session, fixture, baseline):
        baseline.from_sweep_id = sweeps.newest(session, fixture, row.standard, AUTOMATIC_SWEEPS)[
            -1
        ].id
        rebuild(session, fixture, row.standard)


def _is_only_learning(
    session: Session, fixture: FixtureRow, baseline: BaselineRow, row: SweepRow
) -> bool:
    """Say whether a new sweep joins an automatic baseline, and still leaves it incomplete."""
    if baseline.pinned_at or baseline.from_sweep_id or baseline.problem:
        return False
    return len(sweeps.newest(session, fixture, row.standard, AUTOMATIC_SWEEPS)) < AUTOMATIC_SWEEPS


def rebuild(
    session: Session, fixture: FixtureRow, standard: StandardRow, changed: SweepRow | None = None
) -> None:
    """Draw a chart again from a bounded number of sweeps.

    If all that is new is the exclusion of `changed`, or its return, the older points are kept.
    """
    if standard.kind not in CHARTED_KINDS:
        return
    baseline = drift.baseline(session, standard)
    baseline.reference = baseline.chart = baseline.problem = None
    baseline.set_aside = 0
    with _noting_failure(baseline):
        before = drift.sweeps_of(session, standard)
        rows = before if baseline.pinned_at else _choose(session, fixture, standard, baseline)
        if rows != before:
            drift.set_sweeps(session, standard, rows)
        if changed is None or changed in rows or rows != before:
            drift.forget_points(session, standard)
        elif changed.excluded_at:
            drift.forget_point(session, changed)
        if baseline.pinned_at or len(rows) == AUTOMATIC_SWEEPS:
            _replay(session, fixture, standard, baseline, rows)


def compare(
    session: Session, fixture: FixtureRow, rows: list[SweepRow]
) -> tuple[Reference | None, list[ComplexArray], str | None]:
    """Return the first sweep as a reference, and each Δ until one fails, with the reason."""
    reference, deltas = None, []
    for row in rows:
        try:
            sweep = sweeps.load(session, row)
            reference = reference or Reference.of(sweep, fixture.settings.band_hz)
            deltas.append(reference.delta(sweep))
        except HalfwaveError as error:
            return reference, deltas, f"Sweep {row.id} cannot be in the baseline. {error}"
    return reference, deltas, None


def _choose(
    session: Session, fixture: FixtureRow, standard: StandardRow, baseline: BaselineRow
) -> list[SweepRow]:
    """Return the automatic baseline: the first few sweeps in a row that can be compared."""
    from_seq = sweeps.get(session, baseline.from_sweep_id).seq if baseline.from_sweep_id else 0
    for _ in range(_MOST_FRESH_STARTS):
        rows = sweeps.oldest(session, fixture, standard, from_seq, AUTOMATIC_SWEEPS)
        if len(rows) < AUTOMATIC_SWEEPS:
            return rows
        _, deltas, problem = compare(session, fixture, rows)
        if problem is None:
            return rows
        first = rows[max(len(deltas), 1)]
        baseline.from_sweep_id, from_seq = first.id, first.seq
    return []


def _replay(
    session: Session,
    fixture: FixtureRow,
    standard: StandardRow,
    baseline: BaselineRow,
    rows: list[SweepRow],
) -> None:
    rows = [row for row in rows if row.excluded_at is None]
    reference, deltas, problem = compare(session, fixture, rows)
    if reference is None or problem:
        baseline.problem = f"{problem or 'All of the baseline is excluded.'} Pin a new baseline."
        return
    connections = groupby(zip(rows, deltas, strict=True), key=lambda pair: pair[0].connection)
    groups = [[delta for _, delta in group] for _, group in connections]
    chart = Chart.of(groups, vouched=baseline.pinned_at is not None)
    baseline.connection = rows[-1].connection
    later = _later(session, fixture, standard, rows[-1].seq + 1)
    if later:
        drift.forget_points(session, standard, later[-_REDRAWN:][0].seq)
    for place, row in enumerate(later, start=-len(later)):
        chart = _advance(session, baseline, reference, chart, row, drawn=place >= -_REDRAWN)
    baseline.reference, baseline.chart = drift.pack(reference), drift.pack(chart)


def _advance(
    session: Session,
    baseline: BaselineRow,
    reference: Reference,
    chart: Chart,
    row: SweepRow,
    sweep: Sweep | None = None,
    *,
    drawn: bool = True,
) -> Chart:
    try:
        delta = reference.delta(sweeps.load(session, row) if sweep is None else sweep)
    except HalfwaveError as error:
        baseline.set_aside += 1
        baseline.problem = f"Sweep {row.id} cannot be compared with the baseline. {error}"
        return chart
    chart = chart.after(delta, reconnected=row.connection != baseline.connection)
    baseline.connection, baseline.set_aside, baseline.problem = row.connection, 0, None
    if drawn:
        drift.add_point(session, row, float(np.abs(delta - chart.centre).max()), chart.levels())
    return chart


def _later(
    session: Session, fixture: FixtureRow, standard: StandardRow, from_seq: int
) -> list[SweepRow]:
    """Return the sweeps from `from_seq` on that the chart's present state depends on."""
    openings = sweeps.last_reconnections(session, fixture, standard, _FEW)
    rows = {
        *sweeps.oldest(session, fixture, standard, from_seq, _FEW),
        *openings,
        *sweeps.oldest(session, fixture, standard, openings[0].seq if openings else 0, _FEW),
        *sweeps.newest(session, fixture, standard, _REDRAWN + _FEW),
    }
    usable = (row for row in rows if row.seq >= from_seq and row.excluded_at is None)
    return sorted(usable, key=lambda row: row.seq)


def _may_start_afresh(session: Session, fixture: FixtureRow, baseline: BaselineRow) -> bool:
    """Say whether a new grid may get a new baseline. That must not be what ends an alert."""
    return baseline.pinned_at is None and not any(
        alert.rule == "drift" and fixture.standard(alert.standard or "").id == baseline.standard_id
        for alert in alerts.open_of(session, fixture)
    )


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
