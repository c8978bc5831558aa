"""Deleting a fixture, a standard or an instrument, which comes locked.

What holds no data goes at once. Anything else is refused with an account of what would go, until
`with_data` confirms it. The event, and so the record of changes, has the same counts.
"""

from typing import Any

from sqlalchemy.orm import Session

from ..errors import ConflictError
from ..models.managing import HOW_TO_CONFIRM
from ..store import dependants, removal, schedules
from ..store.events import emit
from ..store.fixtures import FixtureRow, StandardRow
from ..store.instruments import InstrumentRow
from ..store.schedules import ScheduleRow
from . import retiring

_SINGULAR = {"analyses": "analysis", "deliveries": "delivery"}


def delete_fixture(session: Session, fixture: FixtureRow, *, with_data: bool) -> None:
    dependants.hold_work(session, fixture)
    notifiers = dependants.notifiers(session, fixture)
    doomed = removal.of_fixture(session, fixture)
    if not with_data:
        effects = [
            f"Notifier {row.name!r} would be switched off, as it hears of no other fixture."
            if row.options.fixtures == [fixture.name]
            else f"It would leave the filter of notifier {row.name!r}."
            for row in notifiers
        ]
        effects += _borrowers(session, fixture, fixture.standards)
        _ask_again(f"fixture {fixture.name!r}", doomed.counts, effects)
    for row in notifiers:
        # No filter at all would mean every fixture.
        rest = [name for name in row.options.fixtures or () if name != fixture.name]
        change = {"fixtures": rest} if rest else {"enabled": False}
        row.set_options(row.options.model_copy(update=change))
        emit(session, "notifier.changed", notifier=row.name)
    emit(session, "fixture.deleted", fixture=fixture.name, deleted=_present(doomed.counts))
    removal.remove(session, doomed)


def delete_standard(session: Session, fixture: FixtureRow, name: str, *, with_data: bool) -> None:
    standard = fixture.standard(name)
    retiring.check_can_be_spared(fixture, standard, "deleted")
    active, queued = dependants.hold_work(session, fixture)
    naming = [row for row in active if name in (row.settings.standards or ())]
    sole = [row for row in naming if row.settings.standards == [name]]
    if not with_data:
        effects = [f"Schedule {s.name!r} would go on without it." for s in naming if s not in sole]
        effects += _borrowers(session, fixture, [standard])
        counts = removal.of_standard(session, fixture, standard).counts
        _ask_again(f"standard {name!r}", counts | {"schedules": len(sole)}, effects)
    retiring.set_standard_retired(session, fixture, name, True, done="deleted")
    for job in queued:
        if job.kind == "scheduled":
            job.request = job.request | {"settings": _without(job.request["settings"], name)}
    for row in naming:
        _leave(session, row, name)
    doomed = removal.of_standard(session, fixture, standard)
    counts = _present(doomed.counts | {"schedules": len(sole)})
    emit(session, "standard.deleted", fixture=fixture.name, standard=name, deleted=counts)
    emit(session, "fixture.changed", fixture=fixture.name)
    removal.remove(session, doomed)


def delete_instrument(session: Session, instrument: InstrumentRow, *, with_data: bool) -> None:
    dependants.hold_work(session, instrument)
    doomed, name = removal.of_instrument(session, instrument), instrument.name
    if not with_data:
        effects = ["Its sweeps would stay with their fixtures."] * any(doomed.counts.values())
        if instrument.pending_restore_at is not None:
            effects.append(
                "An interrupted capture's changes to the analyzer would never be undone: check "
                "the instrument first."
            )
        _ask_again(f"instrument {name!r}", doomed.counts, effects)
    emit(session, "instrument.deleted", instrument=name, deleted=_present(doomed.counts))
    removal.remove(session, doomed)


def _ask_again(what: str, counts: dict[str, int], effects: list[str]) -> None:
    """Refuse, if anything but the record itself would be lost or changed."""
    amounts = [
        f"{count:,} {kind if count > 1 else _SINGULAR.get(kind, kind[:-1])}"
        for kind, count in _present(counts).items()
    ]
    if not amounts and not effects:
        return
    start = f"Deleting {what} cannot be undone."
    if amounts:
        listed = " and ".join(filter(None, [", ".join(amounts[:-1]), amounts[-1]]))
        start = f"Deleting {what} would also delete {listed}, for good."
    sentences = [start, *effects, "Retiring it would keep everything.", HOW_TO_CONFIRM]
    raise ConflictError(" ".join(sentences))


def _present(counts: dict[str, int]) -> dict[str, int]:
    return {kind: count for kind, count in counts.items() if count}


def _borrowers(session: Session, fixture: FixtureRow, standards: list[StandardRow]) -> list[str]:
    sweep_ids = dependants.sweep_ids(session, standards)
    rows = dependants.analyses_elsewhere(session, fixture, sweep_ids)
    return [
        f"Analyses of fixture {name!r} that used its sweeps would keep their results only."
        for name in sorted({row.fixture.name for row in rows})
    ]


def _leave(session: Session, schedule: ScheduleRow, standard: str) -> None:
    """Take a standard out of a schedule. One that named no other goes too."""
    is_sole = schedule.settings.standards == [standard]
    what = "deleted" if is_sole else "changed"
    emit(session, f"schedule.{what}", schedule=schedule.name, fixture=schedule.fixture.name)
    if is_sole:
        schedules.remove(session, schedule)
    else:
        schedule.settings_json = _without(schedule.settings_json, standard)


def _without(settings: dict[str, Any], standard: str) -> dict[str, Any]:
    rest = [name for name in settings["standards"] or () if name != standard]
    return settings | {"standards": rest} if rest else settings
