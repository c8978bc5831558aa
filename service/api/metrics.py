"""The route that Prometheus scrapes, and the counting of requests."""

import time
from http import HTTPMethod

from fastapi import APIRouter, FastAPI, Request, Response
from prometheus_client import (
    CONTENT_TYPE_PLAIN_0_0_4,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .lab_metrics import LabCollector

router = APIRouter(tags=["service"])

_BUCKETS_S = (0.005, 0.025, 0.1, 0.25, 1, 5, 30)
_CONTENT = {"text/plain": {"schema": {"type": "string"}}}


@router.get("/metrics", response_class=Response, responses={200: {"content": _CONTENT}})
def get_metrics(request: Request) -> Response:
    """The lab's state, and this process's requests, for Prometheus."""
    return Response(generate_latest(request.app.state.metrics), media_type=CONTENT_TYPE_PLAIN_0_0_4)


def install(app: FastAPI, prefix: str) -> None:
    """Give the application a registry of its own. Call it last, to count refusals too."""
    registry = app.state.metrics = CollectorRegistry()
    registry.register(LabCollector(app.state.database))
    ProcessCollector(registry=registry)
    streams = Gauge("halfwave_event_streams", "Open event streams.", registry=registry)
    streams.set_function(lambda: app.state.events.clients)
    app.add_middleware(_CountRequests, registry=registry, prefix=prefix)


class _CountRequests:
    def __init__(self, app: ASGIApp, registry: CollectorRegistry, prefix: str) -> None:
        self._app, self._prefix = app, prefix
        self._requests = Counter(
            "halfwave_http_requests",
            "Requests answered.",
            ("method", "route", "status"),
            registry=registry,
        )
        self._durations = Histogram(
            "halfwave_http_request_duration_seconds",
            "The time until the answer began.",
            ("method", "route"),
            buckets=_BUCKETS_S,
            registry=registry,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started_s, counted = time.perf_counter(), False

        async def counting(message: Message) -> None:
            nonlocal counted
            if message["type"] == "http.response.start":
                counted = True
                self._count(scope, message["status"], started_s)
            await send(message)

        try:
            await self._app(scope, receive, counting)
        except Exception:
            if not counted:
                self._count(scope, 500, started_s)
            raise

    def _count(self, scope: Scope, status: int, started_s: float) -> None:
        # No label holds a caller's text, or there would be no end to the number of series.
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        route = getattr(scope.get("route"), "path", "other")
        if route.startswith("/") and scope["path"].startswith(f"{self._prefix}/"):
            route = self._prefix + route.removeprefix(self._prefix)
        self._requests.labels(method, route, status).inc()
        self._durations.labels(method, route).observe(time.perf_counter() - started_s)
