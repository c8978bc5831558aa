"""The demo's story, told through the public API: a healthy, a wearing and a worn fixture."""

import itertools
import time
from collections.abc import Iterator
from typing import Any

import httpx

from .errors import StartupError

# How far the simulated launches move, in each round of reconnection.
SLOP = {
    "healthy": (0.1, 0.1, 0.1, 0.1),
    "wearing": (0.1, 0.1, 0.1, 0.1, 0.1, 1.0, 1.5, 1.5),
    "worn": (0.3, 1.0, 3.0, 6.0, 10.0),
}
DESCRIPTIONS = {
    "healthy": "25 mm of microstrip between new connectors",
    "wearing": "The same board, with connectors that are starting to wear",
    "worn": "The same board, with connectors that have worn out",
}
STANDARDS = {"thru": 0.0, "line": 0.025}
CAPTURES = sum(map(len, SLOP.values())) * len(STANDARDS)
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
        standards = [{"name": n, "kind": n, "length_m": m} for n, m in STANDARDS.items()]
        for fixture, state in zip(self.fixtures, SLOP, strict=True):
            about = DESCRIPTIONS[state]
            self._call("POST", "/fixtures", name=fixture, description=about, standards=standards)
            for slop, standard in itertools.product(SLOP[state], STANDARDS):
                yield f"{fixture}: {standard}"
                select = {"commands": [f"SIM:SLOP {slop}", f'SIM:CONNect "{standard}"']}
                self._call("PATCH", f"/fixtures/{fixture}/standards/{standard}", select=select)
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
