"""What a rule says: the one thing that every rule returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

from ..models.alerts import Severity

# `hold` leaves an alert as it is, open or not. It is the gap that keeps an alert from flapping.
Verdict = Literal["fire", "hold", "clear"]


@dataclass(frozen=True, kw_only=True)
class Finding:
    """What one rule says of one place. With no `message`, an open alert keeps the one it has."""

    rule: str
    verdict: Verdict
    message: str
    severity: Severity = "critical"
    standard: str | None = None
    order: int | None = None
    details: dict[str, Any] = field(default_factory=dict)
    analysis_id: str | None = None

    @property
    def key(self) -> str:
        return f"{self.rule}/{self.standard or ''}/{self.order or ''}"
