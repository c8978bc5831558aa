"""Which sweeps a drift chart rests on, and the chart that follows from them. It stores nothing."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
from sqlalchemy.orm import Session

from ...core.arrays import ComplexArray
from ...core.drift import Chart, Levels, Reference
from ...core.errors import HalfwaveError, InputError
from ...core.sweep import Sweep
from ..findings.drift import verdict
from ..store import sweep_data, sweeps
from ..store.fixtures import FixtureRow, StandardRow
from ..store.sweeps import SweepRow, by_place
from .inputs import other_analyzer

AUTOMATIC_SWEEPS = 5
# A rebuilt chart has points for this many sweeps. It is led up to them by a few more, and by the
# few others that a chart remembers for long.
REDRAWN = 100
FEW = 25
_MOST_SETUPS = 16
# A baseline is chosen among the first sweeps of a set-up, of which some may be unfit.
_CANDIDATES = 25


@dataclass
class Compared:
    """A baseline's sweeps, and each one's Δ against the first. `problem` says why it has none."""

    rows: list[SweepRow] = field(default_factory=list)
    reference: Reference | None = None
    deltas: list[ComplexArray] = field(default_factory=list)
    problem: str | None = None


@dataclass
class Drawing:
    """A chart as it is led from sweep to sweep. `first` is the baseline's first sweep."""

    reference: Reference
    chart: Chart
    first: SweepRow
    connection: int | None
    set_aside: int = 0
    problem: str | None = None
    points: list[tuple[SweepRow, float, Levels]] = field(default_factory=list)

    def take(self, session: Session, row: SweepRow, sweep: Sweep | None, *, drawn: bool) -> None:
        try:
            delta = _delta(session, self.reference, self.first, row, sweep)
        except HalfwaveError as error:
            self.set_aside += 1
            self.problem = f"Sweep {row.id} cannot be compared with the baseline. {error}"
            return
        self.chart = self.chart.after(delta, reconnected=row.connection != self.connection)
        self.connection, self.set_aside, self.problem = row.connection, 0, None
        if drawn:
            size = float(np.abs(delta - self.chart.centre).max())
            self.points.append((row, size, self.chart.levels()))

    def is_in_use(self, fixture: FixtureRow) -> bool:
        """A new grid or analyzer gets a new baseline, but that must not be what ends an alert."""
        if self.set_aside < AUTOMATIC_SWEEPS:
            return True
        judged = verdict(self.chart, fixture.settings.rules.drift)
        return judged is not None and judged[0] != "clear"


def compare(
    session: Session, fixture: FixtureRow, rows: list[SweepRow], *, choose: int | None = None
) -> Compared:
    """Compare all of `rows`; or `choose` so many, passing over those that cannot be compared."""
    found = Compared()
    for row in rows:
        try:
            sweep = sweep_data.load(session, row)
            reference = found.reference or Reference.of(sweep, fixture.settings.band_hz)
            found.deltas.append(_delta(session, reference, (found.rows or [row])[0], row, sweep))
        except HalfwaveError as error:
            found.problem = f"Sweep {row.id} cannot be in the baseline. {error}"
            if choose is None:
                break
        else:
            found.reference, found.problem = reference, None
            found.rows.append(row)
            if len(found.rows) == choose:
                break
    return found


def automatic(
    session: Session, fixture: FixtureRow, standard: StandardRow
) -> tuple[Compared, Drawing | None]:
    """Return the oldest baseline that is complete and in use; or else the one being learnt.

    Each grid and analyzer offers one: its first sweeps in this history.
    """
    latest = sweeps.latest(session, fixture, standard)
    learning = Compared()
    for rows in _offers(session, fixture, standard, latest):
        found = compare(session, fixture, rows, choose=AUTOMATIC_SWEEPS)
        if len(found.rows) == AUTOMATIC_SWEEPS:
            drawing = replay(session, fixture, found, vouched=False)
            if drawing.is_in_use(fixture):
                return found, drawing
        elif latest and rows[0].setup == latest.setup:
            learning = found
    return learning, None


def replay(session: Session, fixture: FixtureRow, baseline: Compared, *, vouched: bool) -> Drawing:
    """Draw the chart of a complete baseline from a bounded number of sweeps."""
    rows = baseline.rows
    assert baseline.reference is not None
    pairs = groupby(zip(rows, baseline.deltas, strict=True), key=lambda pair: pair[0].connection)
    chart = Chart.of([[delta for _, delta in group] for _, group in pairs], vouched=vouched)
    drawing = Drawing(baseline.reference, chart, rows[0], rows[-1].connection)
    later = remembered(session, fixture, rows[-1])
    for place, row in enumerate(later, start=-len(later)):
        drawing.take(session, row, None, drawn=place >= -REDRAWN)
    return drawing


def remembered(session: Session, fixture: FixtureRow, after: SweepRow) -> list[SweepRow]:
    """Return the sweeps since a baseline's last that the chart's present state depends on."""
    newest = sweeps.newest(session, fixture, after.standard, REDRAWN + FEW)
    rows = set(newest)
    if len(newest) == REDRAWN + FEW:
        openings = sweeps.connections_up_to(session, newest[0], FEW)
        rows.update(openings, *(sweeps.following(session, r, FEW) for r in (after, *openings[:1])))
    return sorted((row for row in rows if row.placed_at > after.placed_at), key=by_place)


def _offers(
    session: Session, fixture: FixtureRow, standard: StandardRow, latest: SweepRow | None
) -> Iterator[list[SweepRow]]:
    if latest is not None:
        setups = {latest.setup, *sweeps.setups(session, standard, _MOST_SETUPS)}
        offers = (sweeps.first_of_setup(session, fixture, setup, _CANDIDATES) for setup in setups)
        yield from sorted(filter(None, offers), key=lambda rows: rows[0].placed_at)


def _delta(
    session: Session, reference: Reference, first: SweepRow, row: SweepRow, sweep: Sweep | None
) -> ComplexArray:
    if other_analyzer(first, row):
        raise InputError(f"It is from {row.identity}, and the baseline from {first.identity}.")
    return reference.delta(sweep_data.load(session, row) if sweep is None else sweep)
