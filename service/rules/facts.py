"""Gathering from the store what the rules need to know of a fixture."""

from collections.abc import Mapping

from sqlalchemy.orm import Session

from ...core.drift import Chart, Reference
from ..findings.facts import Charted, LineOutcome, Result
from ..store import analyses, drift
from ..store.analyses import CurrentRow
from ..store.fixtures import FixtureRow, StandardRow


def results(current: Mapping[str, CurrentRow]) -> list[Result]:
    return [Result(row.summary, row.line, row.id) for row in analyses.speaking(current)]


def lines(fixture: FixtureRow) -> list[LineOutcome]:
    outcomes = []
    for line in fixture.of_kind("line"):
        if (pair := fixture.current.get(line.id)) is None:
            continue
        if (made := pair.analysis) is None:
            outcomes.append(LineOutcome(line.name, pair.problem, {}, None))
            continue
        used = (made.inputs["thru"], *made.inputs["lines"])
        sweep_ids = {each["standard"]: each["sweep_id"] for each in used}
        outcomes.append(
            LineOutcome(line.name, made.summary["implausible_reason"], sweep_ids, made.id)
        )
    return outcomes


def charts(session: Session, fixture: FixtureRow) -> list[Charted]:
    baselines = drift.baselines_of(session, fixture)
    return [
        Charted(
            standard.name,
            standard.kind,
            drift.unpack(Chart, row.chart),
            drift.unpack(Reference, row.reference),
            _analysis_of(standard, fixture.current),
        )
        for standard in fixture.standards
        if (row := baselines.get(standard.id)) and row.chart and row.reference
    ]


def _analysis_of(standard: StandardRow, current: Mapping[str, CurrentRow]) -> str | None:
    """Return an analysis of a standard's latest sweep. An alert that names it keeps the sweep."""
    pairs = current.values() if standard.kind == "thru" else [current.get(standard.id)]
    made = [pair.analysis for pair in pairs if pair and pair.analysis]
    return max(made, key=lambda analysis: analysis.seq).id if made else None
