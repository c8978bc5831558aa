"""How well the error bound and the verdict follow the true error of α.

    python -m benchmarks.verdict [--fixtures 200] [--seed 11]

Simulated fixtures are drawn at random for each of the six ways of wear, and judged from five
connections of each standard. A critical band is bad if the 90th percentile of α's peak error there,
over fresh pairs of connections, passes 30 %, and good if it is under 10 %. It is condemned if any
of its points is not trusted, or any rule names it.

Every pair of the measured kits, in the folder that HALFWAVE_MEASURED_DIR names, is held against the
kit's multiline α from scikit-rf. The bound's constants are also chosen on three kits and scored on
the fourth.
"""

import argparse
import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.accuracy import heading, row, scikit_rf_gamma
from benchmarks.fixtures import (
    FREQUENCY_HZ,
    WAYS,
    Kit,
    connected,
    measured_kits,
    random_bench,
    true_bands,
)
from halfwave.core.analysis import Analysis, AnalysisSettings, analyze, assess
from halfwave.core.analysis._bound import CHOSEN, Constants, Loss, bound
from halfwave.core.analysis._errors import pair_loss
from halfwave.core.analysis._judge import error_share
from halfwave.core.arrays import BoolArray, FloatArray
from halfwave.core.gamma import extract_gamma
from halfwave.service.findings.registry import firing
from halfwave.simulated_vna import Bench

BAD, GOOD = 0.3, 0.1
FRESH_PAIRS = 60
CANDIDATES = [
    Constants(*values)
    for values in itertools.product((1, 1.5, 2, 2.5), (5, 15, 30), (0.002, 0.003, 0.004))
]

# Each score is pairs of counts, so that scores add: how many of how many.
Counts = np.ndarray


def shares(counts: Counts) -> FloatArray:
    return counts[::2] / np.maximum(counts[1::2], 1)


def peak_errors(bench: Bench, bands: dict[int, BoolArray]) -> dict[int, float]:
    """Return the 90th percentile of each band's peak error, by plain eigenvalues."""
    true = bench.true_gamma(FREQUENCY_HZ).real * bench.lengths_m["line"]
    errors = []
    for _ in range(FRESH_PAIRS):
        thru, line = (connected(bench, name) for name in ("thru", "line"))
        loops = thru.s12 * thru.s21, line.s12 * line.s21
        trace = sum(loops) - (line.s11 - thru.s11) * (line.s22 - thru.s22)
        loss = np.arccosh(trace / np.sqrt(4 * loops[0] * loops[1])).real
        errors.append(np.abs(loss / true - 1))
    return {
        n: float(np.quantile(np.array(errors)[:, at].max(axis=1), 0.9)) for n, at in bands.items()
    }


def of_way(way: str, fixtures: int, seed: int) -> Counts:
    """Count the bad bands missed, the good ones condemned, and the points that the bound covers."""
    counts = np.zeros(6)
    for number in range(fixtures):
        bench = random_bench((seed, number), way)
        length_m, truth = bench.lengths_m["line"], bench.true_gamma(FREQUENCY_HZ)
        thrus, lines = ([connected(bench, name) for _ in range(5)] for name in ("thru", "line"))
        result = analyze(
            thrus[0], lines[0], length_m, repeat_thrus=thrus[1:], repeat_lines=lines[1:]
        )
        named = {finding.order for finding in firing(result.summary())}
        bands = true_bands(truth.imag * length_m)
        for order, error in peak_errors(bench, bands).items():
            distrusted = not result.trusted[bands[order]].all()
            alerted = distrusted and result.verdict.state != "ok"
            counts[:2] += np.array([not alerted, 1]) * (error > BAD)
            counts[2:4] += np.array([distrusted or order in named, 1]) * (error < GOOD)
        covered = np.abs(result.alpha_np_per_m - truth.real) <= result.alpha_error_np_per_m
        counts[4:] += covered.sum(), covered.size
    return counts


def point_counts(
    alpha: FloatArray, error: FloatArray, trusted: BoolArray, true: FloatArray
) -> Counts:
    """Count the points covered, the bad ones trusted, and the good ones trusted."""
    off = np.abs(alpha / true - 1)
    groups = [
        (np.abs(alpha - true) <= error, off >= 0),
        (trusted, off > BAD),
        (trusted, off < GOOD),
    ]
    return np.array([count for hit, of in groups for count in ((hit & of).sum(), of.sum())])


def pairs_of(kit: Kit) -> Iterator[Analysis]:
    for (thru_m, thru), (line_m, line) in itertools.combinations(kit.standards.items(), 2):
        yield analyze(thru, line, line_m, thru_length_m=thru_m)


def of_kit(kit: Kit, true: FloatArray) -> Counts:
    return np.sum(
        [
            point_counts(a.alpha_np_per_m, a.alpha_error_np_per_m, a.trusted, true)
            for a in pairs_of(kit)
        ],
        axis=0,
    )


def by_constants(kit: Kit, true: FloatArray) -> dict[Constants, Counts]:
    settings, losses = AnalysisSettings(), list[tuple[Loss, float]]()
    for (thru_m, thru), (line_m, line) in itertools.combinations(kit.standards.items(), 2):
        pair = extract_gamma(thru, line, line_m, thru_length_m=thru_m)
        loss = pair_loss(pair, assess(pair, [], settings), thru.corrected(), line.corrected())
        losses.append((loss, pair.length_m))

    def counts(loss: Loss, length_m: float, constants: Constants) -> Counts:
        error = bound(loss, None, constants=constants).total
        trusted = error_share(loss.raw, loss.repaired, error) <= settings.tolerance
        return point_counts(loss.raw, error, trusted & (loss.weight > 0), true * length_m)

    return {c: np.sum([counts(*each, c) for each in losses], axis=0) for c in CANDIDATES}


def choose(kits: Sequence[dict[Constants, Counts]]) -> Constants:
    """Return the constants that trust the most good points, of those that cover 95 %."""

    def merit(constants: Constants) -> tuple[float, float]:
        covered, _, good = shares(np.sum([kit[constants] for kit in kits], axis=0))
        return min(covered, 0.95), good

    return max(CANDIDATES, key=merit)


def show(name: str, counts: Counts, *more: object) -> None:
    cells = (
        f"{100 * s:.1f} % of {n:,.0f}" for s, n in zip(shares(counts), counts[1::2], strict=True)
    )
    row(name, *cells, *more)


def simulated(fixtures: int, seed: int) -> bool:
    heading("Wear", "Bad bands missed", "Good bands condemned", "Points covered")
    each = []
    for way in WAYS:
        each.append(of_way(way, fixtures, seed))
        show(way, each[-1])
    show("All", total := np.sum(each, axis=0))
    missed, condemned, _ = shares(total)
    return missed <= 0.05 and condemned <= 0.03 and max(shares(c)[0] for c in each) <= 0.15


def measured(folder: Path) -> bool:
    kits = measured_kits(folder)
    truths = [scikit_rf_gamma(kit).real for kit in kits]
    columns = "Covered", "Trusted, of those over 30 % off", "Trusted, of those within 10 %"
    heading(f"Every pair, with {CHOSEN}", *columns)
    each = list(map(of_kit, kits, truths))
    for kit, counts in zip(kits, each, strict=True):
        show(kit.name, counts)
    show("All", total := np.sum(each, axis=0))

    heading("Left out of the choice", *columns, "Chosen on the other three")
    with np.errstate(all="ignore"):
        tried = list(map(by_constants, kits, truths))
    held = []
    for kit, own in zip(kits, tried, strict=True):
        constants = choose([other for other in tried if other is not own])
        held.append(own[constants])
        show(kit.name, held[-1], constants)
    show("All", left_out := np.sum(held, axis=0), "")

    heading("Verdict of a pair", "Pairs", "Median error of α", "Largest of the medians")
    off: dict[bool, list[float]] = {True: [], False: []}
    for kit, true in zip(kits, truths, strict=True):
        for result in pairs_of(kit):
            error = float(np.median(np.abs(result.alpha_np_per_m / true - 1)))
            off[result.verdict.state == "ok"].append(error)
    for is_ok, errors in off.items():
        row(
            "ok" if is_ok else "not ok",
            len(errors),
            f"{np.median(errors):.1%}",
            f"{max(errors):.1%}",
        )
    return all(
        c >= 0.9 and bad <= 0.05 and good >= 0.6 for c, bad, good in map(shares, (total, left_out))
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--fixtures", type=int, default=200, help="for each way of wear")
    parser.add_argument("--seed", type=int, default=11)
    args = parser.parse_args()
    met = simulated(args.fixtures, args.seed)
    if folder := os.environ.get("HALFWAVE_MEASURED_DIR"):
        met &= measured(Path(folder))
    else:
        print("HALFWAVE_MEASURED_DIR is not set, so the measured kits are left out.")
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
