"""Asking an analyzer what its data are, and warning of what that means."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..core.mixed_mode import RAW_FOUR_PORT
from ..core.provenance import Provenance
from .checks import as_flag, as_number
from .driver import Driver
from .settings import ReadBack

_RECALIBRATE = "Make a full calibration of these ports, or switch correction off."


def check_source(driver: Driver) -> None:
    query = driver.commands.rf_output
    if query and _any_on(driver, [query]) is False:
        raise driver.unfit(
            f"has its RF power off ({driver.query(query)}), so it would measure only noise. "
            "Switch the power on."
        )


def describe(driver: Driver, used: ReadBack) -> Provenance:
    """Return what the parameters that are defined will hold."""
    commands = driver.commands
    return replace(
        driver.read_calibration(used.correction_on),
        impedance_ohm=_impedance_ohm(driver),
        port_extension=_any_on(driver, commands.port_extension),
        fixturing=_any_on(driver, commands.fixturing),
        power_dbm=used.power_dbm,
    )


def cautions(driver: Driver, data: Provenance, *, has_switch_terms: bool) -> Iterator[str]:
    """Yield a sentence for each thing about the data that bears on the result."""
    named = f" ({data.calibration})" if data.calibration else ""
    has_four = len(driver.ports) == 4
    if data.correction == "raw" and not has_switch_terms:
        yield RAW_FOUR_PORT if has_four else driver.uncorrected_warning
    elif data.correction == "factory":
        yield (
            "No user calibration is on, so the data are factory-corrected and take no switch "
            "terms. Calibrate the analyzer for the best result."
        )
    elif data.correction == "partial" and has_four:
        yield (
            f"Correction is on, but the calibration{named} does not cover all four ports with all "
            "their error terms. Make one full calibration of the four together."
        )
    elif data.correction == "partial":
        yield (
            f"Correction is on, but the calibration{named} does not cover "
            f"{driver.transmission_name} with all its error terms. {_RECALIBRATE}"
        )
    elif data.correction == "doubtful":
        yield (
            f"The calibration{named} may not be valid for these settings. Capture with the "
            "settings that it was made with, or calibrate again."
        )
    elif data.correction == "unspecified" and driver.names_its_calibration:
        full = "covers all four ports" if has_four else "is a full one"
        yield f"The analyzer did not tell whether its calibration{named} {full}. Check it."
    elif data.correction == "unknown":
        yield "The analyzer did not tell whether correction is on. Check it on the screen."
    for is_on, what in (
        (data.port_extension, "Port extension"),
        (data.fixturing, "Fixture simulation"),
    ):
        if is_on:
            yield f"{what} is on, and is in the data. Keep it the same for every standard."


def _queries(driver: Driver, templates: Sequence[str]) -> list[str]:
    return [driver.query(each.replace("{p}", str(p))) for each in templates for p in driver.ports]


def _any_on(driver: Driver, templates: Sequence[str]) -> bool | None:
    queries = dict.fromkeys(_queries(driver, templates))
    flags = [as_flag(driver.scpi.try_ask(query) or "") for query in queries]
    return True if any(flags) else None if not flags or None in flags else False


def _impedance_ohm(driver: Driver) -> tuple[float, ...] | None:
    if driver.commands.impedance is None:
        return None
    queries = _queries(driver, [driver.commands.impedance])
    replies = {query: driver.scpi.try_ask(query) or "" for query in dict.fromkeys(queries)}
    ohms = []
    for query in queries:
        real, _, imaginary = replies[query].partition(",")
        if as_number(imaginary):
            driver.caution("A reference impedance is complex; only its real part is recorded.")
        ohms.append(as_number(real) or 0.0)
    return tuple(ohms) if min(ohms) > 0 else None
