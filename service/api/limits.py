"""Limits on a request, applied before its body is held in memory."""

import asyncio
import re

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...core.files.limits import MAX_FILE_BYTES
from ..archives.layout import MAX_ARCHIVE_BYTES
from .problems import problem

MAX_JSON_BYTES = 2**20
MAX_UPLOAD_BYTES = MAX_FILE_BYTES
BODY_IDLE_S = 60.0

_LARGER_BODIES = {
    re.compile(r"/api/v1/fixtures/[^/]+/sweeps"): MAX_UPLOAD_BYTES,
    re.compile(r"/api/v1/analyze"): MAX_UPLOAD_BYTES,
    re.compile(r"/api/v1/archives"): MAX_ARCHIVE_BYTES,
}


class RequestLimits:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        limit = _limit_bytes(scope["path"])
        declared = Headers(scope=scope).get("content-length", "0")
        if "\0" in scope["path"] or b"%00" in scope["query_string"]:
            await problem(400, "The address holds a NUL character.")(scope, receive, send)
        elif declared.isdecimal() and int(declared) > limit:
            await problem(413, _too_large(limit))(scope, receive, send)
        else:
            await self._app(scope, _limited(receive, limit), send)


def takes_files(path: str) -> bool:
    return _limit_bytes(path) > MAX_JSON_BYTES


def _limit_bytes(path: str) -> int:
    limits = (limit for pattern, limit in _LARGER_BODIES.items() if pattern.fullmatch(path))
    return next(limits, MAX_JSON_BYTES)


def _too_large(limit: int) -> str:
    return f"The request is larger than the limit of {limit // 2**20} MiB."


def _limited(receive: Receive, limit: int) -> Receive:
    received, complete = 0, False

    async def receive_within_limits() -> Message:
        nonlocal received, complete
        try:
            async with asyncio.timeout(None if complete else BODY_IDLE_S):
                message = await receive()
        except TimeoutError:
            raise HTTPException(408, f"The body stalled for {BODY_IDLE_S:g} s.") from None
        received += len(message.get("body", b""))
        complete = not message.get("more_body", False)
        if received > limit:
            raise HTTPException(413, _too_large(limit))
        return message

    return receive_within_limits
