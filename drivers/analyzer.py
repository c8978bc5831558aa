"""The capture procedure, the same for every family."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from typing import cast

import numpy as np

from ..core.arrays import ComplexArray, FloatArray
from ..core.errors import InputError, LimitError
from ..core.mixed_mode import FourPort
from ..core.provenance import Provenance
from ..core.sweep import MAX_POINTS, Sweep
from .captured import Captured, has_switch_terms, in_rising_order
from .configuring import WIDENED, apply_settings
from .decoding import FORMAT_NAMES
from .describing import cautions, check_source, describe
from .driver import Driver
from .errors import BadDataError, InstrumentRefusalError, RestoreError
from .identity import Identity
from .settings import SETTLING_PER_POINT_S, ReadBack, SweepSettings, departures
from .soundness import first_mixed_up, first_unswept, is_only_noise, is_switch_term
from .undo import Journal, SavedSetup, Setup

DEFAULT_MAX_POWER_DBM = 10.0

_FREQUENCY_SWEEPS = ("linear", "log", "segmented")
_SWEEP_MARGIN = 2.0
_LONGEST_WAIT_S = 86_400.0


class Analyzer:
    """A connected analyzer, as `connect` returns it. For one thread at a time."""

    def __init__(self, family: str, driver: Driver, setup: Setup, max_power_dbm: float) -> None:
        self.family = family
        self.identity: Identity = driver.identity
        self._driver = driver
        self._scpi = driver.scpi
        self._setup = setup
        self._max_power_dbm = max_power_dbm
        self._asked: dict[str, float] = {}
        self._side_effects: list[str] = []
        self._old_errors: list[str] = []
        self._traces: dict[str, ComplexArray] = {}
        self._last: tuple[Captured, ReadBack] | None = None

    @property
    def read_back(self) -> ReadBack:
        """The settings that the last sweep really used."""
        if self._last is None:
            raise InputError("There are no settings to read back before the first sweep.")
        return self._last[1]

    @contextlib.contextmanager
    def preserving_setup(self, journal: Journal | None = None) -> Iterator[None]:
        """Put back, on leaving the block in any way, everything that was changed inside it.

        `journal` is called with a JSON-ready value before each batch of changes, and with None
        once all are undone. If the process dies, hand the last value to `restore`.

        Raises `RestoreError` if only the restoring failed; sweeps taken in the block are good. If
        the block failed too, its error is raised, with the other as a note.
        """
        outer = self._setup.begin(journal)
        remembered = dict(self._asked), list(self._side_effects)
        before = self._last
        try:
            try:
                yield
            except BaseException as failure:
                try:
                    self._setup.undo()
                except RestoreError as error:
                    failure.add_note(str(error))
                raise
            try:
                self._setup.undo()
            except RestoreError as error:
                taken = self._last[0] if self._last and self._last is not before else None
                error.sweep = taken if isinstance(taken, Sweep) else None
                error.four_port = taken if isinstance(taken, FourPort) else None
                raise
        finally:
            self._setup.end(outer)
            self._asked, self._side_effects = remembered

    def restore(self, saved: SavedSetup | None) -> None:
        """Put the set-up back from a journal's last value. It is safe to do so more than once."""
        if saved is not None:
            self._setup.restore(saved)

    def configure(self, settings: SweepSettings) -> None:
        """Change the settings that are not None, until the set-up is restored."""
        asked = {name: value for name, value in asdict(settings).items() if value is not None}
        self._check_power(settings.power_dbm, "was asked for")
        if asked:
            self._take_control()
            self._side_effects += apply_settings(self._driver, settings)
            self._asked |= asked

    def acquire(self, *, cancelled: Callable[[], bool] | None = None) -> Sweep:
        """Take a fresh sweep with all its averages, and return it.

        `cancelled` is called between commands and while waiting. Once it returns true, the
        capture ends with `CaptureCancelledError`.
        """
        if len(self._driver.ports) != 2:
            raise InputError("The connection has four ports: use acquire_four_port().")
        return cast(Sweep, self._capture(cancelled))

    def acquire_four_port(self, *, cancelled: Callable[[], bool] | None = None) -> FourPort:
        """As `acquire`, with all 16 parameters of a connection that was given four ports."""
        if len(self._driver.ports) != 4:
            raise InputError("The connection has two ports: connect with ports=(1, 2, 3, 4).")
        return cast(FourPort, self._capture(cancelled))

    def _capture(self, cancelled: Callable[[], bool] | None = None) -> Captured:
        self._scpi.cancelled = cancelled
        try:
            return self._acquire()
        except InstrumentRefusalError:
            # What it went without may be the cause, if that was only a passing fault.
            self._scpi.unanswered.forget()
            raise
        finally:
            self._scpi.cancelled = None

    def _acquire(self) -> Captured:
        driver = self._driver
        driver.cautions.clear()
        self._take_control()
        used = driver.read_settings()
        self._check_settings(used)
        check_source(driver)
        driver.use_format()
        first, *others = driver.parameters_by_sweep()
        driver.define(first)
        data, terms = self._define_switch_terms(self._describe(used))
        if data.correction == "factory" and driver.is_factory_correction_off():
            data = replace(data, correction="raw")  # The operator has switched it off.
        used = replace(used, correction_on=data.is_calibrated)
        driver.sweep(used.averages, self._sweep_budget_s(used))
        axis, traces = self._read(used, first)
        for names in others:
            driver.define(names)
            driver.sweep(used.averages, self._sweep_budget_s(used))
            traces |= self._read(used, names)[1]
        if others:
            driver.caution(
                f"The channel has too few traces for 16 parameters, so they took {1 + len(others)} "
                "sweeps. A layout with 16 traces takes one."
            )
        self._traces = traces
        sweep = self._assemble(axis, traces, terms)
        self._check_fresh(sweep)
        used = replace(
            used,
            start_hz=float(sweep.frequency_hz[0]),
            stop_hz=float(sweep.frequency_hz[-1]),
            points=len(sweep),
            data_format=FORMAT_NAMES[driver.encoding],
            unanswered=tuple(self._scpi.skipped),
        )
        sweep = replace(
            sweep,
            reference_ohm=data.impedance_ohm or sweep.reference_ohm,
            warnings=tuple(dict.fromkeys(self._warnings(sweep, used, data))),
            provenance=data,
        )
        self._last, self._old_errors = (sweep, used), []
        return sweep

    def _describe(self, used: ReadBack) -> Provenance:
        data = describe(self._driver, used)
        # An optional query may draw an error as well as a reply, and must not fail the trigger.
        self._old_errors += self._scpi.drain_errors()
        if WIDENED in self._side_effects and data.correction in ("full", "unspecified"):
            return replace(data, correction="doubtful")
        return data

    def _warnings(self, sweep: Captured, used: ReadBack, data: Provenance) -> Iterator[str]:
        yield from (*self._side_effects, *departures(self._asked, used), *sweep.warnings)
        if used.data_format == "float32":
            yield "The analyzer sent 32-bit numbers, so frequencies hold seven digits."
        yield from cautions(self._driver, data, has_switch_terms=has_switch_terms(sweep))
        yield from self._driver.cautions
        if used.power_dbm is None and self._max_power_dbm < DEFAULT_MAX_POWER_DBM:
            yield "The analyzer did not tell its power in dBm, so the ceiling was not checked."
        if self._old_errors:
            listed = "; ".join(error[:200] for error in self._old_errors[:5])
            yield f"The analyzer held errors from before the capture: {listed}."

    def _take_control(self) -> None:
        self._old_errors += self._scpi.drain_errors()
        self._driver.check_ready()
        self._driver.hold()

    def _check_power(self, power_dbm: float | None, how: str) -> None:
        if power_dbm is not None and power_dbm > self._max_power_dbm + 1e-6:
            raise InputError(
                f"{self._scpi} {how} {power_dbm:g} dBm, above its ceiling of "
                f"{self._max_power_dbm:g} dBm. Lower the power, or raise max_power_dbm if the "
                "fixture can take it."
            )

    def _check_settings(self, used: ReadBack) -> None:
        self._check_power(used.power_dbm, "is set to")
        if self._max_power_dbm < DEFAULT_MAX_POWER_DBM and self._driver.is_at_full_power():
            raise InputError(
                f"{self._scpi} is set to its highest power, which may pass its ceiling of "
                f"{self._max_power_dbm:g} dBm. Give a power, or set a level on the analyzer."
            )
        zero_span = used.sweep_type != "segmented" and used.start_hz == used.stop_hz
        if used.sweep_type not in _FREQUENCY_SWEEPS or (zero_span and used.points > 1):
            raise self._driver.unfit(
                f"does not sweep frequency on channel {used.channel} (its sweep is "
                f"{'of zero span' if zero_span else used.sweep_type}). Set a frequency sweep on "
                "it, or give a start and a stop within its range."
            )
        if used.points > MAX_POINTS:
            raise LimitError(
                f"{self._scpi} is set to {used.points:,} points; the limit is {MAX_POINTS:,}."
            )

    def _define_switch_terms(self, data: Provenance) -> tuple[Provenance, list[str]]:
        """Add the switch terms where they are valid. Return what the data are then, and names."""
        driver = self._driver
        raw = replace(data, correction="raw")
        if data.correction not in ("raw", "factory") or not raw.takes_switch_terms:
            return data, []
        if len(driver.ports) != 2:  # Two terms cannot correct for three idle ports.
            return data, []
        one, two = driver.ports
        forward, reverse = driver.switch_term(two, one), driver.switch_term(one, two)
        if not (forward and reverse):
            return data, []
        try:
            driver.define_switch_terms(driver.s_parameter_names, [forward, reverse])
        except InstrumentRefusalError:
            return data, []
        if data.correction == "raw" or driver.bypass_factory_correction():
            return raw, [forward, reverse]
        return data, []

    def _sweep_budget_s(self, used: ReadBack) -> float:
        one_way_s = used.points / max(used.if_bandwidth_hz, 0.1)
        if used.sweep_time_s:
            one_way_s = max(one_way_s, used.sweep_time_s)
        else:
            one_way_s += used.points * SETTLING_PER_POINT_S
        sweeping_s = one_way_s * len(used.ports) * used.averages * _SWEEP_MARGIN
        return min(sweeping_s + self._scpi.timeout_s, _LONGEST_WAIT_S)

    def _read(self, used: ReadBack, names: list[str]) -> tuple[FloatArray, dict[str, ComplexArray]]:
        axis = self._driver.read_axis(used)
        traces = {name: self._driver.read_parameter(name, axis.size) for name in names}
        self._scpi.check_errors("the reading of the sweep")
        return axis, traces

    def _assemble(
        self, axis: FloatArray, traces: dict[str, ComplexArray], terms: list[str]
    ) -> Captured:
        driver = self._driver
        s = np.stack([traces[name] for name in driver.s_parameter_names], axis=1)
        s = s.reshape(axis.size, len(driver.ports), -1)
        if unswept := first_unswept(s):
            raise BadDataError(
                f"{self._scpi} sent only zeros at point {unswept[0] + 1} with port "
                f"{driver.ports[unswept[1]]} driving. Check that it measures in both directions."
            )
        if mixed_up := first_mixed_up(s):
            one, other = (driver.s_parameter_names[index] for index in mixed_up)
            raise BadDataError(
                f"{self._scpi} sent the same trace for {one} and {other}. Check that nobody, and "
                "no other program, selects a trace on it during a capture."
            )
        if is_only_noise(s):
            raise BadDataError(
                f"{self._scpi} sent only noise. Check that its RF power is on and high enough, "
                "and that the standard is connected."
            )
        return in_rising_order(axis, s, self._read_switch_terms(terms, axis.size))

    def _read_switch_terms(self, names: list[str], points: int) -> list[ComplexArray]:
        try:
            terms = [self._driver.read_parameter(name, points) for name in names]
            if terms:
                self._scpi.check_errors("the reading of the switch terms")
        except InstrumentRefusalError:
            return []
        if all(map(is_switch_term, terms)):
            return terms
        self._driver.caution("The switch terms were left out: their size is not that of a load.")
        return []

    def _check_fresh(self, sweep: Captured) -> None:
        if self._last is None or len(self._last[0]) != len(sweep):
            return
        if (self._last[0].s == sweep.s).all(axis=(0, 1)).any():
            raise BadDataError(
                f"{self._scpi} sent data identical to the sweep before, which no real measurement "
                "gives: it did not sweep again. Check its trigger, and that the channel is shown."
            )

    # For the probe

    def _survey(self) -> dict[str, str | None]:
        self._old_errors += self._scpi.drain_errors()
        self._driver.check_ready()
        return self._driver.survey()

    def _read_again_as_text(self) -> Captured:
        """Of a capture that took several sweeps, only the last one's traces can be read again."""
        self._driver.use_format(text=True)
        axis, traces = self._read(self.read_back, self._driver.parameters_by_sweep()[-1])
        return self._assemble(axis, self._traces | traces, [])
