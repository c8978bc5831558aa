"""The demo's story, told through the public API: one healthy fixture, and one that is worn."""

import itertools
import time
from collections.abc import Iterator
from typing import Any

import httpx

from .errors import StartupError

# How far each reconnection moves the simulated launches.
SLOP = {"healthy": 0.1, "worn": 10.0}
CONNECTIONS = 5
STANDARDS = {"thru": 0.0, "line": 0.025}
CAPTURES = len(SLOP) * CONNECTIONS * len(STANDARDS)
_CAPTURE_WAIT_S = 120.0


class Demo:
    def __init__(self, http: httpx.Client, resource: str) -> None:
        self._http = http
        self._resource = resource
        # A data folder may hold earlier demos, whose names stay theirs.
        suffixes = ("" if n == 1 else f"-{n}" for n in itertools.count(1))
        self._suffix = next(s for s in suffixes if self._names_are_free(s))

    @property
    def fixtures(self) -> list[str]:
        return [f"{state}{self._suffix}" for state in SLOP]

    def capture_all(self) -> Iterator[str]:
        """Set everything up and capture, saying what is next before each capture."""
        instrument = f"simulator{self._suffix}"
        self._call("POST", "/instruments", name=instrument, resource=self._resource)
        for fixture, slop in zip(self.fixtures, SLOP.values(), strict=True):
            self._call("POST", "/fixtures", name=fixture, standards=_standards(slop))
            for _, standard in itertools.product(range(CONNECTIONS), STANDARDS):
                yield f"{fixture}: {standard}"
                self._capture(instrument, fixture, standard)

    def open_alerts(self, fixture: str) -> list[dict[str, Any]]:
        return self._call("GET", f"/alerts?fixture={fixture}&state=open")["items"][::-1]

    def latest(self, fixture: str) -> dict[str, Any]:
        return self._call("GET", f"/fixtures/{fixture}/analyses/latest")

    def _names_are_free(self, suffix: str) -> bool:
        paths = [f"/instruments/simulator{suffix}", *(f"/fixtures/{s}{suffix}" for s in SLOP)]
        return not any(self._http.get(path).is_success for path in paths)

    def _capture(self, instrument: str, fixture: str, standard: str) -> None:
        job = self._call(
            "POST", "/captures", instrument=instrument, fixture=fixture, standard=standard
        )
        deadline_s = time.monotonic() + _CAPTURE_WAIT_S
        while job["state"] in ("queued", "running") and time.monotonic() < deadline_s:
            time.sleep(0.03)
            job = self._call("GET", f"/captures/{job['id']}")
        if job["state"] != "done":
            raise StartupError(f"A capture of the demo is {job['state']}. {job['error'] or ''}")

    def _call(self, method: str, path: str, **body: Any) -> dict[str, Any]:
        response = self._http.request(method, path, json=body or None)
        if response.is_error:
            raise StartupError(f"The demo was refused: {response.json()['detail']}")
        return response.json()


def _standards(slop: float) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "kind": name,
            "length_m": length_m,
            "select": {"commands": [f"SIM:SLOP {slop}", f'SIM:CONNect "{name}"']},
        }
        for name, length_m in STANDARDS.items()
    ]
