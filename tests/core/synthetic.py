"""Exact thru and line data from a known γ, built with plain matrix products."""

import numpy as np

from halfwave.core.sweep import Sweep

C = 299_792_458.0
LENGTH_M = 0.025
GRID_HZ = np.linspace(25e6, 10e9, 400)


def tem_gamma(frequency_hz, er_eff=3.45, loss_tangent=0.0145, skin=0.1):
    beta = 2 * np.pi * frequency_hz * np.sqrt(er_eff) / C
    return beta * loss_tangent / 2 + skin * np.sqrt(frequency_hz / 1e9) + 1j * beta


def waveguide_gamma(frequency_hz, cutoff_hz, filling=1.0):
    squared = filling * (2 * np.pi / C) ** 2 * (cutoff_hz**2 - frequency_hz**2)
    return np.sqrt(squared + 0j) + 0.02


def matrices(m11, m12, m21, m22):
    return np.stack(np.broadcast_arrays(m11, m12, m21, m22), -1).reshape(-1, 2, 2).astype(complex)


def to_cascade(s):
    s11, s12, s21, s22 = s.reshape(-1, 4).T
    return matrices(s12 * s21 - s11 * s22, s11, -s22, 1) / s21[:, None, None]


def to_s(r):
    r11, r12, r21, r22 = r.reshape(-1, 4).T
    return matrices(r12, r11 * r22 - r12 * r21, 1, -r21) / r22[:, None, None]


def delay(x):
    """The cascade matrix of a matched line of γℓ = x, or of a transmission error Δ = x."""
    return matrices(np.exp(-x), 0, 0, np.exp(x))


def fixture(frequency_hz, reflection, turn=0.0, transmission=None):
    phase = np.exp(-1j * (2.5 * frequency_hz / frequency_hz[-1] + turn))
    through = phase * (transmission or 0.98 * np.sqrt(1 - reflection**2))
    return to_cascade(matrices(reflection * phase, through, through, -reflection * phase))


def standard(
    frequency_hz, x, *, reflection=0.15, transmission=None, outer=0, inner=0, second=0, shunt=0
):
    """Return fixture A, a line of γℓ = x and fixture B, with the paper's errors or a shunt jB."""
    a = fixture(frequency_hz, reflection, 0.3, transmission)
    b = fixture(frequency_hz, reflection, 1.1, transmission)
    y = 1j * shunt * frequency_hz / frequency_hz[-1]
    launch = to_cascade(matrices(-y / (2 + y), 2 / (2 + y), 2 / (2 + y), -y / (2 + y)))
    r = delay(outer) @ a @ launch @ delay(inner) @ delay(x) @ delay(second) @ b
    s = to_s(r)
    s[:, 0, 1] = s[:, 1, 0]  # det R is 1, but cancels to a few digits behind a lossy fixture
    return Sweep(frequency_hz, s)


def pair(frequency_hz=GRID_HZ, gamma=None, length_m=LENGTH_M, *, thru_length_m=0.0, **line):
    """Return a thru and a line. Errors go to the line alone; the fixtures are those of both."""
    gamma = tem_gamma(frequency_hz) if gamma is None else gamma
    shared = {key: line[key] for key in ("reflection", "transmission") if key in line}
    return (
        standard(frequency_hz, gamma * thru_length_m, **shared),
        standard(frequency_hz, gamma * length_m, **line),
    )


def noisy(sweep, rms, seed):
    draws = np.random.default_rng(seed).normal(0, rms / np.sqrt(2), (len(sweep), 2, 4))
    return Sweep(sweep.frequency_hz, sweep.s + draws.view(complex))


def changed(sweep, index, value):
    s = sweep.s.copy()
    s[index] = value
    return Sweep(sweep.frequency_hz, s)


def says(result, words):
    return any(words in warning for warning in result.warnings)
