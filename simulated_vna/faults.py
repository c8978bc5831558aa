"""Things that go wrong on request."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.errors import InputError

SWEEP_FAULTS = ("endless_sweep", "frozen_sweep", "queued_error")
DATA_FAULTS = (
    "short_block",
    "cut_block",
    "drop_in_block",
    "missing_value",
    "swapped_bytes",
    "text_only",
)
REPLY_FAULTS = ("late_reply", "no_reply", "greeting")
COMMAND_FAULTS = ("refuse", "refuse_message", "ignore", "drop")
FAULTS = SWEEP_FAULTS + DATA_FAULTS + REPLY_FAULTS + COMMAND_FAULTS
MAX_DELAY_S = 3600.0
MAX_PENDING = 100


@dataclass
class Fault:
    """A fault that waits for its occasion. `fired` counts how often it has struck."""

    kind: str
    on: str | None = None
    times: int | None = 1
    after: int = 0
    delay_s: float = 5.0
    fired: int = 0

    def __post_init__(self) -> None:
        if self.kind not in FAULTS:
            raise InputError(f"There is no fault {self.kind!r}; choose from {', '.join(FAULTS)}.")
        if self.on is None and self.kind in COMMAND_FAULTS:
            raise InputError(f"The fault {self.kind} needs `on`: a part of the command to hit.")
        if self.on is not None and self.kind in ("endless_sweep", "frozen_sweep"):
            raise InputError(f"The fault {self.kind} hits a triggered sweep, so it takes no `on`.")
        if (self.times is not None and self.times < 1) or self.after < 0:
            raise InputError("A fault needs `times` of at least 1 (or None) and `after` from 0.")
        if not 0 <= self.delay_s <= MAX_DELAY_S:
            raise InputError(f"A reply can be 0 to {MAX_DELAY_S:g} s late, not {self.delay_s}.")


class Faults:
    def __init__(self) -> None:
        self.pending: list[Fault] = []

    def add(self, fault: Fault) -> Fault:
        if len(self.pending) >= MAX_PENDING:
            raise InputError(f"At most {MAX_PENDING} faults can be pending.")
        self.pending.append(fault)
        return fault

    def strike(self, kind: str, command: str = "", *, usual: bool = False) -> Fault | None:
        """Return the fault of this kind that is due, if any, and count the occasion.

        A fault with `on` is due at commands that contain it; one without, where `usual` is set.
        """
        for index, fault in enumerate(self.pending):
            due = usual if fault.on is None else command and fault.on.upper() in command.upper()
            if fault.kind != kind or not due:
                continue
            if fault.after:
                fault.after -= 1
                continue
            fault.fired += 1
            if fault.fired == fault.times:
                del self.pending[index]
            return fault
        return None
