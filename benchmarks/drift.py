"""The drift rule on the simulated bench: its false alarms, and how soon it sees a real change.

    python benchmarks/drift.py [--lives 100] [--seed 0]

Each life has the automatic baseline and the default settings. A check is a sweep that the rule
judged. A change is a phase error that grows with frequency, as a warmed or bent cable gives, and is
quoted at 10 GHz. It comes after 40 sweeps; the delay counts sweeps from the first that holds it.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np

from halfwave.core.drift import Chart, Reference
from halfwave.service.findings.drift import verdict
from halfwave.service.models.rules import DriftRule
from halfwave.service.pipeline.drift_baselines import AUTOMATIC_SWEEPS
from halfwave.simulated_vna import Bench

FREQUENCY_HZ = np.linspace(50e6, 10e9, 201)
CHANGE_AT = 40
HEALTHY_SWEEPS = 200
LONGEST_DELAY = 100


@dataclass(frozen=True)
class Case:
    name: str
    # A reconnection comes every so many sweeps.
    every: int
    slop: float = 0.1
    # 1 is a cable that wanders by 0.001 dB and 0.007° r.m.s. at 10 GHz.
    wander: float = 10
    wear: float = 1
    noise: float = 1e-4
    # The phase error in radians, by the number of sweeps since the change began.
    change: Callable[[int], float] | None = None


NEVER = 10**9
HEALTHY = (
    Case("Stays connected", NEVER),
    Case("Stays connected, 5 times the wander", NEVER, wander=50),
    Case("Stays connected, 100 times the noise", NEVER, noise=1e-2),
    Case("Reconnected each time", 1),
    Case("Reconnected each time, slop 3", 1, slop=3),
    Case("Reconnected each time, wearing", 1, wear=1.075),
    Case("Reconnected every 10 sweeps, slop 3", 10, slop=3),
)
CHANGED = (
    Case("Stays connected, step of 2°", NEVER, change=lambda _: np.radians(2)),
    Case("Stays connected, slop 3, step of 2°", NEVER, slop=3, change=lambda _: np.radians(2)),
    Case("Stays connected, 0.1° a sweep", NEVER, change=lambda n: np.radians(0.1 * n)),
    Case("Reconnected each time, step of 2°", 1, change=lambda _: np.radians(2)),
    Case("Reconnected each time, 0.1° a sweep", 1, change=lambda n: np.radians(0.1 * n)),
)


def life(case: Case, seed: int) -> Iterator[bool | None]:
    """Yield whether an alert is open after each sweep; None until the rule first judges."""
    bench, rule = Bench(seed, slop=case.slop, drift=case.wander, noise=case.noise), DriftRule()
    reference, chart, is_open = None, None, None
    baseline: list[list[np.ndarray]] = []
    for number in count():
        if reconnected := number % case.every == 0:
            bench.connect("thru")
            bench.slop = min(bench.slop * case.wear, 10)
        sweep = bench.measure(FREQUENCY_HZ)
        if case.change and number >= CHANGE_AT:
            turn = case.change(number - CHANGE_AT + 1) * FREQUENCY_HZ / FREQUENCY_HZ[-1]
            sweep = replace(sweep, s=sweep.s * np.exp(-1j * np.multiply.outer(turn, _PASSES)))
        reference = reference or Reference.of(sweep)
        delta = reference.delta(sweep)
        if chart is None:
            baseline += [[]] if reconnected else []
            baseline[-1].append(delta)
            chart = Chart.of(baseline) if number + 1 == AUTOMATIC_SWEEPS else None
        else:
            chart = chart.after(delta, reconnected=reconnected)
            if judged := verdict(chart, rule):
                is_open = {"fire": True, "clear": False, "hold": bool(is_open)}[judged[0]]
        yield is_open


# How often each S-parameter's wave passes the cable of port 1.
_PASSES = np.array([[2, 1], [1, 0]])


def false_alarms(case: Case, seeds: range, sweeps: int = HEALTHY_SWEEPS) -> tuple[float, float]:
    """Return the share of checks with an open alert, and the share of lives that had any."""
    lives = [[s for s in islice(life(case, seed), sweeps) if s is not None] for seed in seeds]
    return sum(map(sum, lives)) / sum(map(len, lives)), float(np.mean([any(s) for s in lives]))


def delays(case: Case, seeds: range) -> list[float]:
    after = (islice(life(case, seed), CHANGE_AT, CHANGE_AT + LONGEST_DELAY) for seed in seeds)
    return [next((n for n, alarm in enumerate(states, 1) if alarm), np.inf) for states in after]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--lives", type=int, default=100, help="of each case")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    seeds = range(args.seed * args.lives, (args.seed + 1) * args.lives)
    print("| Healthy bench | Checks in alarm | Lives with any alarm |\n|---|---|---|")
    for case in HEALTHY:
        checks, lives = false_alarms(case, seeds)
        print(f"| {case.name} | {checks:.2%} | {lives:.0%} |", flush=True)
    print("\n| Change | Found | Median delay | Longest |\n|---|---|---|---|")
    for case in CHANGED:
        found = np.array(delays(case, seeds))
        print(
            f"| {case.name} | {np.isfinite(found).mean():.0%} | {np.median(found):g} "
            f"| {found.max():g} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
