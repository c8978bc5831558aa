"""How right the repair, the multiline γ, the intervals and the alert are.

    python benchmarks/accuracy.py

The measured kits are read from the folder that HALFWAVE_MEASURED_DIR names; without it, only the
simulated figures are printed.
"""

import itertools
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from skrf.calibration import TUGMultilineTRL

from halfwave.core.analysis import Analysis, LineStandard, analyze
from halfwave.core.arrays import BoolArray, ComplexArray, FloatArray
from halfwave.core.files import read_sweep, read_switch_terms
from halfwave.core.gamma import effective_permittivity
from halfwave.core.multiline import multiline_gamma
from halfwave.core.sweep import Sweep
from halfwave.simulated_vna import Bench

BENCH_HZ = np.linspace(25e6, 10e9, 401)
SLOPS = (0.1, 0.3, 1, 3, 10)


class Kit(NamedTuple):
    """Measured standards by length in metres, thru first, over the band where they are sound."""

    name: str
    standards: dict[float, Sweep]
    er_eff: float


def fr4_kit(folder: Path) -> Kit:
    folder = folder / "fr4-kit"
    terms = [folder / "Gamma_21.s1p", folder / "Gamma_12.s1p"]
    standards = {}
    for millimetres in (0, 2.5, 10, 15, 50):
        raw = read_sweep(folder / f"line_{f'{millimetres:.1f}'.replace('.', '_')}mm.s2p")
        standards[millimetres / 1e3] = _up_to(read_switch_terms(terms, raw), 14e9)
    return Kit("FR-4 microstrip to 14 GHz", standards, 3.6)


def wafer_kit(folder: Path) -> Kit:
    standards = {
        microns / 1e6: _up_to(
            read_sweep(folder / f"wafer-cpw/Cascade_line_{microns:04}u.s2p"), 110e9
        )
        for microns in (200, 450, 900, 1800, 3500, 5250)
    }
    return Kit("On-wafer CPW to 110 GHz", standards, 5.0)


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
        bench = Bench(seed, lengths_m=lengths_m, slop=slop, loss_tangent=loss_tangent, er_eff=3.45)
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
        _heading("Kit", "Multiline γ against scikit-rf", "Pairs", "Median gain", "Worst", "Best")
        for kit in (fr4_kit(Path(folder)), wafer_kit(Path(folder))):
            reference = scikit_rf_gamma(kit)
            gains = repair_gains(kit, reference)
            spread = (f"{of(gains):.2f}×" for of in (np.median, min, max))
            _row(
                kit.name, f"{100 * multiline_difference(kit, reference):.3f} %", len(gains), *spread
            )
    else:
        print("HALFWAVE_MEASURED_DIR is not set, so the measured kits are left out.")

    _heading("k", "Thru, line connections", "Inside: α, β, ε_eff", "Outside: α, β, ε_eff")
    for slop, thrus, lines in (
        (0.1, 2, 1),
        (0.5, 4, 4),
        (1, 5, 1),
        (1, 10, 10),
        (3, 5, 5),
        (10, 5, 5),
    ):
        shares = interval_coverage(slop, thrus, lines)
        _row(slop, f"{thrus}, {lines}", *(_percent(row, digits=1) for row in shares))

    _heading("Line: alerts, median error of α", *(f"k = {slop}" for slop in SLOPS))
    for length_m, loss_tangent in ((0.025, 0.0145), (0.025, 0.002), (0.1, 0.0145)):
        cells = []
        for slop in SLOPS:
            analyses, errors = alert_trials(length_m, loss_tangent, slop)
            alerting = np.mean([any(band.exceeded for band in a.critical) for a in analyses])
            cells.append(_percent([float(alerting), float(np.median(errors))], digits=0))
        _row(f"{length_m * 1e3:g} mm, tan δ {loss_tangent}", *cells)


def _up_to(sweep: Sweep, high_hz: float) -> Sweep:
    return sweep.select(sweep.frequency_hz <= high_hz * (1 + 1e-9))


def _percent(shares: Sequence[float], *, digits: int) -> str:
    return ", ".join(f"{100 * share:.{digits}f} %" for share in shares)


def _heading(*titles: str) -> None:
    print()
    _row(*titles)
    print("|---" * len(titles) + "|")


def _row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |")


if __name__ == "__main__":
    main()
