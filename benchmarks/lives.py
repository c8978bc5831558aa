"""Simulated fixture lives: how often the band rules cry wolf, and how often they warn in time.

    python benchmarks/lives.py [--lives 100] [--seed 2] [--no-copper]

A life reconnects the thru and the line by turns. Each sweep after the first is a check: it is
analysed and judged as the service does it, with every setting at its default. A healthy fixture
keeps a slop of 0.1. A wearing one starts there, and each reconnection adds 7.5 %.

The usual rule distrusts every point within 20° of a multiple of λ/2. It is given the same
analyses, and alarms when one holds such a point. As it cannot tell a good fixture from a bad one,
the share of a healthy fixture's points that each rule condemns is given too.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from halfwave.core.analysis import Analysis, analyze
from halfwave.core.sweep import Sweep
from halfwave.service.findings.bands import judge_bands
from halfwave.service.findings.finding import Finding
from halfwave.service.findings.margin import settled_repeatability
from halfwave.service.models.fixtures import FixtureSettings
from halfwave.service.pipeline.inputs import analysis_settings
from halfwave.service.store.sweeps import REPEATS
from halfwave.simulated_vna import Bench

FREQUENCY_HZ = np.linspace(25e6, 10e9, 401)
# The length in metres of the bench's copper microstrip, and its substrate's loss tangent.
LINES = ((0.025, 0.016), (0.025, 0.002), (0.100, 0.016))
HEALTHY_SLOP = 0.1
HEALTHY_CHECKS = 40
WEAR = 1.075
BAD_ERROR = 0.25
BAND_RAD = np.radians(20)
RULES = ("halfwave", "within 20°")


@dataclass(frozen=True)
class Check:
    """The worst true error of α around a critical frequency, and the points each rule condemns."""

    error: float
    condemned: dict[str, np.ndarray]


@dataclass(frozen=True)
class Score:
    checks: int
    false_alarms: int
    condemned_share: float
    # For each wearing life, the checks from the first alarm to the first bad α.
    leads: list[int]

    @property
    def false_alarm_share(self) -> float:
        return self.false_alarms / self.checks

    @property
    def in_time_share(self) -> float:
        return float(np.mean(np.array(self.leads) > 0))


def life(
    seed: int, length_m: float, loss_tangent: float, wear: float, copper: bool
) -> Iterator[Check]:
    bench = Bench(
        seed,
        lengths_m={"thru": 0, "line": length_m},
        slop=HEALTHY_SLOP,
        loss_tangent=loss_tangent,
        er_eff=None if copper else 3.45,
    )
    truth = bench.true_gamma(FREQUENCY_HZ)
    critical = near_half_wave(truth.imag * length_m)
    settings = FixtureSettings()
    recent: dict[str, list[Sweep]] = {"thru": [], "line": []}
    open_alerts: dict[str, Finding] = {}
    when_new = None
    for standard in cycle(recent):
        bench.connect(standard)
        bench.slop *= wear
        recent[standard] = [bench.measure(FREQUENCY_HZ), *recent[standard]][:REPEATS]
        if not recent["line"]:
            continue
        result = analyze(
            recent["thru"][0],
            recent["line"][0],
            length_m,
            repeat_thrus=recent["thru"],
            repeat_lines=recent["line"],
            count_pair=False,
            settings=analysis_settings(settings),
        )
        summary = result.summary()
        when_new = when_new or settled_repeatability(summary)
        for finding in judge_bands(summary, settings.rules, when_new=when_new):
            if finding.verdict == "fire":
                open_alerts[finding.key] = finding
            elif finding.verdict == "clear":
                open_alerts.pop(finding.key, None)
        yield Check(
            float(np.abs(result.alpha_np_per_m / truth.real - 1)[critical].max()),
            {
                "halfwave": alerted(result, open_alerts),
                "within 20°": near_half_wave(result.beta_rad_per_m * length_m),
            },
        )


def near_half_wave(phase: np.ndarray) -> np.ndarray:
    order = np.rint(phase / np.pi)
    return (order >= 1) & (np.abs(phase - order * np.pi) <= BAND_RAD)


def alerted(result: Analysis, open_alerts: dict[str, Finding]) -> np.ndarray:
    # An implausible result raises `setup`, which speaks for the whole sweep.
    points = np.full(FREQUENCY_HZ.size, not result.plausible)
    for alert in open_alerts.values():
        low_hz, high_hz = alert.details["low_hz"], alert.details["high_hz"]
        points |= (low_hz <= FREQUENCY_HZ) & (high_hz >= FREQUENCY_HZ)
    return points


def until_bad(checks: Iterator[Check]) -> list[Check]:
    """Return the checks before the first one whose α is bad."""
    before = []
    while (check := next(checks)).error <= BAD_ERROR:
        before.append(check)
    return before


def lead(before: list[Check], rule: str) -> int:
    alarms = (index for index, check in enumerate(before) if check.condemned[rule].any())
    return len(before) - next(alarms, len(before))


def score(
    lines: tuple[tuple[float, float], ...],
    lives: int,
    seed: int,
    *,
    checks: int = HEALTHY_CHECKS,
    copper: bool = True,
) -> dict[str, Score]:
    """Run `lives` healthy and `lives` wearing fixtures on each line, each with its own seed."""
    healthy: list[Check] = []
    worn: list[list[Check]] = []
    for line in lines:
        first = (seed * len(LINES) + LINES.index(line)) * 1_000_000
        for number in range(first, first + 2 * lives, 2):
            healthy += islice(life(number, *line, 1, copper), checks)
            worn.append(until_bad(life(number + 1, *line, WEAR, copper)))
    return {
        rule: Score(
            checks=len(healthy),
            false_alarms=sum(bool(check.condemned[rule].any()) for check in healthy),
            condemned_share=float(np.mean([check.condemned[rule].mean() for check in healthy])),
            leads=[lead(before, rule) for before in worn],
        )
        for rule in RULES
    }


def pooled(scores: list[Score]) -> Score:
    return Score(
        checks=sum(part.checks for part in scores),
        false_alarms=sum(part.false_alarms for part in scores),
        condemned_share=float(np.mean([part.condemned_share for part in scores])),
        leads=[lead for part in scores for lead in part.leads],
    )


def show(name: str, rule: str, result: Score) -> None:
    print(
        f"| {name} | {rule} | {result.false_alarm_share:.2%} of {result.checks:,} "
        f"| {result.condemned_share:.2%} | {result.in_time_share:.1%} of {len(result.leads)} "
        f"| {np.median(result.leads):.0f} |",
        flush=True,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--lives", type=int, default=100, help="of each kind, on each line")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--no-copper", action="store_true", help="lines with dielectric loss alone")
    args = parser.parse_args()
    print("| Line | Rule | False alarms | Points condemned | Warned in time | Median lead |")
    print("|---|---|---|---|---|---|")
    scores = []
    for line in LINES:
        scores.append(score((line,), args.lives, args.seed, copper=not args.no_copper))
        show(f"{line[0] * 1e3:g} mm, tan δ {line[1]}", RULES[0], scores[-1][RULES[0]])
    total = {rule: pooled([part[rule] for part in scores]) for rule in RULES}
    for rule in RULES:
        show("All", rule, total[rule])
    ours = total[RULES[0]]
    return 0 if ours.false_alarm_share < 0.01 and ours.in_time_share >= 0.95 else 1


if __name__ == "__main__":
    raise SystemExit(main())
