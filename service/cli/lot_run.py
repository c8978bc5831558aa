"""A lot at the terminal: a serial number, a run of that board, its result, and the next."""

import sys
import time
from contextlib import suppress
from typing import Any

from ..client import ApiError, Client
from ..models.runs import NewRun
from .keyboard import Keyboard
from .labels import describe, find_sample
from .remote import warn
from .run_following import follow

# The first board is reconnected, which measures the bench for all the others.
_FIRST_BOARD_REPEATS = 3
_END = "end"
_POLL_S = 0.05


def measure_lot(client: Client, instrument: str, fixture: str, fields: dict[str, Any]) -> None:
    """Measure boards until the operator has no more. A run that fails does not end the lot."""
    fields = {"repeats": _FIRST_BOARD_REPEATS, "sweeps_per_connection": 1} | fields
    patience_s = fields.get("confirm_within_s", NewRun.model_fields["confirm_within_s"].default)
    keyboard, lot, repeated = Keyboard(), fields["lot"], None
    client.instrument(instrument)  # a wrong name shows before the first board is picked up
    is_first = not client.samples(fixture, lot, limit=1)
    while serial := _next_serial(keyboard, patience_s):
        try:
            if serial != repeated and find_sample(client, fixture, serial, lot):
                _say(f"{serial!r} is in this lot already. If it is that board, enter it again.")
                repeated = serial
                continue
            own = fields | {"sample": serial} | ({} if is_first else {"repeats": 1})
            started = client.start_run(instrument, fixture, **own)
        except ApiError as error:
            if error.status != 422:
                raise
            _say(str(error))
            continue
        ended, repeated = follow(client, started, keyboard), None
        warn(ended.warnings)
        if ended.state != "done":
            _say(f"{serial!r} was not finished. {ended.error or 'The run was cancelled.'}")
        elif sample := find_sample(client, fixture, serial, lot):
            _say(describe(sample))
            is_first = False


def _next_serial(keyboard: Keyboard, patience_s: float) -> str | None:
    keyboard.listen()
    deadline_s = time.monotonic() + patience_s
    with suppress(KeyboardInterrupt):
        _say(f"Scan or type the next serial number, or {_END}:")
        while not keyboard.has_ended and time.monotonic() < deadline_s:
            if line := keyboard.take():
                return None if line.lower() == _END else line
            time.sleep(_POLL_S)
    return None


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
