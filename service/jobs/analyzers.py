"""Talking to a registered analyzer, and leaving it as the operator set it across a crash."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from datetime import timedelta
from functools import partial
from typing import Any

from sqlalchemy.orm import Session

from ...core.errors import InputError
from ...core.mixed_mode import find_pairs, format_pairs
from ...drivers import (
    Analyzer,
    InstrumentRefusalError,
    RestoreError,
    SweepSettings,
    connect,
    send_commands,
)
from ..errors import UnavailableError
from ..models.fixtures import Selection
from ..models.instruments import InstrumentSettings, Stimulus
from ..settings import Settings
from ..store import instruments
from ..store.base import now
from ..store.instruments import InstrumentRow
from ..store.new_sweeps import NewSweep
from ..store.pair_modes import Choice, mode_of
from . import execution
from .engine import Context

# After this long the operator may have set the analyzer up anew, and must not be overruled.
RESTORE_WITHIN = timedelta(hours=1)


@contextmanager
def reach(
    instrument: InstrumentSettings, settings: Settings, *, four_ports: bool = False
) -> Iterator[Analyzer]:
    with connect(
        instrument.resource,
        driver=instrument.driver,
        channel=instrument.channel,
        ports=instrument.four_ports if four_ports else instrument.ports,
        visa_library=settings.visa_library,
        timeout_s=instrument.timeout_s,
        max_power_dbm=instrument.max_power_dbm,
    ) as vna:
        yield vna


def select_standard(
    context: Context, instrument: InstrumentRow, standard_id: str, selection: Selection
) -> None:
    """Connect a standard with its SCPI commands."""
    note = partial(instruments.note_connected, instrument=instrument, selected=True)
    execution.write(context, partial(note, standard_id=None))  # unknown, should the commands fail
    execution.check_sole_holder(context)
    send_commands(
        selection.resource or instrument.settings.resource,
        selection.commands,
        visa_library=context.settings.visa_library,
        timeout_s=instrument.settings.timeout_s,
    )
    context.pause(selection.settle_s)
    execution.write(context, partial(note, standard_id=standard_id))


def measure(
    context: Context,
    instrument: InstrumentRow,
    standard: str,
    stimulus: Stimulus,
    *,
    choice: Choice,
    reconnected: bool,
    should_stop: Callable[[], bool],
    warnings: Sequence[str] = (),
) -> NewSweep:
    """Take one sweep of what is connected. `warnings` are added to the sweep's own."""
    execution.check_sole_holder(context)
    warnings = list(warnings)
    with reach(instrument.settings, context.settings, four_ports=bool(choice.mode)) as vna:
        new = None
        try:
            with vna.preserving_setup(journal=partial(_keep_journal, context, instrument)):
                vna.configure(SweepSettings(**stimulus.model_dump()))
                data = _acquire(vna, choice, should_stop)
                new = NewSweep(
                    **data,
                    standard=standard,
                    source="capture",
                    reconnected=reconnected,
                    instrument=instrument.name,
                    identity=vna.identity.text,
                    settings={"family": vna.family, **asdict(vna.read_back)},
                )
        except RestoreError as error:
            if new is None:
                raise
            warnings.append(str(error))
    return replace(new, sweep=replace(new.sweep, warnings=(*new.sweep.warnings, *warnings)))


def _acquire(vna: Analyzer, choice: Choice, should_stop: Callable[[], bool]) -> dict[str, Any]:
    """Return the fields of `NewSweep` that hold the data."""
    if choice.mode is None:
        return {"sweep": vna.acquire(cancelled=should_stop)}
    four_port = vna.acquire_four_port(cancelled=should_stop)
    pairs = find_pairs(four_port)
    sweep = mode_of(four_port, choice.mode, choice.pairs, pairs and format_pairs(pairs))
    return {"sweep": sweep, "four_port": four_port, "mode": choice.mode, "pairs": pairs}


def restore_interrupted(context: Context, instrument: InstrumentRow) -> list[str]:
    """Undo what an interrupted capture changed on this analyzer. Return any warnings."""
    with context.database.read() as session:
        rows = instruments.sharing(session, instrument.queue)
    execution.check_sole_holder(context)
    warnings = []
    for row in rows:
        if row.pending_restore_at is None:
            continue
        if now() - row.pending_restore_at < RESTORE_WITHIN:
            with reach(row.settings, context.settings) as vna:
                warnings += _restore(vna, row.pending_restore)
        else:
            warnings.append(
                f"A capture was interrupted on {row.pending_restore_at:%Y-%m-%d at %H:%M} UTC, too "
                "long ago to undo its changes safely. Check the analyzer's traces and trigger."
            )
        _keep_journal(context, row, None)
    return warnings


def note_seen(session: Session, name: str, identity: str | None, family: str | None) -> None:
    row = instruments.get(session, name)
    row.identity, row.family, row.seen_at = identity, family, now()


def _restore(vna: Analyzer, saved: Any) -> list[str]:
    """Restore, or say why not where trying again could not help."""
    try:
        vna.restore(saved)
    except InputError as error:  # another analyzer has the address now
        return [f"An interrupted capture's changes could not be undone. {error}"]
    except RestoreError as error:
        if not isinstance(error.__cause__, InstrumentRefusalError):
            raise
        return [str(error)]
    return []


def _keep_journal(context: Context, instrument: InstrumentRow, undo: Any) -> None:
    try:
        with context.database.write() as session:
            row = instruments.get(session, instrument.name)
            row.pending_restore, row.pending_restore_at = undo, (None if undo is None else now())
    except UnavailableError:
        # Changing the analyzer without a journal is refused. Failing to clear one must not cost
        # the sweep, and undoing twice does no harm.
        if undo is not None:
            raise
