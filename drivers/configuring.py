"""Applying a caller's settings, in an order that every family accepts and that can be undone."""

from ..core.errors import InputError
from .driver import Driver
from .settings import SweepSettings
from .undo import Change

WIDENED = (
    "These settings widen the sweep, and this analyzer keeps its calibration on past the range "
    "that it was made for."
)


def apply_settings(driver: Driver, settings: SweepSettings) -> list[str]:
    """Change the settings that are not None, and return warnings about the side effects."""
    warnings: list[str] = []
    was_corrected = driver.read_correction()
    # First in, so that it is last out: a calibration only comes back once its range has.
    first = [driver.keep_correction()] if was_corrected else []
    if (settings.start_hz, settings.stop_hz, settings.points) != (None, None, None):
        sweep_type = driver.read_sweep_type()
        if sweep_type not in ("linear", "log") and (linear := driver.make_linear()).do:
            driver.change(*first, linear)
            first = []
            warnings.append(f"The channel's {sweep_type} sweep was made linear for this capture.")
    if was_corrected and driver.extrapolates and _widens(driver, settings):
        warnings.append(WIDENED)
    driver.change(*first, *_range(driver, settings), *_others(driver, settings))
    if was_corrected and not driver.read_correction():
        warnings.append(
            "These settings switched the analyzer's calibration off, so this sweep is uncorrected. "
            "Capture with the settings that it was calibrated with."
        )
    return warnings


def _widens(driver: Driver, settings: SweepSettings) -> bool:
    start_hz = driver.scpi.ask_number(driver.query(driver.commands.start))
    stop_hz = driver.scpi.ask_number(driver.query(driver.commands.stop))
    return (settings.start_hz or start_hz) < start_hz or (settings.stop_hz or stop_hz) > stop_hz


def _range(driver: Driver, settings: SweepSettings) -> list[Change]:
    if settings.start_hz is None and settings.stop_hz is None:
        return []
    commands = driver.commands
    present_stop_hz = driver.scpi.ask_number(driver.query(commands.stop))
    start_hz = settings.start_hz or driver.scpi.ask_number(driver.query(commands.start))
    stop_hz = settings.stop_hz or present_stop_hz
    if start_hz >= stop_hz:
        raise InputError(
            f"{driver.scpi} would sweep from {start_hz:.12g} Hz to {stop_hz:.12g} Hz. Give both "
            "a start and a stop."
        )
    changes = [driver.setting(commands.start, start_hz), driver.setting(commands.stop, stop_hz)]
    # The ends never cross, on the way there or back: a model may refuse that, or drag the other.
    return changes[::-1] if start_hz >= present_stop_hz else changes


def _others(driver: Driver, settings: SweepSettings) -> list[Change]:
    commands = driver.commands
    values = (commands.points, settings.points), (commands.if_bandwidth, settings.if_bandwidth_hz)
    changes = [driver.setting(header, value) for header, value in values if value is not None]
    if settings.power_dbm is not None:
        changes += driver.power_changes(settings.power_dbm)
    if settings.averages is not None:
        changes += driver.averaging_changes(settings.averages)
    return changes
