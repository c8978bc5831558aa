"""The sentences of the band alerts: where, why, and what to do."""

import math
from collections.abc import Mapping
from typing import Any

from ...core.units import DB_PER_NEPER, format_frequency, format_length, format_share

Details = Mapping[str, Any]

_WILD = 1.0
_SOURCES = {"measured": "measured", "declared": "declared", "inferred": "inferred from this pair"}


def place(fixture: str | None, standard: str | None, kind: str = "line") -> str:
    """Return "Fixture 'a', line 'b': ", or as much of it as is known."""
    names = [f"{what} {name!r}" for what, name in (("fixture", fixture), (kind, standard)) if name]
    text = ", ".join(names)
    return f"{text[0].upper()}{text[1:]}: " if text else ""


def board_name(sample: str | None, lot: str | None) -> str:
    """Return "sample 'a' of lot 'b'", or as much of it as there is."""
    names = (("sample", sample), ("lot", lot))
    return " of ".join(f"{what} {name!r}" for what, name in names if name)


def budget_used(band: Details) -> float | None:
    """Return a band's repeatability as a share of its budget."""
    if band["repeatability"] is None or band["budget"] is None:
        return None
    return band["repeatability"] / band["budget"] if band["budget"] > 0 else math.inf


def band_message(rule: str, band: Details, fixture: str | None) -> str:
    where = (
        f"{format_frequency(band['frequency_hz'])} (critical band "
        f"{format_frequency(band['low_hz'])} to {format_frequency(band['high_hz'])})"
    )
    start = place(fixture, band["line"])
    sentences = {"sensitivity": _sensitivity, "margin": _margin, "glitch": _glitch}[rule](band)
    return f"{start}{'near' if start else 'Near'} {where}, {sentences}"


def _sensitivity(band: Details) -> str:
    if band["repeatability_source"] == "measured" and (band["repeatability"] or 0) > _WILD:
        cure = (
            "So wide a scatter may come from a sweep of the wrong standard: read the analysis's "
            "warnings, and exclude it. Otherwise inspect and clean the connectors."
        )
    elif band["budget"] == 0:
        cure = (
            "Better repeatability alone will not cure it: the thru and the line already differ by "
            "too much, or the fixture is too badly matched. In raw data that includes the analyzer."
        )
    else:
        cure = "Inspect and clean the connectors, then reconnect at the right torque."
    close = "" if band["exceeded"] else "That is too close for the alert to clear. "
    return (
        f"the error sensitivity is {_against_threshold(band)}. {_against_budget(band)} "
        f"{close}Do not trust α in this band. {cure} {_other_line(band)}"
    )


def _margin(band: Details) -> str:
    if (band["wear"] or 0) >= 1 and band["trusted"]:
        return (
            f"the connections are wearing: reconnecting moves the loss by up to "
            f"{format_share(band['reconnection_share'])}. If that grows as much again, it "
            f"passes the tolerance of {format_share(band['tolerance'])}. Plan to clean or replace "
            "the connectors before α goes wrong."
        )
    used = budget_used(band)
    share = f"{used * 100:.0f} %" if used is not None and used <= 1 else "all"
    if band["exceeded"]:
        cure = "Clean or replace the connectors now: α cannot be trusted in this band."
    else:
        cure = "Plan to clean or replace the connectors before α goes wrong."
    return (
        f"repeatability has used {share} of its budget. {_against_budget(band)} The error "
        f"sensitivity is {_against_threshold(band)}. {cure}"
    )


def _glitch(band: Details) -> str:
    share = band["glitch_share"]
    size = f" by {share * 100:,.0f} %" if share is not None else ""
    return (
        f"the half-wavelength error is visible: raw α leaves its smooth curve{size}. The launches "
        "of the thru and the line differ. Reconnect both; if it stays, the difference is built "
        f"into the kit, so use the repaired α in this band. {_other_line(band)}"
    )


def _against_threshold(band: Details) -> str:
    peak = band["peak_sensitivity"]
    level = "100 or more" if peak >= 100 else f"{peak:.3g}"
    return f"{level} against a threshold of {band['threshold']:g}"


def _against_budget(band: Details) -> str:
    source = _SOURCES[band["repeatability_source"]]
    return (
        f"The repeatability is {_error_size(band['repeatability'])}, {source}, against a budget of "
        f"{_error_size(band['budget'])}."
    )


def _error_size(delta: float | None) -> str:
    if delta is None:
        return "unknown"
    decibels, degrees = (float(f"{v:.2g}") for v in (delta * DB_PER_NEPER, math.degrees(delta)))
    return f"{delta:.3g} ({decibels:g} dB or {degrees:g}°)"


def _other_line(band: Details) -> str:
    if band["covered_by"]:
        return f"Line {band['covered_by']!r} covers this band: use it, or the multiline result."
    if length_m := band.get("suggested_length_m"):
        return f"A line {format_length(length_m, digits=6)} long would cover this band."
    return "No line of another length would be a sure cure."
