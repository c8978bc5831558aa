"""A watcher's dealings with the service, which may be away at any time."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from ....core.arrays import FloatArray
from ....core.errors import InputError
from ...client import ApiError, Client, UnreachableError
from ..folder_uploads import as_text, is_about_the_file, label_of
from ..labels import Labelling
from ..remote import warn
from . import wholeness
from .ledger import Copy, Ledger

RETRY_S = 5.0
# The grids of this many of the fixture's last sweeps are known ones.
_RECENT_SWEEPS = 20
# A file that fails the service this often must not hold up the others.
_MAX_FAULTS = 5


@dataclass(frozen=True, kw_only=True)
class Target:
    fixture: str
    labelling: Labelling = field(default_factory=Labelling)
    reconnected: bool = True
    ports: tuple[int, int] | None = None
    switch_terms: Sequence[Path] = ()


class Sender:
    def __init__(self, client: Client, ledger: Ledger, target: Target) -> None:
        self._client, self._ledger, self._target = client, ledger, target
        self._stored_grids: dict[tuple[int, float, float], FloatArray] = {}
        self._waiting_grids: list[FloatArray] = []
        self._next_try_s = self._next_asking_s = float("-inf")
        self._faults = 0
        self._trouble: str | None = None

    def known_grids(self) -> list[FloatArray]:
        """Return the grids of the fixture's recent sweeps, as last heard, and of the copies."""
        if time.monotonic() >= max(self._next_try_s, self._next_asking_s):
            with self._surviving_an_outage():
                self._ask_for_grids()
                self._next_asking_s = time.monotonic() + RETRY_S
        return [*self._stored_grids.values(), *self._waiting_grids]

    def note_grid(self, grid: FloatArray) -> None:
        if not wholeness.is_among(grid, self._waiting_grids):
            self._waiting_grids.append(grid)

    def send_waiting(self) -> None:
        while time.monotonic() >= self._next_try_s and (waiting := self._ledger.first_waiting()):
            with self._surviving_an_outage():
                self._ledger.settle(waiting[0], self._send(*waiting))
                self._faults, self._next_asking_s = 0, float("-inf")

    def _ask_for_grids(self) -> None:
        grids = {}
        for sweep in self._client.sweeps(self._target.fixture, limit=_RECENT_SWEEPS):
            key = (sweep.points, sweep.start_hz, sweep.stop_hz)
            if sweep.excluded_at or key in grids:
                continue
            if key in self._stored_grids:
                grids[key] = self._stored_grids[key]
                continue
            with suppress(ApiError):  # a damaged sweep is no reason to store no others
                data = self._client.request("GET", f"/sweeps/{sweep.id}/data")
                grids[key] = np.array(data["frequency_hz"], float)
        self._stored_grids = grids
        if self._ledger.is_empty:
            self._waiting_grids = []

    def _send(self, copy: Copy, data: bytes) -> str | None:
        """Return the id of the stored sweep, or None if the file was refused."""
        labelling = self._target.labelling
        known = self._client.fixture(self._target.fixture).standards if labelling.pattern else []
        try:
            label = label_of(labelling, copy.name, [standard.name for standard in known])
        except InputError as error:
            return _refuse(copy, error)
        try:
            self._exclude_beginning(copy)
            upload = self._client.upload(
                self._target.fixture,
                label.standard,
                data,
                filename=as_text(copy.name),
                measured_at=datetime.fromisoformat(copy.measured_at),
                reconnected=self._target.reconnected,
                switch_terms=self._target.switch_terms,
                ports=self._target.ports,
                keep_unpaired=True,
                sample=label.sample,
                lot=label.lot,
            )
        except ApiError as error:
            self._faults += error.status == 500
            is_refused = is_about_the_file(error, self._client, self._target.fixture, labelling)
            if not is_refused and self._faults < _MAX_FAULTS:
                raise
            return _refuse(copy, error)
        outcome = "was stored already" if upload.duplicate else "stored"
        print(f"{copy.name}: {outcome} as sweep {upload.id}", flush=True)
        warn([] if upload.duplicate else [f"{copy.name}: {text}" for text in upload.warnings])
        return upload.id

    def _exclude_beginning(self, copy: Copy) -> None:
        """Take back a sweep whose file has grown since: the two are no two connections."""
        if id := self._ledger.sweep_ids.get(copy.completes or ""):
            try:
                self._client.exclude(id, "Its file was only half written, and was stored again.")
            except ApiError as error:
                if error.status != 404:
                    raise
            print(f"{copy.name}: has grown, so sweep {id} was excluded", flush=True)

    @contextmanager
    def _surviving_an_outage(self) -> Iterator[None]:
        try:
            yield
        except (ApiError, UnreachableError, InputError) as error:  # the last: no switch terms
            if str(error) != self._trouble:
                print(f"Waiting, and keeping what is saved: {error}", file=sys.stderr, flush=True)
            self._trouble, self._next_try_s = str(error), time.monotonic() + RETRY_S
        else:
            self._trouble = None


def _refuse(copy: Copy, error: Exception) -> None:
    print(f"Not stored: {copy.name}: {error}", file=sys.stderr, flush=True)
