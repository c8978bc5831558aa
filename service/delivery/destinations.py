"""What a notifier's URL stands for, and the part of it that may be shown."""

import re
from typing import Any

from ...core.errors import InputError
from ..models.notifiers import NotifierKind
from . import apprise_sender, webhook
from .outcome import Outcome

# These take only their own JSON, so a URL pasted from one of them is no plain webhook.
_CHAT = re.compile(
    r"https://(hooks\.slack(-gov)?\.com/|chat\.googleapis\.com/|discord(app)?\.com/api/webhooks/"
    r"|[\w.-]+\.(logic\.azure\.\w+|powerplatform\.\w+)(:\d+)?/)",
    re.I,
)
_TEAMS_CONNECTOR = re.compile(r"https://([\w.-]+\.webhook|outlook)\.office(365)?\.com/", re.I)
_PARTS = re.compile(r"(?P<scheme>[a-z][a-z0-9]{0,31})://(?P<authority>[^/?#]*)(?P<rest>.*)", re.I)
_HOST = re.compile(r"[\w.-]+|\[[0-9a-f:]+\]", re.I)


def check(url: str, secret: str | None) -> tuple[NotifierKind, str]:
    """Return a URL's kind and its address for display, or refuse it. Nothing is sent."""
    parts = _PARTS.fullmatch(url)
    if parts is None:
        raise InputError("The URL must start with a scheme, such as https:// or mailtos://.")
    if _TEAMS_CONNECTOR.match(url):
        raise InputError(
            "That is the URL of an Office 365 connector, which is not supported. Add a Workflows "
            "webhook to the Teams channel, and give its URL."
        )
    scheme, kind = parts["scheme"].lower(), "webhook"
    if scheme in ("http", "https") and not _CHAT.match(url):
        webhook.check(url, secret)
    elif secret is not None:
        raise InputError("Only a JSON webhook can be signed. Leave `secret` out for this URL.")
    else:
        kind = apprise_sender.check(url)
    # Most other schemes have a token where the host would be.
    shows_host = kind in ("webhook", "email", "mqtt")
    return kind, f"{scheme}://{_host(parts) if shows_host else '…'}"


def send(kind: str, url: str, secret: str | None, message: dict[str, Any]) -> Outcome:
    return (
        webhook.send(url, secret, message)
        if kind == "webhook"
        else apprise_sender.send(url, message)
    )


def _host(parts: re.Match[str]) -> str:
    # An @ further on may end a password with a stray / in it, whose start then looks like a host.
    if "@" in re.sub(r"[?&](to|from|cc|bcc|reply|user)=[^&]*", "", parts["rest"]):
        return "…"
    host = _HOST.match(parts["authority"].rpartition("@")[2])
    return host[0] if host else "…"
