"""Calls about notifiers, silences and events."""

import time
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import httpx

from ..models.events import Event
from ..models.notifiers import Delivery, DeliveryWithHistory, Notifier
from ..models.silences import Silence
from ._http import Connection, segment
from .errors import ApiError, ClientError, UnreachableError

_STREAM_S = 3600.0
_RECONNECT_WITHIN_S = 300.0


class NotificationCalls(Connection):
    def add_notifier(
        self, name: str, url: str, *, exist_ok: bool = False, **options: Any
    ) -> Notifier:
        """With `exist_ok`, return the one of this name if it agrees with all that is given."""
        return self._create(Notifier, "/notifiers", exist_ok, name=name, url=url, **options)

    def notifier(self, name: str) -> Notifier:
        return self._get(Notifier, f"/notifiers/{segment(name)}")

    def notifiers(self) -> list[Notifier]:
        return self._list(Notifier, "/notifiers")

    def change_notifier(self, name: str, **options: Any) -> Notifier:
        return self._call(Notifier, "PATCH", f"/notifiers/{segment(name)}", **options)

    def delete_notifier(self, name: str) -> None:
        self.request("DELETE", f"/notifiers/{segment(name)}")

    def test_notifier(self, name: str, *, timeout_s: float = 90.0) -> Delivery:
        """Send a test message. Raise `ClientError`, with the cause, if it does not arrive."""
        delivery = self._call(Delivery, "POST", f"/notifiers/{segment(name)}/test")
        deadline_s = time.monotonic() + timeout_s
        while delivery.state == "pending" and time.monotonic() < deadline_s:
            time.sleep(0.1)
            delivery = self.delivery(delivery.id)
        if delivery.state != "delivered":
            raise ClientError(delivery.error or f"The test was not sent within {timeout_s:g} s.")
        return delivery

    def deliveries(self, *, limit: int | None = None, **filters: Any) -> list[Delivery]:
        return self._list(Delivery, "/deliveries", limit, **filters)

    def delivery(self, id: str) -> DeliveryWithHistory:
        return self._get(DeliveryWithHistory, f"/deliveries/{segment(id)}")

    def retry_delivery(self, id: str) -> Delivery:
        return self._call(Delivery, "POST", f"/deliveries/{segment(id)}/retry")

    def silence(self, fixture: str, **fields: Any) -> Silence:
        """Keep a fixture's alerts from being sent, for `duration_s` or until `ends_at`."""
        return self._call(Silence, "POST", "/silences", fixture=fixture, **fields)

    def silences(self, fixture: str | None = None, *, active: bool | None = True) -> list[Silence]:
        return self._list(Silence, "/silences", fixture=fixture, active=active)

    def end_silence(self, id: str) -> Silence:
        return self._call(Silence, "POST", f"/silences/{segment(id)}/end")

    def events(
        self,
        fixture: str | None = None,
        *,
        after: int | None = None,
        duration_s: float | None = None,
    ) -> Iterator[Event]:
        """Follow the events from this call on, or from `after`, for `duration_s` or for ever.

        A service that is away for up to five minutes is waited for, and no event is missed.
        """
        if after is None:
            now = self._send("GET", "/events", params={"fixture": fixture, "duration_s": 0})
            after = next(int(line[4:]) for line in now.iter_lines() if line.startswith("id: "))
        end_s = time.monotonic() + (float("inf") if duration_s is None else duration_s)
        return self._follow(fixture, after, end_s)

    def _follow(self, fixture: str | None, after: int, end_s: float) -> Iterator[Event]:
        heard_s = time.monotonic()
        while True:
            left_s = min(max(end_s - time.monotonic(), 0.0), _STREAM_S)
            params = {"fixture": fixture, "after": after, "duration_s": left_s}
            try:
                with closing(self._send("GET", "/events", params=params, stream=True)) as stream:
                    for place, event in _frames(stream.iter_lines()):
                        if event:
                            yield event
                        after, heard_s = place, time.monotonic()
                if time.monotonic() >= end_s:
                    return
            except (httpx.HTTPError, UnreachableError, ApiError) as error:
                if isinstance(error, ApiError) and error.status not in (502, 503, 504):
                    raise
                if time.monotonic() > min(end_s, heard_s + _RECONNECT_WITHIN_S):
                    raise UnreachableError(f"The event stream broke off: {error}") from error
            time.sleep(1.0)


def _frames(lines: Iterator[str]) -> Iterator[tuple[int, Event | None]]:
    """Yield the id of each complete frame, with its event unless it is a heartbeat."""
    fields: dict[str, str] = {}
    for line in lines:
        if line:
            name, _, value = line.partition(": ")
            fields[name] = value
        elif "id" in fields:
            data = fields.get("data")
            yield int(fields["id"]), Event.model_validate_json(data) if data else None
            fields = {}
