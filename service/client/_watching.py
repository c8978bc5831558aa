"""Calls about the state of fixtures: the overview, trends, baselines and drift."""

from collections.abc import Sequence
from typing import Any

from ..models.drift import Baseline, DriftPoint
from ..models.trends import EsfCurves, FixtureOverview, TrendPoint
from ._http import Connection, segment


class WatchCalls(Connection):
    def overview(
        self,
        *,
        search: str | None = None,
        state: str | Sequence[str] | None = None,
        retired: bool = False,
    ) -> list[FixtureOverview]:
        """Return the fixtures in use, or the retired. `search` reads names and descriptions."""
        return self._list(
            FixtureOverview, "/overview", search=search, state=state, retired=retired or None
        )

    def trend(self, fixture: str, *, limit: int | None = None, **query: Any) -> list[TrendPoint]:
        """Return the points of the present history, or those that `query` asks for."""
        return self._list(TrendPoint, f"/fixtures/{segment(fixture)}/trend", limit, **query)

    def esf(
        self, analysis_id: str, *, magnitude: float, angle_deg: float = 0, line: str | None = None
    ) -> EsfCurves:
        """Return an analysis's ESF at an assumed fixture error Δ."""
        path = f"/analyses/{segment(analysis_id)}/esf"
        return self._get(EsfCurves, path, magnitude=magnitude, angle_deg=angle_deg, line=line)

    def baseline(self, fixture: str, standard: str) -> Baseline:
        return self._get(Baseline, _path(fixture, standard, "baseline"))

    def pin_baseline(
        self,
        fixture: str,
        standard: str,
        *,
        sweep_ids: Sequence[str] | None = None,
        last: int | None = None,
        note: str | None = None,
    ) -> Baseline:
        """Measure drift against these sweeps, or the `last` few. By default, the latest alone."""
        path = _path(fixture, standard, "baseline")
        return self._call(Baseline, "PUT", path, sweep_ids=sweep_ids, last=last, note=note)

    def unpin_baseline(self, fixture: str, standard: str) -> Baseline:
        return self._call(Baseline, "DELETE", _path(fixture, standard, "baseline"))

    def drift(self, fixture: str, standard: str, *, limit: int | None = None) -> list[DriftPoint]:
        return self._list(DriftPoint, _path(fixture, standard, "drift"), limit)


def _path(fixture: str, standard: str, what: str) -> str:
    return f"/fixtures/{segment(fixture)}/standards/{segment(standard)}/{what}"
