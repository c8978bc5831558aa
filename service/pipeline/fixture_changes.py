"""Changes to a fixture that its analyses and alerts must follow. Fixtures come locked."""

from sqlalchemy.orm import Session

from ..findings.registry import VERDICT_RULES
from ..models.common import changed
from ..models.fixtures import FixtureSettings, Standard, StandardChange
from ..models.rules import Rules
from ..rules import lifecycle
from ..rules.review import review
from ..store import drift, fixtures, sweeps, trends
from ..store.base import now
from ..store.events import emit
from ..store.fixtures import FixtureRow, StandardRow
from ..store.sweeps import SweepRow
from . import drift_charts, trend_points
from .analysing import refresh
from .inputs import analysis_settings


def change_settings(session: Session, fixture: FixtureRow, change: FixtureSettings) -> None:
    before, after = fixture.settings, changed(fixture.settings, change)
    fixture.settings_json = after.model_dump(mode="json")
    # An edit to anything else, such as the description, must not end an alert that is held open.
    afresh = {n for n in Rules.model_fields if getattr(before.rules, n) != getattr(after.rules, n)}
    if analysis_settings(before) != analysis_settings(after):
        refresh(session, fixture, "settings")
        afresh.update(VERDICT_RULES)
    elif before.trend_frequency_hz != after.trend_frequency_hz:
        trend_points.record_current_again(session, fixture)
    if before.band_hz != after.band_hz:
        for standard in fixture.standards:
            drift_charts.rebuild(session, fixture, standard)
    review(session, fixture, "settings", afresh=afresh)
    emit(session, "fixture.changed", fixture=fixture.name)


def add_standard(session: Session, fixture: FixtureRow, new: Standard) -> None:
    standard = StandardRow(**new.model_dump())
    fixtures.check_standards([*fixture.standards, standard])
    fixture.standards.append(standard)
    emit(session, "fixture.changed", fixture=fixture.name)


def change_standard(
    session: Session, fixture: FixtureRow, name: str, change: StandardChange
) -> None:
    standard = fixture.standard(name)
    length_before_m = standard.length_m
    for field, value in change.model_dump(include=change.model_fields_set).items():
        setattr(standard, field, value)
    fixtures.check_standards(fixture.standards)
    if standard.length_m != length_before_m:
        refresh(session, fixture, "settings", [standard])
        review(session, fixture, "settings")
    emit(session, "fixture.changed", fixture=fixture.name)


def mark_serviced(session: Session, fixture: FixtureRow, note: str | None) -> None:
    """Start a new history: no sweep from before counts any more, and all are kept."""
    fixtures.begin_history(session, fixture, note)
    fixture.current.clear()
    drift.forget(session, fixture)
    lifecycle.resolve_all(session, fixture, "The fixture was serviced, and has a new history.")
    emit(session, "fixture.serviced", fixture=fixture.name)


def set_excluded(session: Session, sweep_id: str, reason: str | None) -> SweepRow:
    """Leave a sweep out of analyses for a reason, or (None) take it back in. It is kept."""
    row = sweeps.get_locked(session, sweep_id)
    fixture = row.fixture
    moved = bool(reason) != bool(row.excluded_at)
    row.excluded_at = (row.excluded_at or now()) if reason else None
    row.exclusion_reason = reason
    if moved:
        trends.note_exclusion(session, row, bool(reason))
    if moved and row.history == fixture.history:
        before = _sweeps_in_use(fixture)
        refresh(session, fixture, "exclusion", [row.standard])
        drift_charts.rebuild(session, fixture, row.standard, row)
        mattered = row.id in before | _sweeps_in_use(fixture)
        review(session, fixture, "exclusion", afresh=VERDICT_RULES if mattered else ())
    emit(session, "sweep.changed", id=row.id, fixture=fixture.name, standard=row.standard.name)
    return row


def _sweeps_in_use(fixture: FixtureRow) -> set[str]:
    current = fixture.current.values()
    inputs = [row.analysis.inputs for row in current if row.analysis]
    used = [standard for each in inputs for standard in (each["thru"], *each["lines"])]
    return {id for standard in used for id in (standard["sweep_id"], *standard["repeat_sweep_ids"])}
