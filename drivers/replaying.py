"""Probing a saved transcript in place of the analyzer, so that one report pins a model for good."""

import base64
import json
import os
import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..core.errors import InputError, LimitError
from .errors import DriverError
from .probing import ASKED, FOUND, Check, ProbeReport, run_probe
from .transport import Data, Transport

MAX_TRANSCRIPT_BYTES = 256 << 20

_LINE = re.compile(r"\s*\d+\.\d+ ([<>=#])(?: (.*))?")
_OPTIONS = ("driver", "channel", "ports", "max_power_dbm")
# Recorded silence takes no time. This only bounds the polling of a sweep that never ended.
_TIMEOUT_S = 1.0


@dataclass
class _Exchange:
    sent: str
    replies: list[str | Data] = field(default_factory=list)


def replay(transcript: str | os.PathLike[str]) -> ProbeReport:
    """Run `probe` against the file that it once saved, with today's driver and no analyzer.

    A last check, `replay`, passes if the driver sent no command that the analyzer was not seen to
    take, and made the same sweep of the replies. Queries may come in another order, and one that
    was never recorded goes unanswered, so a transcript outlives changes to the driver.
    """
    exchanges, asked, found = _parse(_read(Path(transcript)), str(transcript))
    recording = _Recording(asked["resource"], exchanges)
    report = run_probe(recording, _TIMEOUT_S, {name: asked[name] for name in _OPTIONS})
    now = json.loads(report.transcript[-1].partition(FOUND)[2])
    changed = [
        f"{name} was {was} and is {now.get(name)}"
        for name, was in found.items()
        if now.get(name) != was
    ]
    if recording.strange:
        check = Check("replay", False, f"the analyzer was not seen to take {recording.strange[0]}")
    elif changed:
        check = Check("replay", False, "; ".join(changed))
    else:
        check = Check("replay", True, "the driver makes the same of the recorded replies")
    return replace(report, checks=(*report.checks, check))


class _Recording(Transport):
    """Commands move a bookmark forward. A query is answered as it was around the bookmark."""

    def __init__(self, resource: str, exchanges: list[_Exchange]) -> None:
        super().__init__(resource, "@py")
        self.strange: list[str] = []
        self._exchanges = exchanges
        self._next = 0
        self._unread: deque[str | Data] = deque()
        self._is_open = False

    @property
    def is_open(self) -> bool:
        return self._is_open

    def open(self, timeout_s: float) -> None:
        self._is_open = True

    def close(self) -> None:
        self._is_open = False
        self._unread.clear()

    def write(self, *lines: str) -> None:
        for line in lines:
            self._unread += self._answer(line) if _is_query(line) else self._obey(line)

    def wait_for_reply(self, deadline: float, between_polls: Callable[[], None]) -> None:
        """Return at once: a reply is there, or never comes."""

    def read_line(self, deadline: float) -> str:
        reply = self._take()
        return reply if isinstance(reply, str) else reply.payload.decode("ascii", "replace")

    def read_data(self, deadline: float) -> Data:
        reply = self._take()
        return Data(reply.encode("ascii", "replace"), False) if isinstance(reply, str) else reply

    def read_lines(self, count: int, deadline: float) -> Data:
        return self.read_data(deadline)

    def _take(self) -> str | Data:
        if not self._unread:
            raise TimeoutError
        return self._unread.popleft()

    def _obey(self, command: str) -> list[str | Data]:
        for index in range(self._next, len(self._exchanges)):
            if self._exchanges[index].sent == command:
                self._next = index + 1
                return self._exchanges[index].replies
        self.strange.append(command)
        raise DriverError(f"The transcript does not hold {command} at this point.")

    def _answer(self, query: str) -> list[str | Data]:
        for index in range(self._next, len(self._exchanges)):
            exchange = self._exchanges[index]
            if exchange.sent == query:
                self._next = index + 1
                return exchange.replies
            if not _is_query(exchange.sent):
                break
        earlier = reversed(self._exchanges[: self._next])
        return next((each.replies for each in earlier if each.sent == query), [])


def _is_query(line: str) -> bool:
    # HP's analyzers ask with OUTP…, and their OPC? goes before a command.
    return not line.startswith("OPC?;") and ("?" in line or bool(re.match("OUTP[A-Z]{4}", line)))


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_TRANSCRIPT_BYTES + 1)
    except OSError as error:
        raise InputError(f"The transcript {path} cannot be read ({error.strerror}).") from error
    if len(content) > MAX_TRANSCRIPT_BYTES:
        raise LimitError(
            f"A transcript may have {MAX_TRANSCRIPT_BYTES >> 20} MiB; {path} has more."
        )
    is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    return content.decode("utf-16" if is_wide else "utf-8-sig", "replace")


def _parse(text: str, name: str) -> tuple[list[_Exchange], dict[str, Any], dict[str, Any]]:
    exchanges: list[_Exchange] = []
    remarks: dict[str, Any] = {}
    for number, line in enumerate(re.split(r"\r\n?|\n", text), start=1):
        if not (match := _LINE.fullmatch(line.rstrip())):
            continue
        mark, content = match[1], match[2] or ""
        try:
            if mark == ">":
                exchanges.append(_Exchange(content))
            elif mark == "<":
                exchanges[-1].replies.append(content)
            elif mark == "=":  # The whole of the array that the line before summed up.
                kind, _, payload = content.partition(" ")
                data = Data(base64.b64decode(payload, validate=True), kind == "block")
                exchanges[-1].replies[-1] = data
            elif remark := next((r for r in (ASKED, FOUND) if f"# {content}".startswith(r)), None):
                remarks[remark] = dict(json.loads(f"# {content}".removeprefix(remark)))
        except (ValueError, TypeError, IndexError, RecursionError):
            raise InputError(f"Line {number} of the transcript {name} is damaged.") from None
    if FOUND not in remarks or {"resource", *_OPTIONS} - {*remarks.get(ASKED, ())}:
        raise InputError(
            f"{name} is not a whole transcript that can be replayed. Save one with this version's "
            "`halfwave probe`."
        )
    if not isinstance(remarks[ASKED]["driver"], str | None):
        raise InputError(f"The driver's name in the transcript {name} is damaged.")
    return exchanges, remarks[ASKED], remarks[FOUND]
