"""What an analysis amounts to. It is worked out here alone; every other place only shows it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from .notes import Span

__all__ = ["Verdict"]

State: TypeAlias = Literal["ok", "warning", "critical", "unknown"]
STATES: tuple[State, ...] = ("ok", "unknown", "warning", "critical")
# So much of a sweep may be untrusted, as its low end often is, before the result as a whole is.
FAIR_SHARE = 1 / 3


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """Where the loss is good and to how much, where not, why, and what to do.

    Attributes
    ----------
    state
        `critical` if the loss is not good to the tolerance in a critical band or over a third of
        the sweep; `warning` if it is, but something else is in doubt; `unknown` if the data
        cannot tell.
    summary
        All of it in a sentence or two.
    trusted_hz
        The first and last frequency of each stretch of `trusted` points.
    cause
        Why the state is not `ok`: `noise`, `reconnection`, `standards`, `length`, `low_loss`,
        `threshold`, `wear`, `few_points`, `not_bounded`, or the code of one of the notes.
    trusted_share
        Of the points that are above the band at 0 Hz.
    typical_error
        The median bound at the trusted points, as a share of α.
    tolerance_used
        The bound that decides the state, as a share of the tolerance: the largest in a critical
        band, or the one that a third of the sweep exceeds. At most 100.
    """

    state: State
    summary: str
    trusted_hz: tuple[Span, ...] = ()
    cause: str | None = None
    trusted_share: float | None = None
    typical_error: float | None = None
    tolerance_used: float | None = None

    def __str__(self) -> str:
        return self.summary

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "trusted_hz": [list(span) for span in self.trusted_hz],
        }


NOT_BOUNDED = Verdict(
    state="unknown",
    cause="not_bounded",
    summary="This analysis was made before halfwave bounded the error of the loss. The next sweep "
    "gets a verdict; so do these sweeps, if they are analysed again.",
)


def worst(states: Sequence[State]) -> State:
    return max(states, key=STATES.index)


def threshold_state(band: Mapping[str, Any], margin_share: float) -> State:
    """Return what the ESF's threshold and the visible glitch say of a band, without the bound."""
    if band["exceeded"] is None:
        return "unknown"
    if band["exceeded"] or band["glitch"]:
        return "critical"
    return "warning" if band["repeatability"] >= margin_share * band["budget"] else "ok"
