"""Pinning a standard's baseline, and showing it and its chart."""

from sqlalchemy.orm import Session

from ...core.drift import Chart, Levels, Reference
from ...core.errors import InputError
from ..errors import ConflictError
from ..findings.drift import public
from ..models.common import Page, PageQuery
from ..models.drift import Baseline, DriftPoint, DriftReading, NewBaseline
from ..models.rules import DriftRule
from ..rules.review import review
from ..store import alerts, drift, sweeps
from ..store.base import current_actor, now
from ..store.drift import BaselineRow, DriftPointRow
from ..store.events import emit
from ..store.fixtures import FixtureRow, StandardRow
from ..store.sweeps import SweepRow
from . import drift_charts
from .drift_baselines import compare


def pin(session: Session, fixture: FixtureRow, name: str, new: NewBaseline) -> None:
    """Make some sweeps of a locked fixture the baseline. The sweeps after them are judged."""
    standard = _charted(fixture, name)
    rows = sorted(_chosen(session, fixture, standard, new), key=sweeps.by_place)
    if problem := compare(session, fixture, rows).problem:
        raise InputError(problem)
    baseline = drift.baseline(session, standard)
    baseline.pinned_at, baseline.pinned_by, baseline.note = now(), current_actor.get(), new.note
    drift.set_sweeps(session, standard, rows)
    _follow(session, fixture, standard)


def unpin(session: Session, fixture: FixtureRow, name: str) -> None:
    standard = _charted(fixture, name)
    baseline = drift.baseline(session, standard)
    if baseline.pinned_at:
        baseline.pinned_at = baseline.pinned_by = baseline.note = None
        _follow(session, fixture, standard)


def show(session: Session, fixture: FixtureRow, name: str) -> Baseline:
    standard = _charted(fixture, name)
    row = drift.find_baseline(session, standard) or BaselineRow()
    readings = []
    if row.chart and row.reference:
        levels, reference = drift.unpack(Chart, row.chart).levels(), row.reference
        readings = _readings(
            levels, drift.unpack(Reference, reference), fixture.settings.rules.drift
        )
    alerted = any((a.rule, a.standard) == ("drift", name) for a in alerts.open_of(session, fixture))
    if alerted or any(reading.limit_used > 1 for reading in readings):
        state = "drifting"
    elif row.problem:
        state = "unknown"
    else:
        state = "in_control" if readings else "learning"
    return Baseline(
        fixture=fixture.name,
        standard=name,
        pinned=row.pinned_at is not None,
        pinned_at=row.pinned_at,
        pinned_by=row.pinned_by,
        note=row.note,
        sweep_ids=[sweep.id for sweep in drift.sweeps_of(session, standard)],
        state=state,
        problem=row.problem,
        readings=readings,
    )


def chart(session: Session, fixture: FixtureRow, name: str, query: PageQuery) -> Page[DriftPoint]:
    """Return a page of a chart, with the limits of the fixture's present settings."""
    standard = _charted(fixture, name)
    baseline = drift.find_baseline(session, standard)
    if baseline is None or baseline.reference is None:
        return Page(items=[], next=None)
    reference, rule = drift.unpack(Reference, baseline.reference), fixture.settings.rules.drift
    rows = drift.page(session, standard, query)
    return Page(items=[_point(row, reference, rule) for row in rows.items], next=rows.next)


def _point(row: DriftPointRow, reference: Reference, rule: DriftRule) -> DriftPoint:
    readings = _readings(drift.unpack(Levels, row.levels), reference, rule)
    return DriftPoint(
        sweep_id=row.sweep_id,
        measured_at=row.sweep.measured_at,
        reconnected=row.sweep.reconnected,
        delta=row.delta,
        limit_used=max((reading.limit_used for reading in readings), default=None),
        readings=readings,
    )


def _readings(levels: Levels, reference: Reference, rule: DriftRule) -> list[DriftReading]:
    return [public(reading, reference) for reading in levels.readings(rule.sigmas, rule.floor)]


def _charted(fixture: FixtureRow, name: str) -> StandardRow:
    standard = fixture.standard(name)
    if standard.kind not in drift_charts.CHARTED_KINDS:
        raise InputError(
            f"Only a thru or a line has a baseline, and {name!r} is a {standard.kind}."
        )
    return standard


def _chosen(
    session: Session, fixture: FixtureRow, standard: StandardRow, new: NewBaseline
) -> list[SweepRow]:
    if new.sweep_ids is None:
        if rows := sweeps.newest(session, fixture, standard, new.last or 1):
            return rows
        raise ConflictError(f"There is no sweep of {standard.name!r} to pin. Measure it first.")
    rows = [sweeps.get(session, id) for id in set(new.sweep_ids)]
    for row in rows:
        if row.standard_id != standard.id:
            raise InputError(
                f"Sweep {row.id} is of {row.standard_name!r} in fixture {row.fixture_name!r}."
            )
        if row.history != fixture.history:
            raise InputError(f"Sweep {row.id} is from before the fixture was last serviced.")
        if row.sample:
            raise InputError(
                f"Sweep {row.id} is of sample {row.sample!r}. Drift is watched on sweeps that name "
                "no sample, since boards differ from each other."
            )
        if row.excluded_at:
            raise InputError(f"Sweep {row.id} is excluded: {row.exclusion_reason}")
    return rows


def _follow(session: Session, fixture: FixtureRow, standard: StandardRow) -> None:
    drift_charts.rebuild(session, fixture, standard)
    review(session, fixture, "settings", afresh=(), new_baseline=standard.name)
    emit(session, "baseline.changed", fixture=fixture.name, standard=standard.name)
