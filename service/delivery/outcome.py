"""How an attempt went, in words that can hold no secret.

The text of a library's error or log record may quote a URL or a password, so none is ever
repeated. It is only searched for causes that are known.
"""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from http import HTTPStatus

_CAUSES = {
    r"refused|connection attempts failed": "Nothing accepts connections at that address.",
    r"not known|name resolution|nodename|getaddrinfo": "The host name was not found.",
    r"certificate.verify|hostname mismatch": "The server's TLS certificate is not trusted.",
    r"\bssl|starttls": "The TLS handshake failed; check the scheme and the port.",
    r"timed out|timeout": "The server did not answer in time.",
    r"unreachable|no route": "The host cannot be reached.",
    r"reset by|disconnected|unexpectedly closed": "The server closed the connection.",
    r"auth extension": "The mail server takes no login; leave the user and password out.",
    r"mqtt message could|when sending mqtt": "The broker did not take it; check the login.",
}
_HTTP_STATUS = re.compile(r"error=([1-5]\d\d)\b")
_SMTP_STATUS = re.compile(r"(?:\(|was refused: )([45]\d\d),? b['\"]")
# A filter sees only the records of its own logger, and not those of its children.
_TALKATIVE = (
    "apprise",
    "httpx",
    *(f"httpcore.{part}" for part in ("connection", "http11", "http2", "proxy", "socks")),
    *(f"urllib3.{part}" for part in ("connection", "connectionpool", "poolmanager", "response")),
    "urllib3.util.retry",
    "requests_oauthlib.oauth1_auth",
    "oauthlib.oauth1.rfc5849",
)
_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


@dataclass(frozen=True)
class Outcome:
    error: str | None = None
    status: int | None = None
    retry_after_s: float = 0.0


def answered(status: int) -> str:
    with suppress(ValueError):
        return f"The server answered {status} {HTTPStatus(status).phrase}."
    return f"The server answered {status}."


def cause_in(text: str) -> str | None:
    if found := _HTTP_STATUS.search(text):
        return answered(int(found[1]))
    if found := _SMTP_STATUS.search(text):
        hint = "the user and password" if found[1].startswith("53") else "the addresses"
        return f"The mail server answered {found[1]}; check {hint}."
    return next((c for words, c in _CAUSES.items() if re.search(words, text, re.I)), None)


def cause_of(error: BaseException) -> str:
    chain: list[BaseException] = [error]
    while (earlier := chain[-1].__cause__ or chain[-1].__context__) and len(chain) < 10:
        chain.append(earlier)
    text = " ".join(f"{type(link).__name__} {link}" for link in chain)
    return cause_in(text) or f"Sending failed with {type(error).__name__}."


@contextmanager
def logs_withheld() -> Iterator[list[str]]:
    """Keep what the libraries log in this thread out of the log, and yield it instead."""
    for name in _TALKATIVE:
        logging.getLogger(name).addFilter(_withhold)
    # Apprise gives the cause of a failure only at this level.
    logging.getLogger("apprise").setLevel(logging.DEBUG)
    heard: list[str] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)


def _withhold(record: logging.LogRecord) -> bool:
    if (heard := _heard.get()) is None:
        return record.name != "apprise" or record.levelno >= logging.root.level
    with suppress(TypeError, ValueError):
        text = record.getMessage()
        if record.levelno >= logging.WARNING or text.startswith("Socket Exception"):
            heard.append(text)
    return False
