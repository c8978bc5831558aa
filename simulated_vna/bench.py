"""A seeded bench: two launches, the standards between them, and an analyzer's noise."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import ComplexArray
from ..core.sweep import Sweep, SwitchTerms
from . import physics
from .base_bench import (
    DEFAULT_IF_BANDWIDTH_HZ,
    DEFAULT_POWER_DBM,
    DEVICE,
    MAX_SLOP,
    REFLECT,
    BaseBench,
    Moment,
)
from .physics import Axis
from .twoport import TwoPort

__all__ = [
    "DEFAULT_IF_BANDWIDTH_HZ",
    "DEFAULT_POWER_DBM",
    "DEVICE",
    "MAX_SLOP",
    "REFLECT",
    "Bench",
    "Moment",
]


class Bench(BaseBench):
    """Two mismatched launches on FR-4 microstrip, with the thru connected at the start.

    The same seed and the same calls give the same data. Connections, drift and noise draw from
    separate streams, so an extra sweep does not change the connections that follow it.

    Parameters
    ----------
    seed
        Any integer from 0.
    lengths_m
        The thru and the lines, by name. "reflect" (a short) and "dut" are always there too.
    slop
        k: each connection changes each launch by normal draws of
        k × (0.1 ps, 0.03 Ω, 8 pH, 4 fF).
    wear
        How connections differ: "mixed" as above, or in one way alone. See `physics.WEAR`.
    launch
        The delay, resistance, inductance and capacitance of both launches, as designed.
    launch_spread
        Like `slop`, but drawn once per standard: launches that were built differently.
    loss_tangent
        Of the substrate or, with `er_eff`, of the whole line.
    er_eff
        Replaces the microstrip by a 50 Ω line of this permittivity, with no dispersion.
    conductor_np_per_m_at_1ghz
        With `er_eff`: the skin effect's loss, which grows as √f.
    noise
        The rms complex noise on each S-parameter at 30 kHz, −10 dBm and no averaging.
    drift
        At 1, port 1's cable wanders by 1e-4 Np and 2 fs rms, one step per sweep.
    device
        Maps frequencies in Hz to the (n, 2, 2) S-parameters of "dut". They hold at the centre
        of a thru of zero length, relative to the line's impedance, as a TRL calibration gives.

    Examples
    --------
    >>> import halfwave
    >>> bench = halfwave.Bench(seed=1)
    >>> bench.connect("line")
    >>> bench.measure([1e9, 2e9, 3e9])
    <Sweep: 3 points from 1 GHz to 3 GHz, 50 Ω>
    """

    ports = 2

    def measure(
        self,
        frequency_hz: ArrayLike,
        *,
        if_bandwidth_hz: float = DEFAULT_IF_BANDWIDTH_HZ,
        averages: int = 1,
        power_dbm: float = DEFAULT_POWER_DBM,
        raw: bool = False,
    ) -> Sweep:
        """Sweep the present connection. Raw data is uncalibrated, and carries switch terms."""
        axis = self._axis(frequency_hz)
        s = self.observe(
            self.advance(),
            axis.frequency_hz,
            if_bandwidth_hz=if_bandwidth_hz,
            averages=averages,
            power_dbm=power_dbm,
            raw=raw,
        )
        terms = SwitchTerms(*axis.switch_terms) if raw else None
        return Sweep(axis.frequency_hz, s, switch_terms=terms)

    def true_gamma(self, frequency_hz: ArrayLike) -> ComplexArray:
        """Return the line's α + jβ, in Np/m and rad/m."""
        return self._axis(frequency_hz).gamma.copy()

    def true_switch_terms(self, frequency_hz: ArrayLike) -> SwitchTerms:
        return SwitchTerms(*self._axis(frequency_hz).switch_terms)

    def true_device_s(self, frequency_hz: ArrayLike) -> ComplexArray:
        """Return the S-parameters of "dut" alone, with shape (n, 2, 2)."""
        return self._device(self._axis(frequency_hz).frequency_hz)

    def idle_reflections(self, frequency_hz: ArrayLike) -> ComplexArray:
        forward, reverse = self._axis(frequency_hz).switch_terms
        return np.column_stack([reverse, forward])

    def without_switch_terms(self, raw: ComplexArray, frequency_hz: ArrayLike) -> ComplexArray:
        order = np.arange(len(raw), dtype=np.float64)  # Segments may overlap.
        return Sweep(order, raw, switch_terms=self.true_switch_terms(frequency_hz)).corrected().s

    def _response(self, moment: Moment, axis: Axis, raw: bool) -> ComplexArray:
        s = axis.fixture(moment.launches[0], chip=moment.chip)
        if moment.standard == REFLECT:
            s = s.then(axis.short)
        elif moment.standard == DEVICE:
            s = s.then(TwoPort.of(self._device(axis.frequency_hz)))
        elif length_m := self.lengths_m[moment.standard]:
            s = s.extended(np.exp(-axis.gamma * length_m))
        s = s.then(axis.fixture(moment.launches[1]).flipped())
        if self._drift:
            s = s.flipped().extended(self._cable(moment, axis)).flipped()
        if not raw:
            return s._replace(s21=s.s21 * axis.imbalance, s12=s.s12 / axis.imbalance).matrix()
        one, two = axis.test_set
        return physics.with_switch_terms(
            one.then(s).then(two.flipped()), *axis.switch_terms
        ).matrix()
