"""What the receivers hold after a sweep, and the quantities that traces make of it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..core.arrays import ComplexArray, FloatArray
from .base_bench import BaseBench, Moment
from .panel import Stimulus

Stage: TypeAlias = Literal["raw", "factory", "calibrated"]

# The loss of the network that fixture simulation takes out at each port, as a factor on a wave.
_SIMULATED_FIXTURE = 0.99


class Wave(NamedTuple):
    """The wave that leaves a port ("a") or arrives at it ("b")."""

    kind: str
    port: int


class Quantity(NamedTuple):
    """A wave, or a ratio of two, while `source` drives. Only S-parameters can be corrected."""

    source: int
    numerator: Wave
    denominator: Wave | None = None
    is_s_parameter: bool = False

    @classmethod
    def s(cls, receiver: int, source: int) -> Quantity:
        return cls(source, Wave("b", receiver), Wave("a", source), True)

    @property
    def ports(self) -> set[int]:
        return {self.source, self.numerator.port, (self.denominator or self.numerator).port}


class Conditions(NamedTuple):
    """All the settings whose change restarts a sweep and its average."""

    stimulus: Stimulus
    if_bandwidth_hz: float
    power_dbm: float
    sweep_averages: int
    point_averages: int
    sources: frozenset[int]
    seconds: float


class Processing(NamedTuple):
    """What an analyzer does to its raw S-parameters before it hands them out.

    Those in `calibrated` have the user's calibration, and the rest the stage `otherwise`. Outside
    `valid_hz` the calibration's terms do not fit, and leave the data as good as raw.
    """

    calibrated: frozenset[Quantity] = frozenset()
    otherwise: Stage = "raw"
    valid_hz: tuple[float, float] = (0.0, np.inf)
    port_extension_s: float = 0.0
    fixturing: bool = False


RAW = Processing()


@dataclass(frozen=True)
class Reading:
    """A finished sweep, or a running average of several. The numbers are made on demand.

    `blend` gives the weight of each state of the bench in the average: more than one if the
    standard was changed and the average not restarted.
    """

    bench: BaseBench
    wiring: tuple[int, ...]
    conditions: Conditions
    blend: tuple[tuple[Moment, float], ...]
    sweeps: int

    @property
    def averages(self) -> int:
        return self.sweeps * self.conditions.point_averages

    @cached_property
    def frequency_hz(self) -> FloatArray:
        # A sweep may start at 0 Hz, where the bench is not defined.
        return np.maximum(self.conditions.stimulus.frequency_hz(), 1.0)

    def followed_by(self, moment: Moment, count: int) -> Reading:
        """Return the average after more sweeps: a plain mean until it is full, then moving."""
        limit = self.conditions.sweep_averages
        sweeps = min(self.sweeps + count, limit)
        kept = self.sweeps / sweeps * (1 - 1 / limit) ** (self.sweeps + count - sweeps)
        blend = [
            (old, weight * kept)
            for old, weight in self.blend
            if weight * kept > 1e-9
            and (old.connection, old.chip) != (moment.connection, moment.chip)
        ][-16:]
        blend.append((moment, 1 - sum(weight for _, weight in blend)))
        return Reading(self.bench, self.wiring, self.conditions, tuple(blend), sweeps)

    def values(self, quantity: Quantity, processing: Processing) -> ComplexArray:
        if quantity.is_s_parameter:
            return self._processed(quantity, processing)
        wave = self._wave(quantity.numerator, quantity.source)
        if quantity.denominator is None:
            return wave
        return wave / self._wave(quantity.denominator, quantity.source)

    def _processed(self, quantity: Quantity, processing: Processing) -> ComplexArray:
        ports, frequency_hz = (quantity.numerator.port, quantity.source), self.frequency_hz
        s = self._s(
            *ports, "calibrated" if quantity in processing.calibrated else processing.otherwise
        )
        unfit = (frequency_hz < processing.valid_hz[0]) | (frequency_hz > processing.valid_hz[1])
        if unfit.any():
            s = np.where(unfit, self._s(*ports, "raw"), s)
        if processing.port_extension_s:
            s = s * np.exp(4j * np.pi * frequency_hz * processing.port_extension_s)
        return np.asarray(s / _SIMULATED_FIXTURE**2 if processing.fixturing else s, np.complex128)

    def _s(self, receiver: int, source: int, stage: Stage) -> ComplexArray:
        if receiver in self.wiring and source in self.wiring:
            if stage == "calibrated":
                s = self._corrected
            else:
                s = self._raw if stage == "raw" else self._factory_corrected
            return s[:, self.wiring.index(receiver), self.wiring.index(source)]
        # A port with nothing on it is an open, and sees only the noise floor of the others.
        draws = np.random.default_rng([receiver, source, *self.blend[-1][0].noise_key])
        floor = draws.normal(0, 1e-5, 2 * self.frequency_hz.size).view(np.complex128)
        return floor + (receiver == source)

    def _wave(self, wave: Wave, source: int) -> ComplexArray:
        phase = -2j * np.pi * self.frequency_hz * 0.2e-9 * source
        incident = np.exp(phase, dtype=np.complex128)
        incident *= 10 ** (self.conditions.power_dbm / 20)
        if wave == Wave("a", source):
            return incident
        arriving = incident * self._s(wave.port, source, "raw")
        if wave.kind == "b":
            return arriving
        cabled = self.wiring.index(wave.port) if wave.port in self.wiring else 0
        return arriving * self.bench.idle_reflections(self.frequency_hz)[:, cabled]

    @cached_property
    def _corrected(self) -> ComplexArray:
        return self._observe(raw=False)

    @cached_property
    def _raw(self) -> ComplexArray:
        return self._observe(raw=True)

    @cached_property
    def _factory_corrected(self) -> ComplexArray:
        """The factory's terms cover the switch, but know nothing of the cables."""
        return self.bench.without_switch_terms(self._raw, self.frequency_hz)

    def _observe(self, *, raw: bool) -> ComplexArray:
        s = np.zeros((self.frequency_hz.size, self.bench.ports, self.bench.ports), np.complex128)
        for moment, weight in self.blend:
            s += weight * self.bench.observe(
                moment,
                self.frequency_hz,
                if_bandwidth_hz=self.conditions.if_bandwidth_hz,
                averages=self.averages,
                power_dbm=self.conditions.power_dbm,
                raw=raw,
            )
        return s


def pairs(values: ComplexArray) -> FloatArray:
    """Return one row of real and imaginary part per point."""
    return np.column_stack([values.real, values.imag])


def formatted(values: ComplexArray, display_format: str) -> FloatArray:
    """Return what a trace shows: one row per point, with two numbers for a complex format."""
    magnitude = np.maximum(np.abs(values), 1e-10)
    scalars = {
        "MLOG": lambda: 20 * np.log10(magnitude),
        "MLIN": lambda: np.abs(values),
        "PHAS": lambda: np.degrees(np.angle(values)),
        "UPH": lambda: np.degrees(np.unwrap(np.angle(values))),
        "REAL": lambda: values.real,
        "IMAG": lambda: values.imag,
        "SWR": lambda: (1 + magnitude) / np.maximum(1 - magnitude, 1e-10),
    }
    return scalars[display_format]()[:, None] if display_format in scalars else pairs(values)
