"""What `core.wear` compares an analysis with: the same scope's, when the fixture was new.

That is the first settled analysis of the history's first connections, on the present grid and
analyzer, with the present settings. It is cached under a digest of those, so it cannot go stale.
"""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

from sqlalchemy.orm import Session

from ...core import wear
from ...core.analysis import AnalysisSettings
from ...core.errors import HalfwaveError
from ...core.stored import Summary
from ..store import pair_modes, sweeps
from ..store.sweeps import REPEATS, SweepRow, by_place
from .inputs import Chosen, choose
from .solving import solve

# How many analyses are tried, a connection apart, for one that is plausible and settled.
_ATTEMPTS = 6
# How many grids or analyzers can be used by turns without their baselines being worked out anew.
_CACHED = 4


class WearBaseline:
    """`in_order` says that nothing has changed since `cache` was made, but for later sweeps."""

    def __init__(self, session: Session, cache: Mapping[str, Any] | None, in_order: bool) -> None:
        self._session = session
        self._known = {
            key: entry for key, entry in (cache or {}).items() if isinstance(entry, dict)
        }
        self.cache: dict[str, Any] = dict(self._known) if in_order else {}

    def shares(
        self, summary: Summary, standards: list[Chosen], settings: AnalysisSettings
    ) -> dict[str, float]:
        """Return the shares to compare `summary` with. `standards` begins with the thru."""
        if not summary["plausible"] or wear.reconnections(summary) < wear.SETTLED_RECONNECTIONS:
            return {}
        board = _most_reconnected(standards[0])
        key = _digest([board, *(each.row.setup for each in standards)])
        if not self.cache.get(key, {}).get("final"):
            self.cache.pop(key, None)
            self.cache[key] = self._derive(standards, board, settings, self._known.get(key, {}))
            self.cache = dict(list(self.cache.items())[-_CACHED:])
        return self.cache[key]["shares"]

    def _derive(
        self,
        standards: list[Chosen],
        board: str,
        settings: AnalysisSettings,
        known: dict[str, Any],
    ) -> dict[str, Any]:
        firsts = [
            sweeps.first_connections(self._session, each.row, board, REPEATS) for each in standards
        ]
        lengths_m = [each.used.length_m for each in standards]
        choice = pair_modes.choice_of(standards[0].row.fixture)
        ids: list[str] = []
        for attempt, groups in enumerate(islice(_settled(firsts), _ATTEMPTS), start=1):
            ids = [row.id for group in groups for row in group]
            digest = _digest([ids, lengths_m, settings, choice])
            if known.get("digest") == digest:
                return known
            shares = self._shares_of(groups, settings)
            if shares or attempt == _ATTEMPTS:
                return {"digest": digest, "shares": shares, "sweep_ids": ids, "final": True}
        is_full = all(len(group) == REPEATS for group in firsts)
        return {"shares": {}, "sweep_ids": ids, "final": is_full}

    def _shares_of(
        self, groups: list[list[SweepRow]], settings: AnalysisSettings
    ) -> dict[str, float]:
        with suppress(HalfwaveError):
            thru, *lines = (choose(self._session, rows[-1], recent=rows[::-1]) for rows in groups)
            return wear.when_new(solve(self._session, thru, lines, settings).summary, {})
        return {}


def sweep_ids(cache: Mapping[str, Any] | None) -> set[str]:
    """Return the sweeps that the baselines in a cache rest on."""
    entries = [entry for entry in (cache or {}).values() if isinstance(entry, dict)]
    return {id for entry in entries for id in entry["sweep_ids"]}


def _most_reconnected(thru: Chosen) -> str:
    """Return the board that the repeatability comes from, which for a sample may be another."""
    boards = [ref.sample_id for ref in thru.used.repeats or [thru.used.sweep]]
    return max(boards, key=boards.count)


def _settled(firsts: list[list[SweepRow]]) -> Iterator[list[list[SweepRow]]]:
    """Yield each standard's connections as they stood at each moment when there were enough."""
    for moment in sorted(by_place(row) for group in firsts for row in group):
        groups = [[row for row in group if row.placed_at <= moment] for group in firsts]
        thru, *lines = map(len, groups)
        if all(groups) and thru + min(lines) - 2 >= wear.SETTLED_RECONNECTIONS:
            yield groups


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]
