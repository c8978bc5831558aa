"""The one way in which any job takes a sweep: restore, select, measure, store."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from sqlalchemy.orm import Session

from ..models.instruments import Stimulus
from ..store import jobs
from ..store.fixtures import StandardRow
from ..store.instruments import InstrumentRow
from ..store.new_sweeps import NewSweep
from ..store.pair_modes import Choice, choice_of
from . import analyzers, execution, sweep_storage
from .engine import Context


def take_sweep(
    context: Context,
    job_id: str,
    instrument: InstrumentRow,
    standard: StandardRow,
    stimulus: Stimulus,
    *,
    select: bool,
    reconnected: bool,
    store: Callable[[NewSweep, Session], None],
    check: Callable[[], None] = lambda: None,
) -> NewSweep:
    """Take one sweep, and hand it to `store` in a transaction that may be tried many times.

    `select` connects the standard first, if it has commands for that. `check` may refuse the
    sweep by raising, once the analyzer is as its operator left it.
    """
    should_stop = execution.stop_check(context, job_id)
    with context.database.read() as session:
        job = jobs.get(session, job_id)
        choice = choice_of(job.fixture) if job.fixture else Choice()
    warnings: list[str] = []
    with execution.using_instrument(context):
        prepare(context, instrument, standard, select=select, warn=warnings.extend)
        check()
        new = analyzers.measure(
            context,
            instrument,
            standard.name,
            stimulus,
            choice=choice,
            reconnected=reconnected,
            should_stop=should_stop,
            warnings=warnings,
        )
        new = replace(new, sample=job.request.get("sample"), lot=job.request.get("lot"))
        sweep_storage.keep(context, new, partial(store, new))
    return new


def prepare(
    context: Context,
    instrument: InstrumentRow,
    standard: StandardRow,
    *,
    select: bool,
    warn: Callable[[list[str]], None],
) -> None:
    """Undo what an interrupted job changed, then select. Call it while `using_instrument`."""
    if warnings := analyzers.restore_interrupted(context, instrument):
        warn(warnings)
    if select and (selection := standard.selection):
        analyzers.select_standard(context, instrument, standard.id, selection)
