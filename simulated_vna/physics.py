"""The parts of the bench: the line, the launches, the chip and the analyzer's own errors."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import ComplexArray, FloatArray
from .twoport import REFERENCE_OHM, TwoPort, mismatched_line, series_then_shunt

LIGHT_M_PER_S = 299_792_458.0
STRIP_LENGTH_M = 10e-3
CHIP_LENGTH_M = 3e-3
# Substrate on top of the strip replaces the air there, which slows the wave and lowers the
# impedance by the same factor.
CHIP_SLOWING = 1.1


class Launch(NamedTuple):
    """A coaxial launch: a 50 Ω line, then R and L in series, then C in shunt."""

    delay_s: float
    resistance_ohm: float
    inductance_h: float
    capacitance_f: float
    # Between the launch and the line. It may be negative: a probe that lands further in.
    placement_s: float = 0.0


NOMINAL_LAUNCH = Launch(40e-12, 0.2, 0.25e-9, 0.17e-12)
RECONNECTION_SIGMA = Launch(0.1e-12, 0.03, 8e-12, 4e-15)
# The ways in which a connection differs from the last, each as the change of a launch for k = 1
# and four normal draws.
WEAR: dict[str, Callable[[FloatArray], Launch]] = {
    "mixed": lambda n: Launch(*(n * RECONNECTION_SIGMA[:4])),
    "cable": lambda n: Launch(0.3e-12 * n[0], 0, 0, 0),
    "placement": lambda n: Launch(0, 0, 0, 0, 0.3e-12 * n[0]),
    # The delay √LC stays as it is, so the transmission hardly shows this one.
    "impedance": lambda n: Launch(0, 0, 8e-12 * n[0], -8e-12 * n[0] / REFERENCE_OHM**2),
    "gap": lambda n: Launch(0, 0, 12e-12 * n[0], 0),
    "contact": lambda n: Launch(0, 0.15 * abs(n[0]), 0, 0),
}


class Medium(NamedTuple):
    """The paper's microstrip or, given `er_eff`, a 50 Ω line without dispersion."""

    loss_tangent: float
    er_eff: float | None
    conductor_np_per_m_at_1ghz: float = 0.0


@dataclass(frozen=True)
class Axis:
    """All that depends on the frequencies alone, worked out once."""

    frequency_hz: FloatArray
    jw: ComplexArray
    gamma: ComplexArray
    line_ohm: ComplexArray

    def delay(self, seconds: float) -> ComplexArray:
        return np.exp(-self.jw * seconds)

    def fixture(self, launch: Launch, *, chip: bool = False) -> TwoPort:
        """Return a launch and its strip, from the 50 Ω cable (port 1) to the line (port 2)."""
        series_ohm = launch.resistance_ohm + self.jw * launch.inductance_h
        lumped = series_then_shunt(series_ohm, self.jw * launch.capacitance_f, self.line_ohm)
        connector = lumped.flipped().extended(self.delay(launch.delay_s)).flipped()
        if launch.placement_s:
            connector = connector.extended(self.delay(launch.placement_s))
        return connector.then(self._covered_strip) if chip else connector.extended(self._strip)

    @cached_property
    def _strip(self) -> ComplexArray:
        return np.exp(-self.gamma * STRIP_LENGTH_M)

    @cached_property
    def _covered_strip(self) -> TwoPort:
        step = (1 - CHIP_SLOWING) / (1 + CHIP_SLOWING)
        covered = mismatched_line(np.exp(-self.gamma * CHIP_SLOWING * CHIP_LENGTH_M), step)
        bare = np.exp(-self.gamma * (STRIP_LENGTH_M - CHIP_LENGTH_M) / 2)
        return covered.extended(bare).flipped().extended(bare)

    @cached_property
    def short(self) -> TwoPort:
        """A via to ground at the end of each strip."""
        via_ohm = self.jw * 20e-12
        reflection = (via_ohm - self.line_ohm) / (via_ohm + self.line_ohm)
        nothing = np.zeros_like(reflection)
        return TwoPort(reflection, nothing, nothing, reflection)

    @cached_property
    def imbalance(self) -> ComplexArray:
        """What a calibration leaves: S21 is multiplied by this, and S12 divided.

        It is the same for every standard, so it cancels in γ, yet it shows up a client that
        confuses S21 with S12.
        """
        return 1.002 * self.delay(0.05e-12)

    @cached_property
    def test_set(self) -> tuple[TwoPort, TwoPort]:
        """The error boxes of ports 1 and 2 that a calibration removes, receivers at port 1."""
        cable = np.exp(-0.03 * np.sqrt(self.frequency_hz / 1e9))
        one, two = cable * self.delay(0.50e-9), cable * self.delay(0.56e-9)
        return (
            TwoPort(0.03 * self.delay(0.11e-9), 0.88 * one, 0.95 * one, 0.06 * self.delay(0.31e-9)),
            TwoPort(0.04 * self.delay(0.14e-9), 0.92 * two, 0.85 * two, 0.05 * self.delay(0.37e-9)),
        )

    @cached_property
    def switch_terms(self) -> tuple[ComplexArray, ComplexArray]:
        """The reflection of the idle port, forward and reverse."""
        return 0.08 * self.delay(0.42e-9), -0.06 * self.delay(0.53e-9)


def axis_for(frequency_hz: FloatArray, medium: Medium) -> Axis:
    return _axis(frequency_hz.tobytes(), medium)


@lru_cache(maxsize=8)
def _axis(frequencies: bytes, medium: Medium) -> Axis:
    frequency_hz = np.frombuffer(frequencies)
    jw = 2j * np.pi * frequency_hz.astype(np.complex128)
    if medium.er_eff is None:
        return Axis(frequency_hz, jw, *_microstrip(frequency_hz, medium.loss_tangent))
    gamma = jw / LIGHT_M_PER_S * np.sqrt(medium.er_eff * (1 - 1j * medium.loss_tangent))
    gamma += medium.conductor_np_per_m_at_1ghz * np.sqrt(frequency_hz / 1e9) * (1 + 1j)
    return Axis(frequency_hz, jw, gamma, np.full_like(jw, REFERENCE_OHM))


def _microstrip(frequency_hz: FloatArray, loss_tangent: float) -> tuple[ComplexArray, ComplexArray]:
    """Return γ and the impedance of a 50 Ω copper strip on 62 mil of FR-4 with εr = 4.6."""
    from skrf import Frequency
    from skrf.media import MLine

    board: dict[str, Any] = {
        "w": 2.87e-3,
        "h": 62 * 25.4e-6,
        "t": 35e-6,
        "ep_r": 4.6,
        "tand": loss_tangent,
        "rho": 1.72e-8,
        "rough": 0.0,
        "diel": "frequencyinvariant",
    }
    distinct, places = np.unique(frequency_hz, return_inverse=True)
    with warnings.catch_warnings():
        # Below about 30 MHz the copper is thinner than three skin depths, which only makes its
        # small loss there a little optimistic.
        warnings.filterwarnings("ignore", "Conductor loss calculation invalid")
        line = MLine(Frequency.from_f(distinct, unit="Hz"), **board)
        gamma, line_ohm = np.asarray(line.gamma, complex), np.asarray(line.z0, complex)
    return gamma[places], line_ohm[places]


def with_switch_terms(s: TwoPort, forward: ComplexArray, reverse: ComplexArray) -> TwoPort:
    """Return the ratios that an analyzer reads while its idle port reflects."""
    s21 = s.s21 / (1 - s.s22 * forward)
    s12 = s.s12 / (1 - s.s11 * reverse)
    return TwoPort(s.s11 + s.s12 * forward * s21, s12, s21, s.s22 + s.s21 * reverse * s12)


def amplifier(frequency_hz: FloatArray) -> ComplexArray:
    """Return the S-parameters of the default device: mismatched, and far from reciprocal."""
    jw = 2j * np.pi * frequency_hz.astype(np.complex128)
    s = np.array([[0.3, 0.08], [-2.0, -0.2]]) * np.exp(
        -jw[:, None, None] * [[35e-12, 50e-12], [60e-12, 22e-12]]
    )
    s[:, 1, 0] /= 1 + jw * 12e-12
    return s
