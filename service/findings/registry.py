"""Every rule, by the name that its alerts and its settings have."""

from ...core.stored import Summary
from . import accuracy, bands, drift, setup, stale
from .facts import Facts, Result, Rule
from .finding import Finding

RULES: dict[str, Rule] = {
    "setup": setup.judge,
    "accuracy": accuracy.judge,
    "sensitivity": bands.sensitivity,
    "margin": bands.margin,
    "glitch": bands.glitch,
    "drift": drift.judge,
    "stale": stale.judge,
}
BAND_RULES = ("sensitivity", "margin", "glitch")
# These follow from the verdict, so they have one cause between them.
VERDICT_RULES = ("accuracy", *BAND_RULES)


def firing(summary: Summary) -> list[Finding]:
    """Return the rules that fire on one analysis, with their default settings."""
    facts = Facts(results=[Result(summary)], afresh=RULES)
    findings = (finding for rule in RULES.values() for finding in rule(facts))
    return [finding for finding in findings if finding.verdict == "fire"]
