"""Changes to a fixture that its analyses and alerts must follow. Fixtures come locked."""

from datetime import datetime

from sqlalchemy.orm import Session

from ...core.errors import InputError
from ..findings.registry import RULES, VERDICT_RULES
from ..measurement_time import DATED, is_believable
from ..models.analyses import Cause
from ..models.common import changed
from ..models.fixtures import FixtureSettings, NewServicing, Standard, StandardChange
from ..models.lots import Labels
from ..models.rules import Rules
from ..rules.review import review
from ..store import fixtures, jobs, runs, samples, sweeps, timeline, trends
from ..store.base import CLOCK_SLACK, now
from ..store.events import emit
from ..store.fixtures import FixtureRow, StandardRow
from ..store.sweeps import SweepRow, by_place
from . import derivation, drift_charts, sample_analyses, trend_points
from .analysing import refresh
from .inputs import analysis_settings


def change_settings(session: Session, fixture: FixtureRow, change: FixtureSettings) -> None:
    before, after = fixture.settings, changed(fixture.settings, change)
    fixture.settings_json = after.model_dump(mode="json")
    # An edit to anything else, such as the description, must not end an alert that is held open.
    afresh = {n for n in Rules.model_fields if getattr(before.rules, n) != getattr(after.rules, n)}
    other_mode = (before.mode, before.pairs) != (after.mode, after.pairs)
    if other_mode or analysis_settings(before) != analysis_settings(after):
        refresh(session, fixture, "settings")
        afresh.update(VERDICT_RULES)
    if before.trend_frequency_hz != after.trend_frequency_hz:
        trend_points.record_current_again(session, fixture)
    redraw = other_mode or before.band_hz != after.band_hz
    if redraw or before.rules.drift != after.rules.drift:
        for standard in fixture.standards:
            drift_charts.rebuild(session, fixture, standard, redraw=redraw)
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


def mark_serviced(session: Session, fixture: FixtureRow, new: NewServicing) -> None:
    """Start a new history, now or in the past. Sweeps from before it are kept, and do not count."""
    at = _time_of(session, fixture, new)
    history = timeline.begin_history(session, fixture, at, new.note)
    trends.split(session, fixture, history, at)
    if history == fixture.history:
        derivation.derive(session, fixture, "settings")
        ended = "The fixture was serviced, and has a new history."
        review(session, fixture, "settings", afresh=RULES, ended=ended)
    emit(session, "fixture.serviced", fixture=fixture.name)


def _time_of(session: Session, fixture: FixtureRow, new: NewServicing) -> datetime:
    present = timeline.next_place(session, fixture)
    if new.before_run is not None:
        job = jobs.get(session, new.before_run, "run")
        if job.fixture_id != fixture.id:
            raise InputError(f"Run {job.id} is of fixture {job.fixture_name!r}.")
        places = map(by_place, runs.sweep_rows(session, job))
        return min(places, default=min(job.started_at or job.created_at, present))
    if new.serviced_at and new.serviced_at > present + CLOCK_SLACK:
        raise InputError("serviced_at is in the future. Record a servicing once it is done.")
    return min(new.serviced_at or present, present)


def set_excluded(session: Session, sweep_id: str, reason: str | None) -> SweepRow:
    """Leave a sweep out of analyses for a reason, or (None) take it back in. It is kept."""
    row = sweeps.get_locked(session, sweep_id)
    moved = bool(reason) != bool(row.excluded_at)
    row.excluded_at = (row.excluded_at or now()) if reason else None
    row.exclusion_reason = reason
    if moved:
        timeline.note_exclusion(session, row)
        trends.note_exclusion(session, row, bool(reason))
        if row.history == row.fixture.history:
            _follow(session, row, "exclusion")
    return _announced(session, row)


def set_time(session: Session, sweep_id: str, measured_at: datetime | None) -> SweepRow:
    """Move a sweep that a wrong clock dated to its true time, or (None) to now."""
    row = sweeps.get_locked(session, sweep_id)
    fixture, moment = row.fixture, now()
    if measured_at and not is_believable(measured_at):
        raise InputError("measured_at must be after 1980, and not in the future.")
    if measured_at != row.measured_at:
        was_in = row.history
        trends.forget_sweep(session, row)
        measured_at = measured_at or timeline.next_place(session, fixture)
        with drift_charts.renumbering(session, fixture):
            timeline.move(session, fixture, row, measured_at)
        row.warnings = [
            *(text for text in row.warnings if not text.startswith(DATED)),
            f"{DATED} by hand, on {moment:%Y-%m-%d}.",
        ]
        if fixture.history in (was_in, row.history):
            _follow(session, row, "settings")
        derivation.trend(session, fixture, row)
    return _announced(session, row)


def set_sample(session: Session, sweep_id: str, labels: Labels) -> SweepRow:
    """Give a sweep to the board that it is really of."""
    row = sweeps.get_locked(session, sweep_id)
    fixture, was_of = row.fixture, samples.find(session, row.sample_id)
    if (row.sample, row.lot) != (labels.sample, labels.lot):
        trends.forget_sweep(session, row)
        with drift_charts.renumbering(session, fixture):
            timeline.relabel(session, fixture, row, labels.sample, labels.lot)
        if row.history == fixture.history:
            _follow(session, row, "settings")
        for sample in (was_of, row.sample_id and samples.ensure(session, fixture, row)):
            if sample:
                sample_analyses.work_out(session, fixture, sample, "settings")
        if not row.sample_id:
            derivation.trend(session, fixture, row)
    return _announced(session, row)


def _follow(session: Session, row: SweepRow, cause: Cause) -> None:
    """Derive the state again after a correction to one sweep."""
    fixture = row.fixture
    before = _sweeps_in_use(fixture)
    derivation.derive(session, fixture, cause, row)
    mattered = row.id in before | _sweeps_in_use(fixture)
    review(session, fixture, cause, afresh=VERDICT_RULES if mattered else ())


def _announced(session: Session, row: SweepRow) -> SweepRow:
    emit(session, "sweep.changed", id=row.id, fixture=row.fixture.name, standard=row.standard.name)
    return row


def _sweeps_in_use(fixture: FixtureRow) -> set[str]:
    current = fixture.current.values()
    inputs = [row.analysis.inputs for row in current if row.analysis]
    used = [standard for each in inputs for standard in (each["thru"], *each["lines"])]
    return {id for standard in used for id in (standard["sweep_id"], *standard["repeat_sweep_ids"])}
