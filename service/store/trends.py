"""A few figures from each analysis of a fixture's latest sweeps. They outlive the analysis."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import ForeignKey, Index, Row, delete, literal, select, tuple_, update
from sqlalchemy.orm import Mapped, Session, mapped_column

from ...core.errors import InputError
from ..models.trends import TrendQuery
from . import direct
from .base import Record, UtcTime
from .fixtures import FixtureRow
from .sweeps import SweepRow

Point = Row[*tuple[Any, ...]]

_EPOCH = datetime.min.replace(tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


class TrendRow(Record):
    __tablename__ = "trend_points"
    __table_args__ = (
        Index("ix_trend_points_all", "fixture_id", "scope", "history", "measured_at", "seq"),
        Index(
            "ix_trend_points_thin",
            "fixture_id",
            "scope",
            "history",
            "landmark",
            "measured_at",
            "seq",
        ),
    )

    fixture_id: Mapped[str] = mapped_column(ForeignKey("fixtures.id"))
    scope: Mapped[str]
    history: Mapped[int]
    measured_at: Mapped[datetime]
    analysis_id: Mapped[str | None] = mapped_column(
        ForeignKey("analyses.id", ondelete="SET NULL"), index=True
    )
    # Whether a thinned trend keeps it.
    landmark: Mapped[bool]
    # The sweeps that it rests on, as `marks`, and how many of each kind are excluded now.
    sweeps: Mapped[str]
    repeats: Mapped[str]
    # The mark of the last of `sweeps` to be measured. A sweep is that of one point in a scope.
    newest: Mapped[str | None]
    excluded_sweeps: Mapped[int] = mapped_column(default=0)
    excluded_repeats: Mapped[int] = mapped_column(default=0)
    figures: Mapped[dict[str, Any]]


class NewPoint(NamedTuple):
    """The columns that say what a point is of."""

    fixture_id: str
    scope: str
    history: int
    measured_at: datetime
    analysis_id: str
    sweeps: str
    newest: str
    repeats: str


def marks(sweep_ids: Iterable[str]) -> str:
    """Return text in which each of these sweeps can be searched for. 64 bits tell them apart."""
    return " ".join(id[-16:] for id in sweep_ids)


def remove_same(session: Session, point: NewPoint) -> list[TrendRow]:
    """Remove and return the points that were made for the same sweep as `point`."""
    same = delete(TrendRow).where(
        TrendRow.fixture_id == point.fixture_id,
        TrendRow.scope == point.scope,
        TrendRow.history == point.history,
        TrendRow.measured_at == point.measured_at,
        (TrendRow.sweeps == point.sweeps) | (TrendRow.newest == point.newest),
    )
    return list(session.scalars(same.returning(TrendRow)))


def note_exclusion(session: Session, sweep: SweepRow, excluded: bool) -> None:
    """Count a sweep that has just been excluded, or taken back in, against its points."""
    later = (TrendRow.fixture_id == sweep.fixture_id, TrendRow.history == sweep.history)
    for used, count in (
        (TrendRow.sweeps, TrendRow.excluded_sweeps),
        (TrendRow.repeats, TrendRow.excluded_repeats),
    ):
        points = update(TrendRow).where(*later, used.contains(marks([sweep.id])))
        session.execute(
            points.values({count: count + (1 if excluded else -1)}),
            execution_options={"synchronize_session": False},
        )


def forget_sweep(session: Session, sweep: SweepRow) -> None:
    """Remove the points that show a sweep at a time when it was not measured."""
    own = (TrendRow.fixture_id == sweep.fixture_id, TrendRow.history == sweep.history)
    session.execute(delete(TrendRow).where(*own, TrendRow.sweeps.contains(marks([sweep.id]))))


def split(session: Session, fixture: FixtureRow, history: int, at: datetime) -> None:
    """Give a history that began in the past the points of its sweeps.

    A pair from both sides of the servicing has no point; repeats from before it count as excluded.
    """
    moved = select(SweepRow.id, SweepRow.measured_at).where(
        SweepRow.fixture_id == fixture.id, SweepRow.placed_at >= at, SweepRow.history == history
    )
    found = session.execute(moved).all()
    if not found:
        return
    own = set(marks(id for id, _ in found).split())
    points = select(TrendRow).where(
        TrendRow.fixture_id == fixture.id,
        TrendRow.history == history - 1,
        TrendRow.measured_at >= min(measured_at for _, measured_at in found),
    )
    for point in session.scalars(points).all():
        used = set(point.sweeps.split())
        if used <= own:
            point.history = history
            point.excluded_repeats += not set(point.repeats.split()) <= own
        elif used & own:
            session.delete(point)


def page(
    session: Session, fixture: FixtureRow, scope: str, query: TrendQuery, limit: int
) -> list[Point]:
    """Return up to `limit` points, newest first. The cost follows `limit`, not the store's size."""
    point = TrendRow
    found = select(
        point.seq,
        point.history,
        point.measured_at,
        point.analysis_id,
        point.excluded_repeats,
        point.figures,
    ).where(point.fixture_id == fixture.id, point.scope == scope, point.excluded_sweeps == 0)
    if query.thin:
        found = found.where(point.landmark == True)  # noqa: E712 (an equality can use the index)
    if query.since:
        found = found.where(point.measured_at >= query.since)
    if query.until:
        found = found.where(point.measured_at <= query.until)
    found = found.order_by(point.measured_at.desc(), point.seq.desc())
    after = _place(query.cursor) if query.cursor else None
    every = range(fixture.history, 0, -1)
    rows: list[Point] = []
    for history in every if query.history == "all" else [query.history or fixture.history]:
        if len(rows) == limit or (after and history > after[0]):
            continue
        part = found.where(point.history == history).limit(limit - len(rows))
        if after and history == after[0]:
            place = tuple_(literal(after[1], UtcTime), literal(after[2]))
            part = part.where(tuple_(point.measured_at, point.seq) < place)
        rows.extend(session.execute(part))
    return rows


def cursor_after(row: Point) -> str:
    return f"{row.history}_{(row.measured_at - _EPOCH) // _MICROSECOND}_{row.seq}"


def add(session: Session, point: NewPoint, figures: dict[str, Any], *, landmark: bool) -> None:
    direct.append(session, TrendRow, dict(point._asdict(), figures=figures, landmark=landmark))


def _place(cursor: str) -> tuple[int, datetime, int]:
    history, microseconds, seq = map(int, cursor.split("_"))
    try:
        return history, _EPOCH + microseconds * _MICROSECOND, seq
    except OverflowError:
        raise InputError("The cursor is not the `next` of a page of this trend.") from None
