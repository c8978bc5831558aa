"""Keeping long calculations out of SQLite's one write lock.

A change runs in a single transaction, and only inside it is it known what must be calculated. So a
transaction that meets too much work notes it and is rolled back. The work is then done with no lock
held, and the change runs again and finds its results. A result is looked up by all that it depends
on, so whatever another writer did meanwhile, none is used for other inputs than its own.

PostgreSQL locks one fixture at a time, and needs none of this.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from . import sweep_data
from .database import Database

Result = TypeVar("Result")

# About what the bookkeeping of a few sweeps takes anyway, which each further pass repeats.
LOCKED_WORK_S = 0.1
# A kit's lines, then the kit, then their wear baselines; and one to spare for a rival's change.
_PASSES = 4
_PLAN = "postponing"


class PostponedError(Exception):
    """The result is not there yet. Nothing that this transaction does will be kept."""


@dataclass
class _Plan:
    # Each result, or the exception that took its place.
    results: dict[Hashable, Any]
    left_s: float
    waiting: dict[Hashable, Callable[[Session], Any]] = field(default_factory=dict)


def write(
    database: Database, change: Callable[[Session], Result], known: Mapping[Any, Any] | None = None
) -> Result:
    """Commit a change as `database.write` does. It may be run several times, and is kept once.

    `known` are results that it will probably ask for, by their keys.
    """
    results: dict[Hashable, Any] = dict(known or {})
    for _ in range(_PASSES if database.is_sqlite else 0):
        plan, unstored = _Plan(results, LOCKED_WORK_S), {}
        try:
            with database.write() as session:
                session.info[_PLAN], unstored = plan, sweep_data.new_in(session)
                outcome = change(session)
                if plan.waiting:
                    raise PostponedError
            return outcome
        except Exception:
            if not plan.waiting:
                raise
        for key, work in plan.waiting.items():
            with database.read() as session:
                sweep_data.new_in(session).update(unstored)
                results[key] = _attempt(session, work)
    with database.write() as session:
        if results:
            session.info[_PLAN] = _Plan(results, float("inf"))
        return change(session)


def result_of(
    session: Session, key: Hashable, expected_s: float, work: Callable[[Session], Result]
) -> Result:
    """Return what `work` gives, which must follow from `key` alone; or raise `PostponedError`."""
    plan: _Plan | None = session.info.get(_PLAN)
    if plan is None:
        return work(session)
    if key not in plan.results:
        plan.left_s -= expected_s
        if plan.left_s < 0:
            plan.waiting[key] = work
            raise PostponedError
        plan.results[key] = _attempt(session, work)
    if isinstance(result := plan.results[key], Exception):
        raise result
    return result


def _attempt(session: Session, work: Callable[[Session], Any]) -> Any:
    try:
        return work(session)
    except SQLAlchemyError:
        raise
    except Exception as error:
        return error
