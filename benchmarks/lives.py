"""Simulated fixture lives: how often the rules cry wolf, and how often they warn in time.

    python -m benchmarks.lives [--lives 40] [--seed 11]

A life is a fixture drawn at random, whose thru and line are reconnected by turns. Each sweep after
the first is a check: it is analysed and judged as the service does it, with every setting at its
default. A healthy fixture keeps a slop of 0.1. A wearing one starts there, and each reconnection
adds 7.5 %. It is warned in time if an alert opens before α is first 25 % off in a critical band.
A steady fixture keeps a slop of 0.5, at which some deserve an alert: an alarm there is false only
if α is never 10 % off.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from benchmarks.accuracy import heading, row
from benchmarks.fixtures import FREQUENCY_HZ, WAYS, connected, random_bench, true_bands
from halfwave.core import wear
from halfwave.core.analysis import analyze
from halfwave.core.sweep import Sweep
from halfwave.service.findings.facts import Facts, Result
from halfwave.service.findings.registry import RULES
from halfwave.service.store.sweeps import REPEATS
from halfwave.simulated_vna import Bench

HEALTHY_SLOP, STEADY_SLOP = 0.1, 0.5
CHECKS = 40
WEAR = 1.075
# A launch that moves by 30 ps at each connection is no longer a fixture.
WORST_SLOP = 100
BAD_ERROR, GOOD_ERROR = 0.25, 0.1


@dataclass(frozen=True)
class Check:
    """The worst true error of α in a critical band, and whether any alert is open."""

    error: float
    alarm: bool


@dataclass(frozen=True)
class Score:
    """Each healthy and each steady check's alarm; and each spoilt life's checks of warning."""

    healthy: list[bool]
    steady: list[bool]
    leads: list[int]

    def __add__(self, other: "Score") -> "Score":
        return Score(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def false_alarm_share(self) -> float:
        return float(np.mean(self.healthy))

    @property
    def in_time_share(self) -> float:
        return float(np.mean(np.array(self.leads) > 0)) if self.leads else 1.0


def life(bench: Bench, growth: float) -> Iterator[Check]:
    length_m, truth = bench.lengths_m["line"], bench.true_gamma(FREQUENCY_HZ)
    critical = np.any(list(true_bands(truth.imag * length_m).values()), axis=0)
    recent: dict[str, list[Sweep]] = {"thru": [], "line": []}
    open_alerts, when_new = set[str](), dict[str, float]()
    for standard in cycle(recent):
        recent[standard] = [connected(bench, standard), *recent[standard]][:REPEATS]
        bench.slop *= growth
        if bench.slop > WORST_SLOP:
            return
        if not recent["line"]:
            continue
        result = analyze(
            recent["thru"][0],
            recent["line"][0],
            length_m,
            repeat_thrus=recent["thru"],
            repeat_lines=recent["line"],
            count_pair=False,
        )
        summary = result.summary()
        when_new = wear.when_new(summary, when_new)
        facts = Facts(results=[Result(wear.with_wear(summary, when_new))])
        for finding in (finding for rule in RULES.values() for finding in rule(facts)):
            if finding.verdict == "fire":
                open_alerts.add(finding.key)
            elif finding.verdict == "clear":
                open_alerts.discard(finding.key)
        error = np.abs(result.alpha_np_per_m / truth.real - 1)[critical].max()
        yield Check(float(error), bool(open_alerts))


def lead(checks: Iterator[Check]) -> int | None:
    """Return how many checks before the first bad α the first alarm came; None if none is bad."""
    first = None
    for index, check in enumerate(checks):
        if check.error > BAD_ERROR:
            return 0 if first is None else index - first
        if check.alarm and first is None:
            first = index
    return None


def score(way: str, lives: int, seed: int, *, checks: int = CHECKS) -> Score:
    found = Score([], [], [])
    for number in range(lives):
        healthy, steady, wearing = (
            random_bench((seed, kind, number), way, slop)
            for kind, slop in enumerate((HEALTHY_SLOP, STEADY_SLOP, HEALTHY_SLOP))
        )
        found.healthy.extend(check.alarm for check in islice(life(healthy, 1), checks))
        kept = list(islice(life(steady, 1), checks))
        if max(check.error for check in kept) < GOOD_ERROR:
            found.steady.extend(check.alarm for check in kept)
        # A launch that only moves along the line cannot spoil α.
        if way != "placement" and (warning := lead(life(wearing, WEAR))) is not None:
            found.leads.append(warning)
    return found


def show(name: str, found: Score) -> None:
    alarms = (
        f"{np.mean(c):.2%} of {len(c):,}" if c else "–" for c in (found.healthy, found.steady)
    )
    warned = f"{found.in_time_share:.1%} of {len(found.leads)}" if found.leads else "–"
    row(name, *alarms, warned, f"{np.median(found.leads):.0f}" if found.leads else "–")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--lives", type=int, default=40, help="of each kind, for each way of wear")
    parser.add_argument("--seed", type=int, default=11)
    args = parser.parse_args()
    heading("Wear", "False alarms, healthy", "Steady", "Warned in time", "Median lead")
    scores = []
    for way in WAYS:
        scores.append(score(way, args.lives, args.seed))
        show(way, scores[-1])
    show("All", total := sum(scores, Score([], [], [])))
    in_time = min(each.in_time_share for each in scores)
    return 0 if total.false_alarm_share < 0.01 and in_time >= 0.95 else 1


if __name__ == "__main__":
    raise SystemExit(main())
