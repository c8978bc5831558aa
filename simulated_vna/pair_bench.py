"""A four-port bench: its thru and lines are coupled pairs, between four launches."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import ComplexArray
from ..core.errors import InputError
from ..core.mixed_mode import PORT_ORDERS, FourPort, Mode, Pairs, check_mode
from ..core.provenance import Provenance
from .base_bench import (
    DEFAULT_IF_BANDWIDTH_HZ,
    DEFAULT_POWER_DBM,
    DEVICE,
    REFLECT,
    BaseBench,
    Moment,
    at_least,
)
from .physics import Axis
from .twoport import TwoPort, mismatched_line

MAX_COUPLING = 0.5
# On microstrip the odd mode has more of its field in the air: β parts by this much per coupling.
_SPEED_PER_COUPLING = 0.4
_SIGN: dict[Mode, int] = {"differential": -1, "common": 1}


class PairBench(BaseBench):
    """Coupled pairs between four launches, each of which reconnects and wears by itself.

    "reflect" shorts every leg, and "dut" puts the device into each leg.

    Parameters
    ----------
    seed, **options
        As for `Bench`, whose line is one leg far from the other.
    pairs
        The ports of the positive and the negative leg at fixture A, and then at fixture B.
    coupling
        c = (Z_even − Z_odd)/(Z_even + Z_odd). The differential mode has 1 + c times a single
        leg's α and 1 − 0.4c times its β; the common mode has the opposite signs.
    skew_s_per_m
        How much later the negative leg arrives than the positive, for each metre of a standard.

    Examples
    --------
    >>> from halfwave.simulated_vna import PairBench
    >>> PairBench(seed=1).measure([1e9, 2e9, 3e9])
    <FourPort: 3 points from 1 GHz to 3 GHz, 50 Ω>
    """

    ports = 4

    def __init__(
        self,
        seed: int = 0,
        *,
        pairs: Pairs = PORT_ORDERS[0],
        coupling: float = 0.1,
        skew_s_per_m: float = 0.0,
        **options: Any,
    ) -> None:
        check_mode("differential", pairs)
        legs = [*pairs[0], *pairs[1]]
        if sorted(legs) != [1, 2, 3, 4]:
            raise InputError(f"The pairs must name the ports 1 to 4, unlike {pairs}.")
        if not 0 <= coupling <= MAX_COUPLING:
            raise InputError(
                f"The coupling must lie between 0 and {MAX_COUPLING}, but is {coupling}."
            )
        super().__init__(seed, **options)
        self._coupling = float(coupling)
        self._skew_s_per_m = at_least(0, skew_s_per_m, "skew")
        # The legs are counted A+, A−, B+, B−.
        self._leg_at_port = np.argsort(legs)

    def measure(
        self,
        frequency_hz: ArrayLike,
        *,
        if_bandwidth_hz: float = DEFAULT_IF_BANDWIDTH_HZ,
        averages: int = 1,
        power_dbm: float = DEFAULT_POWER_DBM,
        raw: bool = False,
    ) -> FourPort:
        """Sweep the present connection. Raw data is uncalibrated, and its provenance says so."""
        frequency_hz = self._axis(frequency_hz).frequency_hz
        s = self.observe(
            self.advance(),
            frequency_hz,
            if_bandwidth_hz=if_bandwidth_hz,
            averages=averages,
            power_dbm=power_dbm,
            raw=raw,
        )
        return FourPort(frequency_hz, s, provenance=Provenance(correction="raw") if raw else None)

    def true_gamma(self, frequency_hz: ArrayLike, mode: Mode = "differential") -> ComplexArray:
        """Return a mode's α + jβ, in Np/m and rad/m. Skew is no part of it."""
        check_mode(mode, None)
        return self._gamma(self._axis(frequency_hz), mode)

    def idle_reflections(self, frequency_hz: ArrayLike) -> ComplexArray:
        axis = self._axis(frequency_hz)
        forward, reverse = axis.switch_terms
        longer = axis.delay(0.07e-9)
        return np.column_stack([reverse, forward, reverse * longer, forward * longer])

    def without_switch_terms(self, raw: ComplexArray, frequency_hz: ArrayLike) -> ComplexArray:
        """S = B A⁻¹, where a column of A holds the waves that went in while its port drove."""
        returned = self.idle_reflections(frequency_hz)[:, :, None] * raw
        return raw @ np.linalg.inv(np.where(np.eye(4, dtype=bool), 1, returned))

    def _gamma(self, axis: Axis, mode: Mode) -> ComplexArray:
        c = _SIGN[mode] * self._coupling
        return axis.gamma.real * (1 - c) + 1j * axis.gamma.imag * (1 + _SPEED_PER_COUPLING * c)

    def _response(self, moment: Moment, axis: Axis, raw: bool) -> ComplexArray:
        fixtures = [
            axis.fixture(launch, chip=moment.chip and leg < 2)
            for leg, launch in enumerate(moment.launches)
        ]
        if self._drift:
            fixtures[0] = fixtures[0].flipped().extended(self._cable(moment, axis)).flipped()
        s = _behind(fixtures, self._standard(moment.standard, axis))
        if not raw:
            s[:, 2:, :2] *= axis.imbalance[:, None, None]
            s[:, :2, 2:] /= axis.imbalance[:, None, None]
        s = np.ascontiguousarray(s[:, self._leg_at_port[:, None], self._leg_at_port])
        return self._as_ratios(s, axis) if raw else s

    def _standard(self, name: str, axis: Axis) -> ComplexArray:
        if name == REFLECT:
            return _pair_of(axis.short, axis.short)
        if name == DEVICE:
            device = TwoPort.of(self._device(axis.frequency_hz))
            return _pair_of(device, device)
        length_m = self.lengths_m[name]
        s = _pair_of(*(self._mode_line(axis, mode, length_m) for mode in _SIGN))
        # Half on each leg, which leaves the pair's mean delay as it is.
        late = axis.delay(self._skew_s_per_m * length_m / 2)
        delays = np.column_stack([np.ones((len(s), 2)), 1 / late, late])
        return delays[:, :, None] * s * delays[:, None, :]

    def _mode_line(self, axis: Axis, mode: Mode, length_m: float) -> TwoPort:
        c = _SIGN[mode] * self._coupling
        impedance = ((1 + c) / (1 - c)) ** 0.5
        step = (impedance - 1) / (impedance + 1)
        return mismatched_line(np.exp(-self._gamma(axis, mode) * length_m), step)

    def _as_ratios(self, s: ComplexArray, axis: Axis) -> ComplexArray:
        """Return what the receivers read through the test set, while three idle ports reflect."""
        longer = [box.extended(axis.delay(4e-12)) for box in axis.test_set]
        s = _behind([*axis.test_set, *longer], s)
        idle, ratios = self.idle_reflections(axis.frequency_hz), np.empty_like(s)
        for source, is_idle in enumerate(1 - np.eye(4)):
            bounces = np.eye(4) - s * (idle * is_idle)[:, None, :]
            ratios[:, :, source] = np.linalg.solve(bounces, s[:, :, [source]])[:, :, 0]
        return ratios


def _pair_of(odd: TwoPort, even: TwoPort) -> ComplexArray:
    """Return the four-port, A+, A−, B+, B−, whose two modes are these two-ports."""
    s = np.kron(even.matrix(), [[0.5, 0.5], [0.5, 0.5]]) + np.kron(
        odd.matrix(), [[0.5, -0.5], [-0.5, 0.5]]
    )
    return np.asarray(s, np.complex128)


def _behind(boxes: Sequence[TwoPort], s: ComplexArray) -> ComplexArray:
    """Return `s` as seen through a two-port at each port: S11 + S12 (1 − S·S22)⁻¹ S·S21."""
    s11, s12, s21, s22 = (np.column_stack(each) for each in zip(*boxes, strict=True))
    leaving = np.linalg.solve(np.eye(4) - s * s22[:, None, :], s * s21[:, None, :])
    return s11[:, :, None] * np.eye(4) + s12[:, :, None] * leaving
