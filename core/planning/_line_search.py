"""Search for the fewest lines of which, at every frequency, one is good enough."""

from dataclasses import dataclass

import numpy as np

from .._error_model import ROOM, glitch_np
from ..arrays import FloatArray
from ..bands import phase_margin
from ..plan_conditions import Conditions
from ..units import DB_PER_NEPER
from ..verdict import FAIR_SHARE
from ._line_model import MAX_LINE_LOSS_DB, Launches, buildable, clearance

_CANDIDATE_STEP = 1.012
_MOST_CANDIDATES = 700
_LONG_TRIES = 60
# More room than this is worth nothing, so that the shortest line which has it wins.
_AMPLE = 4.5


@dataclass(frozen=True, eq=False)
class Cells:
    """A band cut into cells. A line is judged by its worst in each, so no peak slips through."""

    conditions: Conditions
    edges_hz: FloatArray
    beta: FloatArray
    alpha: FloatArray
    rho: FloatArray

    def margins(self, lengths_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the phase margin and the clearance of each line: shape (lines, cells)."""
        lengths_m = lengths_m[:, None]
        margin = phase_margin(lengths_m * self.beta[:-1], lengths_m * self.beta[1:])
        clear = clearance(lengths_m * self.alpha, margin)
        return margin * (clear > 0), clear

    def tolerated(self, clear: FloatArray) -> FloatArray:
        return Launches(self.conditions.return_loss_db).tolerated(clear, self.conditions.threshold)

    @property
    def by_bound(self) -> bool:
        """Whether the fixture's bound is known, so that it judges in place of the threshold."""
        return self.conditions.reflection is not None and self.conditions.has_loss

    def errors_np(self, lengths_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the bound on αℓ between the bands, and each line's glitch: (lines, cells)."""
        at_hz, margin = self.edges_hz[1:], self.margins(lengths_m)[0]
        reflection = self.conditions.reflection_at(at_hz)
        glitches = glitch_np(lengths_m[:, None] * self.alpha, margin, reflection)
        return self.conditions.loss_error_at(at_hz), glitches

    def allowed_np(self, longest_m: float) -> FloatArray:
        return self.conditions.tolerance * self.alpha * longest_m

    def length_for_loss(self) -> float:
        """Return the length that has enough loss, but at the low end of the band; 0 if none has."""
        if not self.conditions.has_loss:
            return 0.0
        at_hz = np.linspace(*self.conditions.band_hz, 100)
        alpha = self.conditions.gamma_per_m(at_hz).real
        needed_m = self.conditions.loss_error_at(at_hz) / (self.conditions.tolerance * alpha)
        return float(ROOM * np.quantile(needed_m, 1 - FAIR_SHARE / 2))

    def scores(
        self, lengths_m: FloatArray, phase_rad: FloatArray | float, longest_m: float
    ) -> FloatArray:
        """Return 1 or more where a line is good enough, and has `phase_rad` of margin.

        `longest_m` is the kit's longest line, whose loss a glitch is held against.
        """
        margin, clear = self.margins(lengths_m)
        if self.by_bound:
            beside_np, glitches = self.errors_np(lengths_m)
            # Where the loss is too small anyway, a glitch need only be small beside the rest.
            room_np = np.maximum(self.allowed_np(longest_m) / ROOM - beside_np, beside_np / 4)
            own = np.sqrt(room_np / np.maximum(glitches, 1e-15)) * (clear > 0)
        else:
            own = self.tolerated(clear) / np.maximum(self.rho, 1e-12)
        # 0/0 is NaN, which `fmin` ignores: no margin is needed there.
        return np.minimum(np.fmin(own, margin / phase_rad), _AMPLE)


def cut(conditions: Conditions, longest_m: float, step_deg: float, most: int) -> Cells:
    """Return cells across which a line of `longest_m` turns by `step_deg`, if `most` allows."""
    band_hz = np.array(conditions.band_hz, dtype=float)
    turned_deg = np.degrees(np.ptp(conditions.gamma_per_m(band_hz).imag) * longest_m)
    count = int(np.clip(turned_deg / step_deg, 1000 / step_deg, most))
    low_hz, high_hz = conditions.band_hz
    edges_hz = np.union1d(
        np.linspace(low_hz, high_hz, count), np.geomspace(low_hz, high_hz, count // 2)
    )
    gamma, rho = conditions.gamma_per_m(edges_hz), conditions.repeatability_at(edges_hz)
    return Cells(conditions, edges_hz, gamma.imag, gamma.real[:-1], np.maximum(rho[:-1], rho[1:]))


def search(
    cells: Cells, existing_m: FloatArray, most_lines: int, longest_m: float, phase_rad: float
) -> FloatArray:
    """Return the lengths to add, less the thru's; those that cover most, if none cover all.

    A kit measures loss with its longest line, so one that is long enough for that comes first.
    """
    added = _search(cells, existing_m, most_lines, longest_m, phase_rad)
    most_m = MAX_LINE_LOSS_DB / DB_PER_NEPER / max(cells.alpha[-1], 1e-300)
    needed_m = min(cells.length_for_loss(), longest_m, most_m)
    if not most_lines or np.append(existing_m, added).max(initial=0) * ROOM >= needed_m:
        return added
    tried = buildable(np.geomspace(needed_m, min(2 * needed_m, longest_m, most_m), _LONG_TRIES))
    tried = np.minimum(tried, longest_m)
    have = cells.scores(existing_m, phase_rad, needed_m).max(axis=0, initial=0)
    long_m = tried[np.argmax(_merit(np.maximum(cells.scores(tried, phase_rad, needed_m), have)))]
    rest = _search(cells, np.append(existing_m, long_m), most_lines - 1, longest_m, phase_rad)
    return np.union1d(rest, [long_m])


def _search(
    cells: Cells, existing_m: FloatArray, most_lines: int, longest_m: float, phase_rad: float
) -> FloatArray:
    shortest_m = min(0.1 / cells.beta[-1], longest_m / 2)
    count = min(np.log(longest_m / shortest_m) / np.log(_CANDIDATE_STEP), _MOST_CANDIDATES)
    candidates = buildable(np.geomspace(shortest_m, longest_m, int(count) + 2))
    candidates = candidates[candidates <= longest_m * (1 + 1e-9)]
    # At the foot of a band, even the longest line may fall short of the phase.
    reachable = cells.beta[:-1] * max(candidates[-1], *existing_m, 0.0) >= phase_rad
    wanted_rad = phase_rad * reachable
    kit_m = existing_m.max(initial=min(cells.length_for_loss(), longest_m))
    scores = cells.scores(candidates, wanted_rad, kit_m)
    have = cells.scores(existing_m, wanted_rad, kit_m).max(axis=0, initial=0)
    best: list[int] = []
    best_merit = float(_merit(have)) if existing_m.size else -np.inf
    previous, merit = best, best_merit
    for lines in range(1, most_lines + 1):
        if best_merit >= 1:
            break
        starts = [[*previous, 0], *_staggered(cells, candidates, lines)]
        before = merit
        merit, previous = max(_improved(scores, have, start) for start in starts)
        if merit <= before:
            break
        if merit >= 1 or merit > best_merit + 0.002:
            best, best_merit = previous, merit
    return np.unique(candidates[best])


def _staggered(cells: Cells, candidates: FloatArray, lines: int) -> list[list[int]]:
    """Return classical kits: equal ratios of the band, and a quarter-wave line amid each."""
    starts = []
    for lowest in (cells.beta[0], np.clip(0.35 / candidates[-1], *cells.beta[[0, -1]])):
        edges = np.geomspace(lowest, cells.beta[-1], lines + 1)
        nearest = np.searchsorted(candidates, np.pi / (edges[:-1] + edges[1:]))
        starts.append(np.minimum(nearest, candidates.size - 1).tolist())
    return starts


def _improved(scores: FloatArray, have: FloatArray, start: list[int]) -> tuple[float, list[int]]:
    """Exchange one line at a time for the best there is, until none changes."""
    chosen, merit = list(start), -np.inf
    for _ in range(8):
        before = list(chosen)
        for place in reversed(range(len(chosen))):
            others = scores[chosen[:place] + chosen[place + 1 :]].max(axis=0, initial=0)
            merits = _merit(np.maximum(scores, np.maximum(others, have)))
            chosen[place] = int(np.argmax(merits))
            merit = float(merits[chosen[place]])
        if chosen == before:
            break
    return merit, chosen


def _merit(scores: FloatArray) -> FloatArray:
    """Return the worst score of a kit that covers every cell, or else minus what it lacks."""
    worst = scores.min(axis=-1)
    lacking = (scores < 1).mean(axis=-1) + 1 - np.minimum(scores, 1).mean(axis=-1)
    return np.where(worst >= 1, worst, -lacking)
