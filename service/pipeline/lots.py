"""Samples against their fixture's loss limits, one by one and as a lot."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from statistics import fmean, stdev
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from ...core.errors import LimitError
from ...core.loss_limits import LimitCheck, check_limits, overall
from ...core.stored import Curves, Summary
from ..errors import NotFoundError, UnavailableError
from ..models.common import Page
from ..models.lots import MAX_LOT_SAMPLES, LossLimit, Lot, LotStatistics, Sample, SampleQuery
from ..store import analyses, fixtures, samples
from ..store.database import Database
from ..store.fixtures import FixtureRow
from ..store.samples import SampleRow
from ..store.sweeps import sample_id_of
from . import sample_analyses

_INCOMPLETE = "It needs a sweep of the thru and one of a line, with no servicing between them."
# How often a reading starts again, where the bench keeps changing under it.
_ATTEMPTS = 5
# More than a chart has room for, where a whole lot is overlaid.
_CURVE_POINTS, _LOT_POINTS = 400, 100_000

Reading = tuple[Session, FixtureRow, list[SampleRow]]


def page(database: Database, name: str, query: SampleQuery) -> Page[Sample]:
    cursors: list[str | None] = []

    def find(session: Session, fixture: FixtureRow) -> list[SampleRow]:
        rows = samples.page(session, fixture, query)
        cursors.append(rows.next)
        return rows.items

    with _up_to_date(database, name, find) as (session, fixture, rows):
        limits = fixture.settings.limits
        items = [_judged(row, _curves(session, row), limits) for row in rows]
    return Page(items=items, next=cursors[-1])


def lot(database: Database, name: str, lot: str) -> Lot:
    with _up_to_date(database, name, _finder(lot)) as (session, fixture, rows):
        limits = fixture.settings.limits
        judged = [_judged(row, _curves(session, row), limits) for row in rows]
    results = [sample.result for sample in judged]
    return Lot(
        name=lot,
        fixture=name,
        passed=results.count("pass"),
        failed=results.count("fail"),
        undecided=results.count("undecided"),
        statistics=[_statistics(limit, place, judged) for place, limit in enumerate(limits)],
        samples=judged,
    )


def curves(database: Database, name: str, lot: str) -> dict[str, Any]:
    """Return `LotCurves`, with arrays."""
    with _up_to_date(database, name, _finder(lot)) as (session, fixture, rows):
        limits, points = fixture.settings.limits, min(_CURVE_POINTS, _LOT_POINTS // len(rows))
        found = [
            {"name": row.name, "result": _judged(row, own, limits).result} | _thinned(own, points)
            for row in rows
            if (own := _curves(session, row)) and row.analysis and row.analysis.summary["plausible"]
        ]
    return {"limits": [limit.model_dump() for limit in limits], "samples": found}


def is_superseded(database: Database, analysis: Summary) -> bool:
    """Say whether an analysis, as the API gives it, is of a sample that another now speaks for."""
    if not (name := analysis["inputs"].get("sample")):
        return False

    def find(session: Session, fixture: FixtureRow) -> list[SampleRow]:
        row = samples.find(session, sample_id_of(fixture, name, analysis["inputs"]["lot"]))
        return [row] if row else []

    with _up_to_date(database, analysis["fixture"], find) as (_, _, rows):
        return not any(row.analysis_id == analysis["id"] for row in rows)


@contextmanager
def _up_to_date(
    database: Database, name: str, find: Callable[[Session, FixtureRow], list[SampleRow]]
) -> Iterator[Reading]:
    for _ in range(_ATTEMPTS):
        with database.snapshot() as session:
            fixture = fixtures.get(session, name)
            rows = find(session, fixture)
            if not (outdated := sample_analyses.outdated(fixture, rows)):
                yield session, fixture, rows
                return
        sample_analyses.catch_up(database, name, outdated)
    raise UnavailableError(
        "The samples are being judged anew, as the bench is measured. Try again."
    )


def _finder(lot: str) -> Callable[[Session, FixtureRow], list[SampleRow]]:
    def find(session: Session, fixture: FixtureRow) -> list[SampleRow]:
        rows = samples.of_lot(session, fixture, lot, MAX_LOT_SAMPLES + 1)
        if not rows:
            raise NotFoundError(f"Fixture {fixture.name!r} has no sample of a lot {lot!r}.")
        if len(rows) > MAX_LOT_SAMPLES:
            raise LimitError(
                f"A lot is shown whole up to {MAX_LOT_SAMPLES:,} samples. Read this one page by "
                "page, from the fixture's samples."
            )
        return rows

    return find


def _curves(session: Session, row: SampleRow) -> Curves | None:
    return row.analysis and analyses.curves(session, row.analysis)


def _judged(row: SampleRow, curves: Curves | None, limits: list[LossLimit]) -> Sample:
    summary = row.analysis.summary if row.analysis else None
    if summary and curves:
        checks = check_limits(curves, summary, limits)
        result, reason = overall(checks, summary)
    else:
        result, reason = "undecided", row.problem or _INCOMPLETE
        checks = [LimitCheck(**limit.model_dump(), reason=reason) for limit in limits]
    return Sample.model_validate(
        {
            "name": row.name,
            "lot": row.lot,
            "result": result,
            "reason": reason,
            "checks": checks,
            "measured_at": row.measured_at,
            "analysis_id": row.analysis_id,
            "verdict": summary and summary["verdict"],
            "repeatability_source": summary and summary["repeatability_source"],
        }
    )


def _statistics(limit: LossLimit, place: int, judged: list[Sample]) -> LotStatistics:
    checks = [sample.checks[place] for sample in judged]
    losses = [c.loss_db_per_m for c in checks if c.trusted and c.loss_db_per_m is not None]
    return LotStatistics(
        **limit.model_dump(),
        samples=len(losses),
        mean_db_per_m=fmean(losses) if losses else None,
        std_db_per_m=stdev(losses) if len(losses) > 1 else None,
        lowest_db_per_m=min(losses, default=None),
        highest_db_per_m=max(losses, default=None),
    )


def _thinned(curves: Curves, points: int) -> dict[str, Any]:
    """Keep the greatest loss of each stretch, which is the one that a limit is about."""
    loss = curves["loss_db_per_m"]
    step = -(-loss.size // points)
    padded = np.pad(np.nan_to_num(loss, nan=-np.inf), (0, -loss.size % step), "edge")
    kept = np.arange(0, loss.size, step) + padded.reshape(-1, step).argmax(axis=1)
    return {name: curves[name][kept] for name in ("frequency_hz", "loss_db_per_m", "trusted")}
