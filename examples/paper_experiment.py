"""Redraw the experiment of Buff, Nath and Steer (2007) on the simulated bench.

    python examples/paper_experiment.py [FOLDER]

A thru and a line are measured with care, and the line once more with a chip of substrate lying
on fixture A. Three pictures go to FOLDER, by default the current one.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from halfwave.core.arrays import ComplexArray
from halfwave.core.bands import critical_bands
from halfwave.core.fixture_error import esf, fit_delta, gamma_with_outer_error, s_parameter_errors
from halfwave.core.gamma import Propagation, extract_gamma
from halfwave.core.repair import repair
from halfwave.simulated_vna import Bench

FREQUENCY_HZ = np.linspace(0.1e9, 10.5e9, 1601)
GIGAHERTZ = FREQUENCY_HZ / 1e9


def measure() -> tuple[Propagation, Propagation]:
    """Return the careful pair, and the pair with the chip."""
    bench = Bench(seed=1, slop=1)
    thru = bench.measure(FREQUENCY_HZ)
    bench.connect("line")
    careful = bench.measure(FREQUENCY_HZ)
    bench.chip = True
    with_chip = bench.measure(FREQUENCY_HZ)
    length_m = bench.lengths_m["line"]
    return extract_gamma(thru, careful, length_m), extract_gamma(thru, with_chip, length_m)


def draw_gamma(careful: Propagation, with_chip: Propagation, fitted: ComplexArray) -> Figure:
    figure, (alpha, beta) = panels("The chip turns small glitches into large ones", careful, 1)
    for axes, part in ((alpha, np.real), (beta, np.imag)):
        axes.plot(GIGAHERTZ, part(with_chip.gamma_per_m), "C3", label="with the chip")
        axes.plot(GIGAHERTZ, part(careful.gamma_per_m), "C0", label="without")
        axes.plot(GIGAHERTZ, part(fitted), "k--", lw=1, label="with the chip, fitted Δ taken out")
    alpha.set_ylabel("α (Np/m)")
    beta.set_ylabel("β (rad/m)")
    beta.legend()
    return figure


def draw_error(careful: Propagation, delta: ComplexArray) -> Figure:
    figure, (real, imaginary) = panels("The transmission error that explains the chip", careful, 1)
    errors = s_parameter_errors(delta)
    for label, values in (("Δ", delta), ("δ11", errors[:, 0, 0]), ("δ21 = δ12", errors[:, 1, 0])):
        real.plot(GIGAHERTZ, values.real, label=label)
        imaginary.plot(GIGAHERTZ, values.imag)
    real.set_ylabel("Real part")
    imaginary.set_ylabel("Imaginary part")
    real.legend()
    return figure


def draw_esf(careful: Propagation, with_chip: Propagation) -> Figure:
    figure, axes = panels("The ESF peaks at every multiple of half a wavelength", careful, 2)
    by_size = {f"Δ = {size:g}": size for size in (0, 0.02, 0.05, 0.1)}
    by_angle = {f"Δ = 0.1 ∠ {a}°": 0.1 * np.exp(1j * np.radians(a)) for a in range(0, 181, 45)}
    for (alpha, beta), deltas in ((axes[:2], by_size), (axes[2:], by_angle)):
        colours = colormaps["viridis"](np.linspace(0, 0.9, len(deltas)))
        for (label, delta), colour in zip(deltas.items(), colours, strict=True):
            values = esf(with_chip, delta)
            alpha.plot(GIGAHERTZ, values.real, color=colour, lw=1)
            beta.plot(GIGAHERTZ, values.imag, color=colour, lw=1, label=label)
        alpha.set_ylabel("α ESF (1/m)")
        beta.set_ylabel("β ESF (1/m)")
        beta.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def panels(title: str, pair: Propagation, rows: int) -> tuple[Figure, list[Axes]]:
    """Return a figure of two columns, with the critical bands shaded."""
    figure = Figure(figsize=(10, 0.6 + 3 * rows), layout="constrained")
    figure.suptitle(title)
    figure.supxlabel("Frequency (GHz); critical bands shaded", size="medium")
    axes = list(figure.subplots(rows, 2, sharex=True).flat)
    bands = critical_bands(pair)
    for each in axes:
        for low_hz, high_hz in zip(bands.low_hz[1:], bands.high_hz[1:], strict=True):
            each.axvspan(low_hz / 1e9, high_hz / 1e9, color="0.92")
    return figure, axes


def main(folder: Path) -> None:
    careful, with_chip = measure()
    smooth = repair(careful, critical_bands(careful)).x / careful.length_m
    delta = fit_delta(with_chip, smooth)
    fitted = gamma_with_outer_error(with_chip, delta, near=smooth)
    print(f"Mean error of the fit: {np.abs(fitted / smooth - 1).mean():.1e}")
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in (
        ("gamma", draw_gamma(careful, with_chip, fitted)),
        ("error", draw_error(careful, delta)),
        ("esf", draw_esf(careful, with_chip)),
    ):
        figure.savefig(path := folder / f"paper-{name}.png", dpi=90)
        print(f"Wrote {path}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
