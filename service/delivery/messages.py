"""What a notifier is sent: the alerts themselves for programs, and a short text for people."""

from collections.abc import Iterable, Sequence
from typing import Any

from ...core.units import format_frequency
from ..models.alerts import Alert, Severity
from ..models.notifiers import Message
from ..store.base import now

_RANKS = {"warning": 1, "critical": 2}
_MAX_PLACES = 12
_MAX_SENTENCES_CHARS = 800


def rank(severity: str | None) -> int:
    return _RANKS.get(severity or "", 0)


def about_alerts(id: str, fixture: str, alerts: Sequence[Alert]) -> dict[str, Any]:
    """Return one message about all the alerts, with a paragraph for each rule."""
    firing = _by_rule(alert for alert in alerts if alert.state != "resolved")
    resolved = _by_rule(alert for alert in alerts if alert.state == "resolved")
    severity: Severity | None = firing[0][0].severity if firing else None
    subjects = ", ".join(_subject(group) for group in firing or resolved)
    return Message(
        id=id,
        type="alert.firing" if firing else "alert.resolved",
        timestamp=now(),
        fixture=fixture,
        severity=severity,
        title=f"{(severity or 'resolved').capitalize()} on fixture {fixture}: {subjects}",
        text="\n\n".join([*map(_firing, firing), *map(_resolved, resolved)]),
        alerts=list(alerts),
    ).model_dump(mode="json")


def for_test(id: str, notifier: str) -> dict[str, Any]:
    return Message(
        id=id,
        type="test",
        timestamp=now(),
        fixture=None,
        severity=None,
        title="Test from halfwave",
        text=f"Notifier {notifier!r} works. There is nothing to do.",
        alerts=[],
    ).model_dump(mode="json")


def alerts_in(message: dict[str, Any]) -> list[Alert]:
    return [Alert.model_validate(alert) for alert in message["alerts"]]


def _by_rule(alerts: Iterable[Alert]) -> list[list[Alert]]:
    """Group alerts by rule, with the worst group first and the worst first in each."""
    groups: dict[str, list[Alert]] = {}
    for alert in sorted(alerts, key=_badness, reverse=True):
        groups.setdefault(alert.rule, []).append(alert)
    return list(groups.values())


def _badness(alert: Alert) -> tuple[int, bool, float]:
    peak = alert.details.get("peak_sensitivity") or 0.0
    return rank(alert.severity), alert.rule == "sensitivity", peak


def _subject(group: list[Alert]) -> str:
    first = group[0]
    if len(group) == 1:
        return f"{first.rule} near {hz}" if (hz := _frequency(first)) else first.rule
    if first.order is not None:
        return f"{first.rule} in {len(group)} bands"
    return f"{first.rule} ({len(group)} alerts)"


def _firing(group: list[Alert]) -> str:
    worst, *others = group
    text = _shortened(worst.message)
    return f"{text} Likewise: {_places(others)}." if others else text


def _resolved(group: list[Alert]) -> str:
    since = min(alert.created_at for alert in group)
    return (
        f"Resolved: {group[0].rule} on {_places(group)}, open since {since:%Y-%m-%d %H:%M} UTC. "
        f"{_shortened(group[0].resolution or '')}"
    ).rstrip()


def _places(alerts: list[Alert]) -> str:
    """Return such as "'line' near 3.2 GHz, 6.4 GHz; 'long' near 1.1 GHz"."""
    alerts = sorted(alerts, key=lambda alert: (alert.standard or "", alert.order or 0))
    standards: dict[str, list[str]] = {}
    for alert in alerts[:_MAX_PLACES]:
        bands = standards.setdefault(repr(alert.standard) if alert.standard else "the fixture", [])
        if frequency := _frequency(alert):
            bands.append(frequency)
    text = "; ".join(
        f"{name} near {', '.join(bands)}" if bands else name for name, bands in standards.items()
    )
    more = len(alerts) - _MAX_PLACES
    return f"{text} and {more} more" if more > 0 else text


def _frequency(alert: Alert) -> str | None:
    frequency_hz = alert.details.get("frequency_hz")
    return format_frequency(frequency_hz) if frequency_hz else None


def _shortened(text: str) -> str:
    """Cut the middle out of a long text: it starts with where, and ends with what to do."""
    half = _MAX_SENTENCES_CHARS // 2
    return text if len(text) <= _MAX_SENTENCES_CHARS else f"{text[:half]} … {text[-half:]}"
