"""The ways in which an instrument reports that it refused something."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from .checks import as_number

_ENTRY = re.compile(r"([-+]?\d+)\s*(,\s*[\"']?\s*([A-Za-z\"'].*)?)?")
_EVENT_BITS = {4: "query error", 8: "device error", 16: "execution error", 32: "command error"}


@dataclass(frozen=True)
class ErrorReport:
    """`query` asks for the next error; `parse` turns its reply into words, or None for no error."""

    query: str
    parse: Callable[[str], str | None]


def _parse_queue_entry(reply: str) -> str | None:
    # The wording of an empty queue differs by vendor; Anritsu's has no number at all.
    if entry := _ENTRY.fullmatch(reply):
        return reply if int(entry[1]) else None
    return None if reply.strip("\"' .").lower() in ("no error", "no errors") else reply or "nothing"


def _parse_event_status(reply: str) -> str | None:
    status = as_number(reply)
    if status is None:
        return reply or "nothing"
    return ", ".join(name for bit, name in _EVENT_BITS.items() if int(status) & bit) or None


def _parse_hp_entry(reply: str) -> str | None:
    return None if as_number(reply.partition(",")[0]) == 0 else reply or "nothing"


HP_ERROR_QUEUE = ErrorReport("OUTPERRO", _parse_hp_entry)
ERROR_QUEUE = ErrorReport("SYST:ERR?", _parse_queue_entry)
EVENT_STATUS = ErrorReport("*ESR?", _parse_event_status)
