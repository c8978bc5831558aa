"""Calls about instruments and their jobs."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from ..models.instruments import Capture, Instrument, Job
from ..models.stations import Station
from ._http import Connection, segment
from .errors import ApiError, JobError, UnreachableError, WaitTimeoutError

AnyJob = TypeVar("AnyJob", bound=Job)

_FIRST_ANSWER_S = 30.0


class InstrumentCalls(Connection):
    def add_instrument(
        self, name: str, resource: str, *, exist_ok: bool = False, **settings: Any
    ) -> Instrument:
        """With `exist_ok`, return the one of this name if it agrees with all that is given."""
        return self._create(
            Instrument, "/instruments", exist_ok, name=name, resource=resource, **settings
        )

    def instrument(self, name: str) -> Instrument:
        return self._get(Instrument, f"/instruments/{segment(name)}")

    def instruments(self) -> list[Instrument]:
        return self._list(Instrument, "/instruments")

    def stations(self) -> list[Station]:
        return self._list(Station, "/stations")

    def change_instrument(self, name: str, **settings: Any) -> Instrument:
        return self._call(Instrument, "PATCH", f"/instruments/{segment(name)}", **settings)

    def check_instrument(self, name: str, *, timeout_s: float = 120.0) -> Instrument:
        """Ask an instrument who it is. Raises `JobError`, with the cause, if it does not answer."""
        job = self._call(Job, "POST", f"/instruments/{segment(name)}/checks")
        wait(lambda: self._get(Job, f"/jobs/{job.id}"), timeout_s)
        return self.instrument(name)

    def capture(
        self,
        instrument: str,
        fixture: str,
        standard: str,
        *,
        timeout_s: float = 900.0,
        **fields: Any,
    ) -> Capture:
        """Take one sweep, and wait until it is stored and analysed. Check the `warnings`."""
        capture = self.start_capture(instrument, fixture, standard, **fields)
        return self.wait_for_capture(capture.id, timeout_s=timeout_s)

    def start_capture(self, instrument: str, fixture: str, standard: str, **fields: Any) -> Capture:
        what = {"instrument": instrument, "fixture": fixture, "standard": standard}
        return self._call(Capture, "POST", "/captures", **what, **fields)

    def wait_for_capture(self, id: str, *, timeout_s: float = 900.0) -> Capture:
        return wait(lambda: self._get(Capture, f"/captures/{segment(id)}"), timeout_s)

    def cancel_capture(self, id: str) -> Capture:
        return self._call(Capture, "POST", f"/captures/{segment(id)}/cancel")

    def jobs(self, *, limit: int | None = None, **filters: Any) -> list[Job]:
        return self._list(Job, "/jobs", limit, **filters)


def wait(
    look: Callable[[], AnyJob], timeout_s: float, ready: Callable[[AnyJob], bool] = lambda _: False
) -> AnyJob:
    """Return a job once it is done or `ready`. A service that restarts meanwhile is waited for."""
    deadline_s, pause_s, job = time.monotonic() + timeout_s, 0.02, None
    # Until the service has answered once, the address may simply be wrong.
    first_answer_by_s = time.monotonic() + min(timeout_s, _FIRST_ANSWER_S)
    while True:
        try:
            job = look()
        except (UnreachableError, ApiError) as error:
            passing = not isinstance(error, ApiError) or error.status in (502, 503, 504)
            if not passing or (job is None and time.monotonic() > first_answer_by_s):
                raise
        if job is None:
            time.sleep(0.2)
            continue
        if job.state == "done" or ready(job):
            return job
        if job.finished_at is not None:
            raise JobError(job.error or f"The {job.kind} was {job.state}.", job)
        if time.monotonic() > deadline_s:
            message = f"The {job.kind} {job.id} was still {job.state} after {timeout_s:g} s."
            raise WaitTimeoutError(message, job)
        time.sleep(pause_s)
        pause_s = min(1.3 * pause_s, 0.5)
