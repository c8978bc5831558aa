"""The `accuracy` rule: the loss is not good to the tolerance. It repeats the verdict."""

from collections.abc import Iterator

from ...core.verdict import STATES
from ...core.wear import reconnections
from . import wording
from .facts import Facts
from .finding import Finding

# Verdicts of these causes have rules of their own, which name each band.
_OF_OTHER_RULES = (None, "threshold", "wear")


def judge(facts: Facts) -> Iterator[Finding]:
    bounded = [r for r in facts.results if r.summary["verdict"]["cause"] != "not_bounded"]
    if not bounded:
        return
    result = max(bounded, key=lambda r: _badness(r.summary["verdict"]))
    summary, verdict = result.summary, result.summary["verdict"]
    message = f"{wording.place(facts.fixture, result.line)}{verdict['summary']}"
    if verdict["cause"] not in _OF_OTHER_RULES:
        outcome = "fire"
    elif is_close(verdict["tolerance_used"], facts):
        outcome = "hold"
        message += " That is too close to the tolerance for the alert to clear."
    else:
        outcome = "clear"
    yield Finding(
        rule="accuracy",
        verdict=outcome,
        message=message,
        severity="critical" if verdict["state"] == "critical" else "warning",
        details={name: value for name, value in verdict.items() if name != "summary"}
        | {
            "tolerance": summary["tolerance"],
            "reconnections": reconnections(summary),
            "span_hz": [summary["start_hz"], summary["stop_hz"]],
        },
        analysis_id=result.analysis_id,
    )


def is_close(tolerance_used: float | None, facts: Facts) -> bool:
    """Say whether a bound is in the gap between firing and clearing."""
    return (
        "accuracy" not in facts.afresh
        and (tolerance_used or 0) > facts.settings.accuracy.clear_share
    )


def _badness(verdict: dict) -> tuple[bool, int, float]:
    own = verdict["cause"] not in _OF_OTHER_RULES
    return own, STATES.index(verdict["state"]), verdict["tolerance_used"] or 0
