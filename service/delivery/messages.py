"""What a notifier is sent: the alerts themselves for programs, and a short text for people."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any
from urllib.parse import quote

from ...core.units import format_frequency
from ..findings.registry import BAND_RULES
from ..models.alerts import Alert, Severity
from ..models.notifiers import Message
from ..store.base import now

MAX_ALERTS = 200

_RANKS = {"warning": 1, "critical": 2}
_MAX_PLACES = 12
_MAX_SENTENCES_CHARS = 800
# What a chat or mail program would take for markup, or for the end of the sentence.
_UNSAFE_IN_LINK = re.compile(r"~|(?<![^\W_])_|_(?![^\W_])|[.-]$")


def rank(severity: str | None) -> int:
    return _RANKS.get(severity or "", 0)


def about_alerts(
    id: str, fixture: str, alerts: Sequence[Alert], *, catch_up: bool = False
) -> dict[str, Any]:
    """Return one message about all the alerts, with a paragraph for each rule."""
    firing = _by_rule(alert for alert in alerts if alert.state != "resolved")
    resolved = _by_rule(alert for alert in alerts if alert.state == "resolved")
    severities: list[Severity] = [group[0].severity for group in firing]
    severity = max(severities, key=rank, default=None)
    subjects = ", ".join(_subject(group) for group in firing or resolved)
    return Message(
        id=id,
        type="alert.firing" if firing else "alert.resolved",
        timestamp=now(),
        fixture=fixture,
        catch_up=catch_up,
        severity=severity,
        title=f"{(severity or 'resolved').capitalize()} on fixture {fixture}: {subjects}",
        text="\n\n".join(
            _paragraphs(firing, _firing, "From the same cause")
            + _paragraphs(resolved, _resolved, "Resolved with it")
        ),
        alerts=[alert for group in firing + resolved for alert in group],
    ).model_dump(mode="json")


def as_sent(message: dict[str, Any], public_url: str | None) -> dict[str, Any]:
    """Return a message in its last form: with at most `MAX_ALERTS`, and a link to the dashboard."""
    # A fixture can have a band's alert by the thousand. They must not crowd out the others.
    alerts = message["alerts"]
    chosen = sorted(alerts, key=lambda a: (a["state"] == "resolved", a["rule"] in BAND_RULES))
    kept = {alert["id"] for alert in chosen[:MAX_ALERTS]}
    more, text = len(alerts) - len(kept), message["text"]
    url = public_url and _page(public_url, message["fixture"])
    if message.get("catch_up"):
        text += "\n\nEarlier messages could not be delivered. This is what still holds of them."
    if more:
        text += f"\n\nThis message lists {len(kept)} alerts; there are {more:,} more."
    return message | {
        "alerts": [alert for alert in alerts if alert["id"] in kept],
        "more_alerts": more,
        "url": url,
        "text": f"{text}\n\n{url}" if url else text,
    }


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


def _page(public_url: str, fixture: str | None) -> str:
    if fixture is None:
        return f"{public_url}/"
    name = _UNSAFE_IN_LINK.sub(lambda found: f"%{ord(found[0]):02X}", quote(fixture, safe=""))
    return f"{public_url}/#/fixtures/{name}"


def _by_rule(alerts: Iterable[Alert]) -> list[list[Alert]]:
    """Group alerts by rule, with the verdict first and then the worst, also within a group."""
    groups: dict[str, list[Alert]] = {}
    for alert in sorted(alerts, key=_badness, reverse=True):
        groups.setdefault(alert.rule, []).append(alert)
    return list(groups.values())


def _badness(alert: Alert) -> tuple[bool, int, bool, float]:
    peak = alert.details.get("peak_sensitivity") or 0.0
    return alert.rule == "accuracy", rank(alert.severity), alert.rule == "sensitivity", peak


def _paragraphs(
    groups: list[list[Alert]], in_full: Callable[[list[Alert]], str], lead_in: str
) -> list[str]:
    """Tell each rule in full; but after the verdict, the band rules only add where."""
    bands = [group for group in groups if group[0].rule in BAND_RULES]
    if not bands or groups[0][0].rule != "accuracy":
        return [in_full(group) for group in groups]
    verdict, *others = (in_full(group) for group in groups if group[0].rule not in BAND_RULES)
    places = "; and ".join(f"{group[0].rule} on {_places(group)}" for group in bands)
    return [verdict, f"{lead_in}: {places}.", *others]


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
