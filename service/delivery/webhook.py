"""JSON webhooks, signed as Standard Webhooks (standardwebhooks.com) lays down."""

import asyncio
import base64
import hmac
import time
from importlib.metadata import version
from typing import Any

import httpx
import orjson

from ...core.errors import InputError
from ..loopback import is_loopback
from .outcome import Outcome, answered, cause_of, logs_withheld

TIMEOUT_S = 15.0

_KEY_PREFIX = "whsec_"
_USER_AGENT = f"halfwave/{version('halfwave')}"


def check(url: str, secret: str | None) -> None:
    try:
        parsed = httpx.URL(url)
        sound = bool(parsed.host) and " " not in url and 0 < (parsed.port or 80) < 65536
    except (httpx.InvalidURL, ValueError):
        sound = False
    if not sound:
        raise InputError(
            "The URL cannot be read. It needs a host, and special characters in a password must "
            "be percent-encoded."
        )
    if secret is not None:
        _key(secret)


def send(url: str, secret: str | None, message: dict[str, Any]) -> Outcome:
    body, timestamp = orjson.dumps(message), str(int(time.time()))
    headers = {
        "content-type": "application/json",
        "user-agent": _USER_AGENT,
        "webhook-id": message["id"],
        "webhook-timestamp": timestamp,
    }
    if secret is not None:
        signed = f"{message['id']}.{timestamp}.".encode() + body
        signature = base64.b64encode(hmac.digest(_key(secret), signed, "sha256")).decode()
        headers["webhook-signature"] = f"v1,{signature}"
    try:
        with logs_withheld():
            return asyncio.run(_post(url, headers, body))
    except TimeoutError:
        return Outcome(f"The server did not answer within {TIMEOUT_S:g} s.")
    except Exception as error:
        return Outcome(cause_of(error))


def _key(secret: str) -> bytes:
    if not secret.startswith(_KEY_PREFIX):
        return secret.encode()
    encoded = secret.removeprefix(_KEY_PREFIX).rstrip("=")
    try:
        key = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except ValueError:
        key = b""
    if not key:
        raise InputError(f"A secret that starts with {_KEY_PREFIX} must go on in base64.")
    return key


async def _post(url: str, headers: dict[str, str], body: bytes) -> Outcome:
    """Post, and never read the reply's body. Only asyncio can bound the whole exchange."""
    parsed = httpx.URL(url)
    # A transport of its own keeps the environment's proxy away from this machine's receivers.
    tls = parsed.scheme == "https"
    direct = httpx.AsyncHTTPTransport(verify=tls) if is_loopback(parsed.host) else None
    async with (
        httpx.AsyncClient(timeout=None, follow_redirects=False, transport=direct) as client,
        asyncio.timeout(TIMEOUT_S),
        client.stream("POST", url, headers=headers, content=body) as response,
    ):
        status, wait = response.status_code, response.headers.get("retry-after", "")
    if response.is_success:
        return Outcome(status=status)
    hint = " Redirects are not followed: give the final URL." if response.is_redirect else ""
    return Outcome(answered(status) + hint, status, float(wait) if wait.isdecimal() else 0.0)
