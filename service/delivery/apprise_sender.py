"""E-mail, chat, MQTT and the rest, through Apprise. It is slow to load, so it is loaded late."""

import re
import threading
from typing import Any

import orjson

from ...core.errors import InputError
from ..models.notifiers import NotifierKind
from .outcome import Outcome, cause_in, cause_of, logs_withheld

TIMEOUT_S = 60.0

# Apprise plugins that run a program, or use this machine's desktop, devices, sockets or files.
LOCAL_PLUGINS = frozenset(
    {"blink1", "cups", "dbus", "fcm", "glib", "gnome", "macosx", "syslog", "vapid", "windows"}
)
# Plugins whose `template` is a file. To the others it is a name on their own server.
TEMPLATE_PLUGINS = frozenset({"discord", "guilded", "slack", "telegram", "workflows"})
_FILE_OPTIONS = ("pgp_key", "pgp_privkey", "use_wkd", "pgp_mode")

_KINDS: dict[str, NotifierKind] = {
    "email": "email",
    "slack": "slack",
    "workflows": "teams",
    "mqtt": "mqtt",
}
_SOCKET_TIMEOUT_S = 15
# Messages carry halfwave's name, and no link or picture that a reader's client would fetch.
_ASSET: dict[str, Any] = {
    "app_id": "halfwave",
    "app_desc": "halfwave",
    "app_url": "",
    "image_url_mask": "",
    "image_url_logo": "",
    "interpret_emojis": False,
}
# Chat services each have their own markup and mentions, and Apprise escapes no title.
_LOOKALIKES = str.maketrans("<>[]*~`|@\\", "‹›［］∗∼ˋ∣＠＼")
_EMPHASIS = re.compile(r"(?<![^\W_])_|_(?![^\W_])")
_loading = threading.Lock()


def check(url: str) -> NotifierKind:
    with logs_withheld():
        return _open(url)[0]


def send(url: str, message: dict[str, Any]) -> Outcome:
    # Apprise limits each wait on a socket, but not their number.
    outcomes: list[Outcome] = []
    thread = threading.Thread(
        target=lambda: outcomes.append(_send(url, message)), name="halfwave-apprise", daemon=True
    )
    thread.start()
    thread.join(TIMEOUT_S)
    return outcomes[0] if outcomes else Outcome(f"Sending did not end within {TIMEOUT_S:g} s.")


def _send(url: str, message: dict[str, Any]) -> Outcome:
    with logs_withheld() as heard:
        try:
            kind, service = _open(url)
            if service.notify(**_content(kind, message)):
                return Outcome()
        except InputError as error:
            return Outcome(str(error))
        except Exception as error:
            return Outcome(cause_of(error))
    return Outcome(cause_in(" ".join(heard)) or "The service did not take it; check the URL.")


def _content(kind: NotifierKind, message: dict[str, Any]) -> dict[str, Any]:
    from apprise import NotifyFormat, NotifyType

    if kind == "mqtt":
        return {"body": orjson.dumps(message).decode()}
    title, text = message["title"], message["text"]
    if kind != "email":
        link = message.get("url") or ""
        title, text = _inert(title), _inert(text.removesuffix(link)) + link
    colours = {"critical": NotifyType.FAILURE, "warning": NotifyType.WARNING}
    return {
        "title": title,
        "body": text,
        "notify_type": colours.get(message["severity"], NotifyType.SUCCESS),
        # For Teams, Apprise would put a backslash before every full stop of the inert text.
        "body_format": None if kind == "teams" else NotifyFormat.TEXT,
    }


def _inert(text: str) -> str:
    return _EMPHASIS.sub("＿", text.translate(_LOOKALIKES))


def _open(url: str) -> tuple[NotifierKind, Any]:
    """Return the Apprise service for a URL, having refused any that would touch this machine."""
    with _loading:
        from apprise import Apprise, AppriseAsset

        plugin, options = _parse(url)
    files = (*_FILE_OPTIONS, "template") if plugin in TEMPLATE_PLUGINS else _FILE_OPTIONS
    if any(options.get(name) for name in files):
        raise InputError("The URL's template and PGP options are refused: they read local files.")
    kind = _KINDS.get(plugin, "other")
    defaults = {"cto": _SOCKET_TIMEOUT_S, "rto": _SOCKET_TIMEOUT_S}
    if kind == "mqtt":
        defaults |= {"qos": 1}  # at 0, a message that the broker refuses counts as sent
    elif kind == "other":
        defaults |= {"overflow": "truncate"}
    asset = AppriseAsset(**_ASSET)
    service = Apprise.instantiate(defaults | options | {"redirect": False}, asset=asset)
    if service is None or (kind == "mqtt" and not len(service)):
        raise _incomplete(options["schema"])
    if getattr(service, "invalid_targets", None):
        raise InputError("One of the URL's recipients is not a valid address.")
    return kind, service


def _parse(url: str) -> tuple[str, dict[str, Any]]:
    """Return the name of a URL's plugin, and its options. No file is touched yet."""
    from apprise.plugins import N_MGR, url_to_dict

    scheme = url.partition("://")[0].lower()
    if scheme not in ("http", "https") and scheme not in N_MGR:
        raise InputError(
            "The URL's scheme is not known. Use https:// for a webhook, or an Apprise URL such as "
            "mailtos://, slack://, workflows:// or mqtt://."
        )
    try:
        options = url_to_dict(url)
    except Exception:
        options = None
    scheme = options["schema"] if options else scheme
    service = N_MGR[scheme] if scheme in N_MGR else None  # noqa: SIM401 (it has no `get`)
    plugin = service.__module__.split(".")[2] if service else ""
    if plugin in LOCAL_PLUGINS:
        raise InputError(f"{scheme}:// is refused: it uses this machine's programs or files.")
    if service and not service.enabled:
        raise InputError(f"{scheme}:// needs a Python package that is not installed.")
    if not options:
        raise _incomplete(scheme)
    return plugin, options


def _incomplete(scheme: str) -> InputError:
    return InputError(
        f"This {scheme}:// URL is incomplete or malformed. Apprise's documentation gives its "
        "form; special characters in a password must be percent-encoded."
    )
