"""The bound on the work in hand. Past it a request gets 429, before its body is read."""

from collections import Counter

from starlette.types import ASGIApp, Receive, Scope, Send

from .limits import takes_files
from .problems import problem

# Requests at once in one process. Files are counted apart, since each is held in memory, and so
# that a flood of them leaves room to read.
MAX_IN_HAND = {"uploads": 64, "requests": 256}
RETRY_AFTER_S = 1

# A busy service is not a dead one; and event streams, which mostly sleep, have their own limit.
_UNCOUNTED = ("/healthz", "/api/v1/events")


class Workload:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._in_hand: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] in _UNCOUNTED:
            return await self._app(scope, receive, send)
        is_upload = scope["method"] == "POST" and takes_files(scope["path"])
        kind = "uploads" if is_upload else "requests"
        if self._in_hand[kind] >= MAX_IN_HAND[kind]:
            detail = (
                f"The service has {MAX_IN_HAND[kind]} {kind} in hand, which is its limit. Nothing "
                "was changed; send this one again shortly."
            )
            refusal = problem(429, detail, headers={"Retry-After": str(RETRY_AFTER_S)})
            return await refusal(scope, receive, send)
        self._in_hand[kind] += 1
        try:
            await self._app(scope, receive, send)
        finally:
            self._in_hand[kind] -= 1
