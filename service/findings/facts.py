"""All that the rules are told of a fixture, and what a rule is."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ...core.drift import Chart, Reference
from ...core.stored import Summary
from ..models.rules import Rules
from .finding import Finding


@dataclass(frozen=True)
class Result:
    """A plausible analysis that speaks for the fixture. `line` is None for a kit's."""

    summary: Summary
    line: str | None = None
    analysis_id: str | None = None


@dataclass(frozen=True)
class LineOutcome:
    """What came of a line's latest sweeps. `problem` says why they give no usable γ, if so."""

    name: str
    problem: str | None
    sweep_ids: Mapping[str, str]
    analysis_id: str | None


@dataclass(frozen=True)
class Charted:
    """A standard's drift chart."""

    name: str
    kind: str
    chart: Chart
    reference: Reference
    analysis_id: str | None


@dataclass(frozen=True)
class Silence:
    """Sweeps that have not come: since when, the expectations missed, and the jobs that failed."""

    since: str
    missed: Sequence[str]
    failed: Sequence[tuple[str, str | None, str]]
    last_sweep_at: str | None
    catching_up: bool


@dataclass(frozen=True, kw_only=True)
class Facts:
    """`afresh` names the rules that judge without hysteresis, as after a user's change."""

    fixture: str | None = None
    settings: Rules = field(default_factory=Rules)
    results: Sequence[Result] = ()
    lines: Sequence[LineOutcome] = ()
    charts: Sequence[Charted] = ()
    silence: Silence | None = None
    afresh: Collection[str] = ()


# Where a rule has nothing to go on, it says nothing, and its alerts stay as they are.
Rule = Callable[[Facts], Iterable[Finding]]
