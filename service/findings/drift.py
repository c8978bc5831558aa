"""The `drift` rule: a standard's Δ against its baseline has left its control limits."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ...core.drift import Chart, Reading, Reference
from ...core.units import DB_PER_NEPER, format_frequency
from ..models.drift import DriftReading
from ..models.rules import DriftRule
from . import wording
from .facts import Facts
from .finding import Finding, Verdict

_CHECK_THE_BENCH = (
    "Check the temperature, the cables and the analyzer's calibration, then measure the thru and "
    "the lines again."
)
_WHAT = {
    "held": ("its transmission has drifted while it stayed connected", _CHECK_THE_BENCH),
    "connections": ("its recent connections have all moved from the baseline", _CHECK_THE_BENCH),
    "seated": (
        "this connection is further from the baseline than reconnecting explains",
        "Look for anything lying on the fixture, and reconnect it.",
    ),
}


def judge(facts: Facts) -> Iterator[Finding]:
    for standard in facts.charts:
        judged = verdict(
            standard.chart, facts.settings.drift, hysteresis="drift" not in facts.afresh
        )
        # A held alert keeps the figures that fired it: after a reconnection the new ones say less.
        if judged is None or judged[0] == "hold":
            continue
        if judged[0] == "clear":
            found = Finding(rule="drift", verdict="clear", message="", standard=standard.name)
        else:
            reading = public(judged[1], standard.reference)
            found = _firing(reading, facts.fixture, standard.name, standard.kind)
        yield replace(found, analysis_id=standard.analysis_id)


def verdict(
    chart: Chart, rule: DriftRule, *, hysteresis: bool = True
) -> tuple[Verdict, Reading] | None:
    """Return the verdict and the reading that is worst, or None if the chart cannot judge yet."""
    readings = chart.levels().readings(rule.sigmas, rule.floor)
    if not readings:
        return None
    worst = max(readings, key=lambda reading: reading.share)
    if worst.share > 1:
        return "fire", worst
    level = rule.clear_share if hysteresis else 1
    is_clear = worst.share <= level and chart.is_back(rule.sigmas, rule.floor)
    return "clear" if is_clear else "hold", worst


def _firing(reading: DriftReading, fixture: str | None, standard: str, kind: str) -> Finding:
    what, cure = _WHAT[reading.watch]
    return Finding(
        rule="drift",
        verdict="fire",
        severity="warning",
        standard=standard,
        message=(
            f"{wording.place(fixture, standard, kind)}{what}. From "
            f"{format_frequency(reading.low_hz)} to {format_frequency(reading.high_hz)}, Δ is "
            f"{reading.delta:.2g} ({reading.loss_db:+.3f} dB of loss, {reading.phase_deg:+.2f}° of "
            f"delay) against a limit of {reading.limit:.2g}. {cure} If the change is meant, pin a "
            "new baseline."
        ),
        details=reading.model_dump(),
    )


def public(reading: Reading, reference: Reference) -> DriftReading:
    low_hz, high_hz = reference.segment_hz(reading.segment)
    return DriftReading(
        watch=reading.watch,
        low_hz=low_hz,
        high_hz=high_hz,
        delta=abs(reading.delta),
        loss_db=reading.delta.real * DB_PER_NEPER,
        phase_deg=math.degrees(reading.delta.imag),
        limit=reading.limit,
        limit_used=reading.share,
    )
