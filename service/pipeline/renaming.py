"""Renaming a fixture, a standard or an instrument, which comes locked.

Every record that holds the name is rewritten in place. Nothing is analysed or judged again, so no
alert ends or fires. Only what has been sent, and the logs of what was done, keep the old name.
"""

from sqlalchemy.orm import Session

from ..errors import ConflictError
from ..store import dependants, fixtures, instruments
from ..store.analyses import AnalysisRow
from ..store.deliveries import DeliveryRow
from ..store.dependants import Owner
from ..store.events import emit
from ..store.fixtures import FixtureRow
from ..store.instruments import InstrumentRow
from .stored_names import Renaming


def rename_fixture(session: Session, fixture: FixtureRow, name: str) -> None:
    if (old := fixture.name) == name:
        return
    renaming = Renaming("fixture", old, name)
    dependants.hold_work(session, fixture)
    for notifier in dependants.notifiers(session, fixture):
        names = dict.fromkeys(map(renaming.name, notifier.options.fixtures or ()))
        notifier.set_options(notifier.options.model_copy(update={"fixtures": list(names)}))
    for delivery in _in_alerts(session, fixture, renaming):
        title = delivery.message["title"].replace(f"on fixture {old}:", f"on fixture {name}:", 1)
        delivery.message = delivery.message | {"title": title}
    _in_jobs(session, fixture, renaming)
    fixtures.rename(session, fixture, name)
    # Readers of either name's events must hear of it.
    emit(session, "fixture.renamed", fixture=old, name=name)
    emit(session, "fixture.changed", fixture=name)


def rename_standard(session: Session, fixture: FixtureRow, old: str, name: str) -> None:
    standard = fixture.standard(old)
    if old == name:
        return
    names = [each.name for each in fixture.standards]
    if name in names:
        raise ConflictError(f"Fixture {fixture.name!r} has a standard named {name!r} already.")
    renaming = Renaming("standard", old, name, names)
    for schedule in dependants.hold_work(session, fixture)[0]:
        schedule.settings_json = renaming.json(schedule.settings_json)
    for silence in dependants.silences(session, fixture):
        silence.standard = renaming.name(silence.standard)
    _in_alerts(session, fixture, renaming)
    _in_jobs(session, fixture, renaming)
    sweep_ids = dependants.sweep_ids(session, [standard])
    for analysis in dependants.analyses(session, fixture):
        _in_analysis(analysis, renaming, sweep_ids)
    for analysis in dependants.analyses_elsewhere(session, fixture, sweep_ids):
        _in_analysis(analysis, renaming, sweep_ids)
    for point in dependants.trend_points(session, fixture):
        point.figures = renaming.json(point.figures)
    for current in fixture.current.values():
        current.problem = renaming.sentence(current.problem)
        current.when_new = renaming.json(current.when_new)
    standard.name = name
    emit(session, "standard.renamed", fixture=fixture.name, standard=old, name=name)
    emit(session, "fixture.changed", fixture=fixture.name)


def rename_instrument(session: Session, instrument: InstrumentRow, name: str) -> None:
    if (old := instrument.name) == name:
        return
    instruments.check_name_is_free(session, name)
    dependants.hold_work(session, instrument)
    _in_jobs(session, instrument, Renaming("instrument", old, name))
    for sweep in dependants.captured_sweeps(session, instrument):
        sweep.instrument = name
    instruments.rename(session, instrument, name)
    emit(session, "instrument.renamed", instrument=old, name=name)
    emit(session, "instrument.changed", instrument=name)


def _in_alerts(session: Session, fixture: FixtureRow, renaming: Renaming) -> list[DeliveryRow]:
    """Rewrite a fixture's alerts, and the messages about them that can still change."""
    for alert in dependants.alerts(session, fixture):
        alert.open_key = renaming.key(alert.open_key)
        alert.standard = renaming.json(alert.standard, "standard")
        alert.message = renaming.sentence(alert.message)
        alert.details = renaming.json(alert.details)
    unsent = dependants.unsent_deliveries(session, fixture)
    for delivery in unsent:
        delivery.message = renaming.json(delivery.message)
    return unsent


def _in_jobs(session: Session, owner: Owner, renaming: Renaming) -> None:
    for job, run in dependants.jobs(session, owner):
        job.request, job.error = renaming.json(job.request), renaming.sentence(job.error)
        if run is not None:
            run.prompt, run.study = renaming.json(run.prompt), renaming.json(run.study)


def _in_analysis(row: AnalysisRow, renaming: Renaming, sweep_ids: set[str]) -> None:
    """It goes by the sweeps: an analysis on request may use two fixtures' standards of one name."""
    thru, lines = row.inputs["thru"], row.inputs["lines"]
    is_thru = thru["sweep_id"] in sweep_ids
    is_line = any(line["sweep_id"] in sweep_ids for line in lines)
    if is_thru:
        row.inputs = row.inputs | {"thru": renaming.json(thru)}
    if is_line:
        row.inputs = row.inputs | {"lines": renaming.json(lines)}
        row.line = renaming.name(row.line)
    if is_line or (is_thru and row.cause != "request"):
        summary, fits = renaming.json(row.stored_summary), row.stored_summary["standards"]
        # A result calls its first standard "thru", whatever the fixture calls it.
        row.stored_summary = summary | {"standards": [*fits[:1], *summary["standards"][1:]]}
