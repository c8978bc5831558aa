"""What an analysis amounts to. The dashboard (js/lib/verdict.js) must say the same."""

from typing import Literal, NamedTuple

from ...core.stored import Summary
from ...core.units import format_frequency
from ..findings.wording import Details, budget_used

Tone = Literal["ok", "warning", "critical", "unknown", "neutral"]

_MARGIN = 0.5
_MOST_PLACES = 4
_FAULTS: dict[Tone, tuple[str, str]] = {
    "critical": (
        "Do not trust the loss",
        "The fixture's error is magnified there. Use the repaired curve, or another line.",
    ),
    "unknown": ("Not judged", "Too few points can be trusted there. That is unknown, not healthy."),
    "warning": (
        "Little margin",
        "The result holds, but a line has used half of its budget there, or more.",
    ),
}


class BandState(NamedTuple):
    tone: Tone
    label: str


class Verdict(NamedTuple):
    tone: Tone
    title: str
    text: str


def band_state(band: Details, plausible: bool = True) -> BandState:
    if not plausible or band["exceeded"] is None:
        return BandState("unknown", "Not judged")
    if band["exceeded"] or band["glitch"]:
        label = "Past threshold" if band["exceeded"] else "Glitch"
        return BandState("warning" if band["covered_by"] else "critical", label)
    if (budget_used(band) or 0) >= _MARGIN:
        return BandState("warning", "Low margin")
    return BandState("ok", "Within budget")


def verdict(summary: Summary) -> Verdict:
    if not summary["plausible"]:
        return Verdict("critical", "This cannot be a real line", summary["implausible_reason"])
    for tone, (title, text) in _FAULTS.items():
        if bands := [band for band in summary["critical"] if band_state(band).tone == tone]:
            return Verdict(tone, f"{title} near {_places(bands)}", text)
    if not summary["critical"]:
        text = "No half-wavelength frequency is in reach, so the fixture was not put to the test."
        return Verdict("neutral", "No critical band lies in the sweep", text)
    if summary["repeatability_source"] == "inferred":
        text = "One pair says little of the next. Reconnect and sweep again to measure that."
        return Verdict("ok", "This pair is within the threshold", text)
    text = "The fixture repeats well enough at every half-wavelength frequency."
    return Verdict("ok", "Every critical band is within the threshold", text)


def _places(bands: list[Details]) -> str:
    names = list(dict.fromkeys(map(format_frequency, sorted(b["frequency_hz"] for b in bands))))
    shown = ", ".join(names[:_MOST_PLACES])
    return f"{shown} and {len(names) - _MOST_PLACES} more" if names[_MOST_PLACES:] else shown
