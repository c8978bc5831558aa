"""Fixtures to score the verdict on: simulated ones drawn at random, and four measured kits."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from halfwave.core.arrays import BoolArray, FloatArray
from halfwave.core.files import read_sweep, read_switch_terms
from halfwave.core.sweep import Sweep
from halfwave.simulated_vna import Bench

WAYS = ("mixed", "cable", "placement", "impedance", "gap", "contact")
FREQUENCY_HZ = np.linspace(50e6, 10e9, 201)
SKIN_NP_PER_M = 0.12
BAND_RAD = np.radians(20)


def random_bench(seed: tuple[int, ...], way: str, slop: float | None = None) -> Bench:
    """Return a line of 15 to 80 mm between launches of its own. By default, k is 0.16 to 8."""
    draws = np.random.default_rng([*seed, WAYS.index(way)])

    def log_uniform(low: float, high: float) -> float:
        return float(np.exp(draws.uniform(np.log(low), np.log(high))))

    return Bench(
        int(draws.integers(2**31)),
        lengths_m={"thru": 0.0, "line": draws.uniform(0.015, 0.08)},
        er_eff=draws.uniform(2.2, 4),
        loss_tangent=log_uniform(0.002, 0.02),
        conductor_np_per_m_at_1ghz=SKIN_NP_PER_M,
        launch=(
            draws.uniform(20e-12, 80e-12),
            0.2,
            draws.uniform(0.1e-9, 0.35e-9),
            draws.uniform(0.05e-12, 0.2e-12),
        ),
        slop=log_uniform(0.16, 8) if slop is None else slop,
        wear=way,
    )


def connected(bench: Bench, standard: str, frequency_hz: FloatArray = FREQUENCY_HZ) -> Sweep:
    bench.connect(standard)
    return bench.measure(frequency_hz)


def true_bands(phase: FloatArray) -> dict[int, BoolArray]:
    """Return the points of each critical band, by its order, from the true βℓ."""
    order = np.rint(phase / np.pi).astype(int)
    inside = (order >= 1) & (np.abs(phase - order * np.pi) <= BAND_RAD)
    return {int(n): inside & (order == n) for n in np.unique(order[inside])}


class Kit(NamedTuple):
    """Measured standards by length in metres, thru first, over the band where they are sound."""

    name: str
    standards: dict[float, Sweep]
    er_eff: float


def fr4_kit(folder: Path) -> Kit:
    folder = folder / "fr4-kit"
    terms = [folder / "Gamma_21.s1p", folder / "Gamma_12.s1p"]
    raw = _lines(folder / "line", (0, 2.5, 10, 15, 50), np.inf)
    standards = {m: _up_to(read_switch_terms(terms, sweep), 14e9) for m, sweep in raw.items()}
    return Kit("FR-4 microstrip to 14 GHz", standards, 3.6)


def wafer_kit(folder: Path) -> Kit:
    standards = {
        microns / 1e6: _up_to(
            read_sweep(folder / f"wafer-cpw/Cascade_line_{microns:04}u.s2p"), 110e9
        )
        for microns in (200, 450, 900, 1800, 3500, 5250)
    }
    return Kit("On-wafer CPW to 110 GHz", standards, 5.0)


def launched_kit(folder: Path) -> Kit:
    lines = _lines(folder / "pcb-launched/trl_line", (-3.5, 0, 0.5, 4, 5.5, 6.5, 8.5), 50e9)
    return Kit("Microstrip with connectors to 50 GHz", lines, 2.4)


def probed_kit(folder: Path) -> Kit:
    lines = _lines(folder / "pcb-probed/line", (0, 0.5, 1, 1.5, 2, 3, 5, 6.5), 110e9)
    return Kit("Probed microstrip to 110 GHz", lines, 2.4)


def measured_kits(folder: Path) -> list[Kit]:
    return [read(folder) for read in (fr4_kit, wafer_kit, launched_kit, probed_kit)]


def _lines(stem: Path, millimetres: tuple[float, ...], high_hz: float) -> dict[float, Sweep]:
    """Return the sweeps by their length less the shortest's."""
    return {
        (mm - millimetres[0]) / 1e3: _up_to(
            read_sweep(f"{stem}_{f'{mm:.1f}'.replace('.', '_')}mm.s2p"), high_hz
        )
        for mm in millimetres
    }


def _up_to(sweep: Sweep, high_hz: float) -> Sweep:
    return sweep.select(sweep.frequency_hz <= high_hz * (1 + 1e-9))
