"""What every bench has: seeded connections of launches, drift, and an analyzer's noise."""

from __future__ import annotations

import math
import threading
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import ComplexArray, FloatArray
from ..core.errors import InputError
from . import physics
from .physics import Axis, Launch, Medium

DEFAULT_IF_BANDWIDTH_HZ = 30e3
DEFAULT_POWER_DBM = -10.0
MAX_SLOP = 1000.0
# Ten times the loss of FR-4 is past any board, and a larger factor is likely a percentage.
MAX_LOSS_FACTOR = 10.0
REFLECT = "reflect"
DEVICE = "dut"

# At drift = 1 the cable's loss (Np) and delay (s) wander by these standard deviations, and
# forget where they were in about fifty sweeps.
_DRIFT_SIGMA = np.array([1e-4, 2e-15])
_DRIFT_MEMORY = 0.98
_CONNECTIONS, _DRIFT, _NOISE, _LAUNCHES = range(4)


@dataclass(frozen=True)
class Moment:
    """The bench at one instant: all that fixes a sweep's data, apart from the settings."""

    standard: str
    connection: int
    launches: tuple[Launch, ...]
    chip: bool = False
    loss_factor: float = 1.0
    cable_loss_np: float = 0.0
    cable_delay_s: float = 0.0
    noise_key: tuple[int, int] = (0, 0)


class BaseBench(ABC):
    """A launch for each port, and the standards between them. `Bench` describes the options."""

    ports: ClassVar[int]

    def __init__(
        self,
        seed: int = 0,
        *,
        lengths_m: Mapping[str, float] = MappingProxyType({"thru": 0.0, "line": 25e-3}),
        slop: float = 0.1,
        launch_spread: float = 0.0,
        loss_tangent: float = 0.016,
        er_eff: float | None = None,
        noise: float = 1e-4,
        drift: float = 0.0,
        device: Callable[[FloatArray], ComplexArray] = physics.amplifier,
        wear: str = "mixed",
        launch: tuple[float, ...] = physics.NOMINAL_LAUNCH,
        conductor_np_per_m_at_1ghz: float = 0.0,
    ) -> None:
        if seed < 0:
            raise InputError(f"The seed must not be negative, but is {seed}.")
        if not lengths_m or {REFLECT, DEVICE} & set(lengths_m):
            raise InputError(f"Give at least one length, none of them for {REFLECT} or {DEVICE}.")
        self.lengths_m: Mapping[str, float] = MappingProxyType(
            {name: at_least(0, value, f"length of {name}") for name, value in lengths_m.items()}
        )
        self._watchers: list[Callable[[], object]] = []
        self.slop, self.wear = slop, wear
        self._launch = Launch(*(at_least(0, value, "value of a launch") for value in launch))
        self._seed = seed
        self._spread = at_least(0, launch_spread, "launch spread")
        self._noise = at_least(0, noise, "noise")
        self._drift = at_least(0, drift, "drift")
        self._medium = Medium(
            at_least(0, loss_tangent, "loss tangent"),
            None if er_eff is None else at_least(1, er_eff, "effective permittivity"),
            at_least(0, conductor_np_per_m_at_1ghz, "conductor loss"),
        )
        self._device = device
        self._boards_before = 0
        self._built = self._launches_as_built()
        self._connection_draws = np.random.default_rng([seed, _CONNECTIONS])
        self._drift_draws = np.random.default_rng([seed, _DRIFT])
        self._lock = threading.Lock()
        first = "thru" if "thru" in lengths_m else self.standards[0]
        self._now = Moment(first, 1, self._reconnected(first))

    @property
    def standards(self) -> tuple[str, ...]:
        """The names that `connect` takes."""
        return (*self.lengths_m, REFLECT, DEVICE)

    @property
    def standard(self) -> str:
        """What is connected now."""
        return self._now.standard

    @property
    def slop(self) -> float:
        """How badly the launches repeat. A change shows from the next connection."""
        return self._slop

    @slop.setter
    def slop(self, k: float) -> None:
        if not 0 <= k <= MAX_SLOP:
            raise InputError(f"The slop must lie between 0 and {MAX_SLOP:g}, but is {k}.")
        self._slop = float(k)

    @property
    def wear(self) -> str:
        """The way in which later connections differ: one of `physics.WEAR`."""
        return self._wear

    @wear.setter
    def wear(self, way: str) -> None:
        if way not in physics.WEAR:
            raise InputError(f"There is no wear {way!r}; choose from {', '.join(physics.WEAR)}.")
        self._wear = way

    @property
    def chip(self) -> bool:
        """Whether a piece of substrate lies on fixture A. It stays through reconnections."""
        return self._now.chip

    @chip.setter
    def chip(self, present: bool) -> None:
        with self._changing():
            self._now = replace(self._now, chip=bool(present))

    def connect(self, standard: str) -> None:
        """Make a fresh connection of a standard, even if it is the one connected now."""
        if standard not in self._built:
            raise InputError(f"The bench has no {standard!r}; it has {', '.join(self.standards)}.")
        with self._changing():
            self._now = replace(
                self._now,
                standard=standard,
                connection=self._now.connection + 1,
                launches=self._reconnected(standard),
            )

    def change_board(self, loss_factor: float = 1.0) -> None:
        """Put in another board, whose tan δ is `loss_factor` times the bench's `loss_tangent`.

        Its launches are built anew, and the present standard is connected afresh on it.
        """
        if not 0 <= loss_factor <= MAX_LOSS_FACTOR:
            raise InputError(
                f"The loss factor must lie between 0 and {MAX_LOSS_FACTOR:g}, but is {loss_factor}."
            )
        with self._changing():
            self._boards_before += 1
            self._built = self._launches_as_built()
            self._now = replace(
                self._now,
                loss_factor=float(loss_factor),
                connection=self._now.connection + 1,
                launches=self._reconnected(self._now.standard),
            )

    def true_s(self, frequency_hz: ArrayLike, *, raw: bool = False) -> ComplexArray:
        """Return what the present connection measures without noise: (n, ports, ports)."""
        return self._response(self.now(), self._axis(frequency_hz), raw)

    @abstractmethod
    def idle_reflections(self, frequency_hz: ArrayLike) -> ComplexArray:
        """Return a/b at each port while another drives, with shape (n, ports)."""

    @abstractmethod
    def without_switch_terms(self, raw: ComplexArray, frequency_hz: ArrayLike) -> ComplexArray:
        """Return raw data as they would be if the idle ports did not reflect."""

    def now(self) -> Moment:
        """Return the present state, and leave it as it is."""
        return self._now

    def advance(self) -> Moment:
        """Let the time of one sweep pass, which brings new noise and drift."""
        with self._lock:
            now = self._now
            loss_np, delay_s = now.cable_loss_np, now.cable_delay_s
            if self._drift:
                step = self._drift * math.sqrt(1 - _DRIFT_MEMORY**2) * _DRIFT_SIGMA
                loss_np, delay_s = self._drift_draws.normal(
                    [_DRIFT_MEMORY * loss_np, _DRIFT_MEMORY * delay_s], step
                ).tolist()
            self._now = replace(
                now,
                cable_loss_np=loss_np,
                cable_delay_s=delay_s,
                noise_key=(now.noise_key[0] + 1, 0),
            )
            return self._now

    def observe(
        self,
        moment: Moment,
        frequency_hz: ArrayLike,
        *,
        if_bandwidth_hz: float = DEFAULT_IF_BANDWIDTH_HZ,
        averages: int = 1,
        power_dbm: float = DEFAULT_POWER_DBM,
        raw: bool = False,
    ) -> ComplexArray:
        """Return the noisy data of a moment, the same each time it is asked for."""
        if not (0 < if_bandwidth_hz < math.inf and averages >= 1 and abs(power_dbm) <= 200):
            raise InputError(
                f"Cannot sweep with an IF bandwidth of {if_bandwidth_hz} Hz, "
                f"{averages} averages and {power_dbm} dBm."
            )
        s = self._response(moment, self._axis(frequency_hz, moment), raw)
        rms = self._noise * math.sqrt(if_bandwidth_hz / DEFAULT_IF_BANDWIDTH_HZ / averages)
        rms *= 10 ** ((DEFAULT_POWER_DBM - power_dbm) / 20)
        if rms:
            draws = np.random.default_rng([self._seed, _NOISE, *moment.noise_key])
            shape = len(s), self.ports, 2 * self.ports
            s += draws.normal(0, rms / math.sqrt(2), shape).view(np.complex128)
        return s

    @contextmanager
    def watched_by(self, watcher: Callable[[], object]) -> Iterator[None]:
        """Call `watcher` just before each change, so that an analyzer can catch up to then."""
        self._watchers.append(watcher)
        try:
            yield
        finally:
            self._watchers.remove(watcher)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        for watcher in tuple(self._watchers):
            watcher()
        with self._lock:
            yield

    def _axis(self, frequency_hz: ArrayLike, moment: Moment | None = None) -> Axis:
        values = np.asarray(frequency_hz, dtype=np.float64)
        if values.ndim != 1 or not values.size or not 0 < values.min() <= values.max() < np.inf:
            raise InputError("The bench needs a list of finite frequencies above 0 Hz.")
        tangent = self._medium.loss_tangent * (moment or self._now).loss_factor
        return physics.axis_for(values, self._medium._replace(loss_tangent=tangent))

    def _launches_as_built(self) -> dict[str, FloatArray]:
        return {name: self._launches_of(name) for name in self.standards}

    def _launches_of(self, standard: str) -> FloatArray:
        key = [self._seed, _LAUNCHES, zlib.crc32(standard.encode()), self._boards_before]
        draws = np.random.default_rng(key)
        offsets = [physics.WEAR["mixed"](n) for n in draws.standard_normal((self.ports, 4))]
        return self._spread * np.array(offsets) + self._launch

    def _reconnected(self, standard: str) -> tuple[Launch, ...]:
        draws = self._connection_draws.standard_normal((self.ports, 4))
        changes = np.array([physics.WEAR[self._wear](n) for n in draws])
        # However worn it is, a launch stays passive.
        lowest = Launch(0, 0, 0, 0, -math.inf)
        values = np.maximum(self._built[standard] + self._slop * changes, lowest).tolist()
        return tuple(Launch(*each) for each in values)

    def _cable(self, moment: Moment, axis: Axis) -> ComplexArray:
        """Return the transmission by which the first launch's cable has drifted."""
        return math.exp(-moment.cable_loss_np) * axis.delay(moment.cable_delay_s)

    @abstractmethod
    def _response(self, moment: Moment, axis: Axis, raw: bool) -> ComplexArray:
        """Return the noiseless data of a moment, with shape (n, ports, ports)."""


def at_least(lowest: float, value: float, what: str) -> float:
    if not lowest <= value < math.inf:
        raise InputError(f"The {what} must be finite and at least {lowest}, but is {value}.")
    return float(value)
