"""How right the repair, the multiline γ, the intervals and the alert are.

    python -m benchmarks.accuracy

The measured kits are read from the folder that HALFWAVE_MEASURED_DIR names; without it, only the
simulated figures are printed.
"""

import itertools
import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from skrf.calibration import TUGMultilineTRL

from benchmarks.fixtures import SKIN_NP_PER_M, Kit, measured_kits
from halfwave.core.analysis import Analysis, LineStandard, analyze
from halfwave.core.arrays import BoolArray, ComplexArray, FloatArray
from halfwave.core.gamma import effective_permittivity
from halfwave.core.multiline import multiline_gamma
from halfwave.simulated_vna import Bench

BENCH_HZ = np.linspace(25e6, 10e9, 401)
SLOPS = (0.1, 0.3, 1, 3, 10)


def scikit_rf_gamma(kit: Kit) -> ComplexArray:
    """Return γ from scikit-rf's multiline solver: the reference for the measured kits."""
    networks = [sweep.to_network() for sweep in kit.standards.values()]
    lengths_m = [length_m - min(kit.standards) for length_m in kit.standards]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No switch terms")
        calibration = TUGMultilineTRL(networks, lengths_m, er_est=kit.er_eff)
        calibration.run()
    return calibration.gamma


def multiline_difference(kit: Kit, reference: ComplexArray) -> float:
    """Return the largest |γ/γ_reference − 1|."""
    (thru_m, thru), *lines = kit.standards.items()
    standards = [LineStandard(str(length_m), sweep, length_m) for length_m, sweep in lines]
    found = multiline_gamma(thru, standards, thru_length_m=thru_m)
    return float(np.abs(found.gamma_per_m / reference - 1).max())


def repair_gains(kit: Kit, reference: ComplexArray) -> list[float]:
    """Return raw over repaired peak α error in the critical bands, for each pair that has any."""
    gains = []
    for (thru_m, thru), (line_m, line) in itertools.combinations(kit.standards.items(), 2):
        analysis = analyze(thru, line, line_m, thru_length_m=thru_m)
        if (inside := in_critical_bands(analysis)).any():
            raw, repaired = (
                np.abs(alpha - reference.real)[inside].max()
                for alpha in (analysis.alpha_np_per_m, analysis.alpha_smooth_np_per_m)
            )
            gains.append(float(raw / repaired))
    return gains


def interval_coverage(
    slop: float, thrus: int, lines: int, *, trials: int = 1500, frequency_hz: FloatArray = BENCH_HZ
) -> FloatArray:
    """Return the share of points whose interval holds the truth.

    The rows are inside and outside the critical bands; the columns are α, β and ε_eff.
    """
    hits, points = np.zeros((2, 3)), np.zeros((2, 1))
    for seed in range(trials):
        analysis, truth = on_bench(Bench(seed, slop=slop), thrus, lines, frequency_hz)
        inside = in_critical_bands(analysis)
        where = np.array([inside, ~inside], dtype=float)
        hits += where @ np.transpose(covered(analysis, truth))
        points += where.sum(axis=1, keepdims=True)
    return hits / points


def covered(analysis: Analysis, truth: ComplexArray) -> list[BoolArray]:
    """Return where the intervals on α, β and ε_eff hold the true γ."""
    er_eff = effective_permittivity(analysis.frequency_hz, truth)
    return [
        np.abs(analysis.alpha_np_per_m - truth.real) <= analysis.alpha_u95_np_per_m,
        np.abs(analysis.beta_rad_per_m - truth.imag) <= analysis.beta_u95_rad_per_m,
        np.abs(analysis.er_eff - er_eff) <= analysis.er_eff_u95,
    ]


def alert_trials(
    length_m: float, loss_tangent: float, slop: float, *, trials: int = 100
) -> tuple[list[Analysis], list[float]]:
    """Return analyses with five thru connections, and each one's true peak error of α."""
    analyses, errors = [], []
    for seed in range(trials):
        lengths_m = {"thru": 0.0, "line": length_m}
        bench = Bench(
            seed,
            lengths_m=lengths_m,
            slop=slop,
            loss_tangent=loss_tangent,
            er_eff=3.45,
            conductor_np_per_m_at_1ghz=SKIN_NP_PER_M,
        )
        analysis, truth = on_bench(bench, 5, 1, BENCH_HZ)
        error = np.abs(analysis.alpha_np_per_m / truth.real - 1)
        analyses.append(analysis)
        errors.append(float(error[in_critical_bands(analysis)].max()))
    return analyses, errors


def on_bench(
    bench: Bench, thrus: int, lines: int, frequency_hz: FloatArray
) -> tuple[Analysis, ComplexArray]:
    """Connect each standard so many times, and return the analysis and the true γ."""
    sweeps = []
    for name in ["thru"] * thrus + ["line"] * lines:
        bench.connect(name)
        sweeps.append(bench.measure(frequency_hz))
    analysis = analyze(
        sweeps[0],
        sweeps[thrus],
        bench.lengths_m["line"],
        repeat_thrus=sweeps[1:thrus],
        repeat_lines=sweeps[thrus + 1 :],
    )
    return analysis, bench.true_gamma(frequency_hz)


def in_critical_bands(analysis: Analysis) -> BoolArray:
    inside = np.zeros(analysis.frequency_hz.size, dtype=bool)
    for band in analysis.critical:
        inside |= (analysis.frequency_hz >= band.low_hz) & (analysis.frequency_hz <= band.high_hz)
    return inside


def main() -> None:
    if folder := os.environ.get("HALFWAVE_MEASURED_DIR"):
        heading("Kit", "Multiline γ against scikit-rf", "Pairs", "Median gain", "Worst", "Best")
        for kit in measured_kits(Path(folder)):
            reference = scikit_rf_gamma(kit)
            gains = repair_gains(kit, reference)
            spread = (f"{of(gains):.2f}×" for of in (np.median, min, max))
            row(
                kit.name, f"{100 * multiline_difference(kit, reference):.3f} %", len(gains), *spread
            )
    else:
        print("HALFWAVE_MEASURED_DIR is not set, so the measured kits are left out.")

    heading("k", "Thru, line connections", "Inside: α, β, ε_eff", "Outside: α, β, ε_eff")
    for slop, thrus, lines in (
        (0.1, 2, 1),
        (0.5, 4, 4),
        (1, 5, 1),
        (1, 10, 10),
        (3, 5, 5),
        (10, 5, 5),
    ):
        shares = interval_coverage(slop, thrus, lines)
        row(slop, f"{thrus}, {lines}", *(_percent(each, digits=1) for each in shares))

    heading("Line: alerts, median error of α", *(f"k = {slop}" for slop in SLOPS))
    for length_m, loss_tangent in ((0.025, 0.0145), (0.025, 0.002), (0.1, 0.0145)):
        cells = []
        for slop in SLOPS:
            analyses, errors = alert_trials(length_m, loss_tangent, slop)
            alerting = np.mean([any(band.exceeded for band in a.critical) for a in analyses])
            cells.append(_percent([float(alerting), float(np.median(errors))], digits=0))
        row(f"{length_m * 1e3:g} mm, tan δ {loss_tangent}", *cells)


def _percent(shares: Sequence[float], *, digits: int) -> str:
    return ", ".join(f"{100 * share:.{digits}f} %" for share in shares)


def heading(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
