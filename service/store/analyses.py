"""Analyses, whose results never change, and which of them speak for each fixture now."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, select
from sqlalchemy.orm import Mapped, Session, mapped_column, relationship
from sqlalchemy.orm.attributes import set_committed_value

from ...core.arrays import FloatArray
from ...core.stored import Summary, current_curves, current_summary, curves_to_store
from ..errors import NotFoundError
from ..models.analyses import AnalysisQuery
from . import blobs, direct, lookup
from .base import Base, Record
from .blobs import Blob
from .events import emit
from .fixtures import FixtureRow

# An analysis's scope is the id of its line, or this for all of a fixture's lines together.
KIT = "kit"


class AnalysisRow(Record):
    __tablename__ = "analyses"
    __table_args__ = (
        Index(None, "fixture_id", "seq"),
        Index(None, "fixture_id", "scope", "seq"),
    )

    fixture_id: Mapped[str] = mapped_column(ForeignKey("fixtures.id"))
    scope: Mapped[str]
    history: Mapped[int]
    # The fixture's count of connections when the analysis was made.
    connections: Mapped[int]
    cause: Mapped[str]
    line: Mapped[str | None]
    measured_at: Mapped[datetime]
    inputs: Mapped[dict[str, Any]]
    settings: Mapped[dict[str, Any]]
    stored_summary: Mapped[dict[str, Any]] = mapped_column("summary")
    halfwave_version: Mapped[str]

    fixture: Mapped[FixtureRow] = relationship()

    @property
    def summary(self) -> Summary:
        """The summary in this release's form, whichever release stored it."""
        return current_summary(self.stored_summary)

    def public(self) -> dict[str, Any]:
        """Return all but the per-point arrays, as JSON."""
        return dict(self.summary) | {
            "id": self.id,
            "fixture": self.fixture.name,
            "line": self.line,
            "history": self.history,
            "cause": self.cause,
            "created_at": self.created_at.isoformat().replace("+00:00", "Z"),
            "measured_at": self.measured_at.isoformat().replace("+00:00", "Z"),
            "inputs": dict.fromkeys(("sample", "lot", "mode", "pairs")) | self.inputs,
            "settings": self.settings,
            "halfwave_version": self.halfwave_version,
        }


class AnalysisBlobRow(Base):
    __tablename__ = "analysis_blobs"

    analysis_id: Mapped[str] = mapped_column(
        ForeignKey("analyses.id", ondelete="CASCADE"), primary_key=True
    )
    sha256: Mapped[str]
    data: Mapped[bytes]


class CurrentRow(Base):
    """The analysis of a scope's latest sweeps, or else the reason why there can be none."""

    __tablename__ = "current_analyses"

    fixture_id: Mapped[str] = mapped_column(ForeignKey("fixtures.id"), primary_key=True)
    scope: Mapped[str] = mapped_column(primary_key=True)
    analysis_id: Mapped[str | None] = mapped_column(ForeignKey("analyses.id"), index=True)
    problem: Mapped[str | None]
    # A cache of what `core.wear` compares with: see `pipeline.wear_baselines`.
    when_new: Mapped[dict[str, Any] | None]

    analysis: Mapped[AnalysisRow | None] = relationship(lazy="joined")


def pack(curves: Mapping[str, FloatArray]) -> Blob:
    return Blob.of(blobs.pack(curves_to_store(curves)))


def add(session: Session, row: AnalysisRow, packed: Blob) -> AnalysisRow:
    row.fixture_id = row.fixture.id
    direct.add(session, row)
    direct.append(session, AnalysisBlobRow, dict(packed._asdict(), analysis_id=row.id))
    emit(session, "analysis.stored", id=row.id, fixture=row.fixture.name, line=row.line)
    return row


def get(session: Session, id: str) -> AnalysisRow:
    return lookup.by_id(session, AnalysisRow, id, "analysis")


def curves(session: Session, row: AnalysisRow) -> dict[str, FloatArray]:
    blob = AnalysisBlobRow
    query = select(blob.data, blob.sha256).where(blob.analysis_id == row.id)
    data, sha256 = session.execute(query.execution_options(binary=True)).one()
    return current_curves(blobs.decode(blobs.verified(data, sha256, f"analysis {row.id}")))


def set_current(
    session: Session,
    fixture: FixtureRow,
    scope: str,
    outcome: AnalysisRow | str | None,
    when_new: dict[str, Any] | None = None,
) -> None:
    """Record a scope's analysis, the reason why it has none, or (None) that it lacks sweeps."""
    if outcome is None:
        fixture.current.pop(scope, None)
        return
    made, problem = (None, outcome) if isinstance(outcome, str) else (outcome, None)
    values = {"problem": problem, "when_new": when_new or None}
    if row := fixture.current.get(scope):
        direct.update(session, row, analysis_id=made and made.id, **values)
        set_committed_value(row, "analysis", made)
    else:
        fixture.current[scope] = CurrentRow(scope=scope, analysis=made, **values)


def latest(fixture: FixtureRow, line: str | None = None) -> AnalysisRow:
    """Return the analysis of the latest sweeps, and never an older one in its place."""
    rows = fixture.current
    if line is not None:
        if fixture.standard(line).retired:
            raise NotFoundError(f"Line {line!r} is retired, so it has only its earlier analyses.")
        row = rows.get(fixture.standard(line).id)
    else:
        row = rows.get(KIT) or max(rows.values(), key=_usefulness, default=None)
    if row is None:
        needed = f"line {line!r}" if line else "a line"
        raise NotFoundError(
            f"Fixture {fixture.name!r} has no analysis yet. It needs a sweep of the thru and one "
            f"of {needed}."
        )
    if row.analysis is None:
        raise NotFoundError(
            f"The latest sweeps of fixture {fixture.name!r} cannot be analysed. {row.problem}"
        )
    return row.analysis


def speaking(current: Mapping[str, CurrentRow]) -> list[AnalysisRow]:
    """Return what a fixture is judged by: its multiline result, or else each usable line's own."""
    rows = [current[KIT]] if is_sound(current.get(KIT)) else current.values()
    return [row.analysis for row in rows if row.analysis and is_sound(row)]


def is_sound(row: CurrentRow | None) -> bool:
    return row is not None and row.analysis is not None and row.analysis.summary["plausible"]


def page(session: Session, fixture: FixtureRow, query: AnalysisQuery) -> lookup.Rows[AnalysisRow]:
    filters = [AnalysisRow.fixture_id == fixture.id]
    if query.line:
        filters.append(AnalysisRow.scope == fixture.standard(query.line).id)
    return lookup.page(session, AnalysisRow, query, *filters)


def current_of(session: Session, fixture_ids: list[str]) -> dict[str, dict[str, CurrentRow]]:
    """Return what is current, by the id of its fixture and by its scope."""
    query = select(CurrentRow).where(CurrentRow.fixture_id.in_(fixture_ids))
    found: dict[str, dict[str, CurrentRow]] = defaultdict(dict)
    for row in session.scalars(query):
        found[row.fixture_id][row.scope] = row
    return found


def current_summaries(session: Session) -> Iterable[tuple[str, str | None, dict[str, Any]]]:
    """Return the fixture, the line and the summary of each line's current analysis."""
    return session.execute(
        select(FixtureRow.name, AnalysisRow.line, AnalysisRow.stored_summary)
        .select_from(CurrentRow)
        .join(CurrentRow.analysis)
        .join(FixtureRow, FixtureRow.id == CurrentRow.fixture_id)
        .where(CurrentRow.scope != KIT)
    )


def inputs_after(
    session: Session, fixture: FixtureRow, seq: int
) -> Iterable[tuple[int, str, dict[str, Any]]]:
    """Return the `seq`, id and inputs of the later analyses that may use a fixture's sweeps."""
    # An analysis on request may take its thru from another fixture.
    related = (AnalysisRow.fixture_id == fixture.id) | (AnalysisRow.cause == "request")
    query = select(AnalysisRow.seq, AnalysisRow.id, AnalysisRow.inputs)
    query = query.where(related, AnalysisRow.seq > seq).order_by(AnalysisRow.seq)
    return session.execute(query.execution_options(yield_per=500))


def count(session: Session) -> int:
    return lookup.count(session, AnalysisRow)


def every(session: Session) -> Iterable[AnalysisRow]:
    return lookup.every(session, AnalysisRow)


def every_blob(session: Session) -> Iterable[tuple[str, str | None, bytes | None]]:
    """Return each analysis's id, with the digest and the unverified bytes of its curves, if any."""
    blob = AnalysisBlobRow
    query = select(AnalysisRow.id, blob.sha256, blob.data).outerjoin(blob)
    return session.execute(query.execution_options(yield_per=4))


def _usefulness(row: CurrentRow) -> tuple[bool, float, int]:
    made = row.analysis
    return (is_sound(row), made.measured_at.timestamp(), made.seq) if made else (False, 0, 0)
