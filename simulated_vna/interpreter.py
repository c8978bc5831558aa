"""Runs messages on a dialect: one command at a time, with the waits and the injected faults."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .analyzer import NOT_A_NUMBER
from .controls import add_controls
from .dialects import Dialect
from .dialects.replies import Data, WhenSwept
from .scpi import Command, ScpiError

COMMANDS_KEPT = 100_000
# Another client may abort the sweep that this one waits for, so look up this often.
_LONGEST_PAUSE_S = 0.05

Pause = Callable[[float], object]


@dataclass(frozen=True)
class Received:
    """One command, the TCP connection that sent it, and its error if it was refused."""

    time_s: float
    client: int
    text: str
    error: str | None = None


@dataclass
class Answer:
    """The bytes to send for a message, and what a fault does to them."""

    payload: bytes = b""
    delay_s: float = 0.0
    is_cut: bool = False
    hangs_up: bool = False
    skips_rest: bool = False


class Interpreter:
    def __init__(self, dialect: Dialect) -> None:
        add_controls(dialect)
        self.dialect = dialect
        self.transcript: deque[Received] = deque(maxlen=COMMANDS_KEPT)
        self._lock = threading.RLock()
        self._listener = 0
        self.settle()

    @contextmanager
    def settled(self) -> Iterator[Dialect]:
        """Hold the analyzer still, up to date before and after whatever is done to it."""
        with self._lock:
            self.dialect.settle()
            try:
                yield self.dialect
            finally:
                self.dialect.settle()

    def settle(self) -> None:
        with self._lock:
            self.dialect.settle()

    def answer(self, message: str, client: int, pause: Pause) -> Answer:
        """Run a client's message. `pause` sleeps, and raises if the client has left."""
        answer, replies, overtaken = Answer(), self._owed_completion(client), []
        for command in self.dialect.parse(message):
            with self.settled() as dialect:
                result = self._run(command, client, answer)
                is_busy = dialect.sweeper.seconds_awaited() is not None
            if isinstance(result, WhenSwept) and is_busy and not result.blocks:
                overtaken.append((result.reply, command.text))
                continue
            if isinstance(result, WhenSwept):
                self._wait(pause)
                result = result.reply
            if result is not None:
                replies += self._reply(result, command.text, answer)
            if answer.skips_rest:
                break
        if overtaken and not answer.is_cut:
            self.dialect.status.completion_owed = True  # It stays owed if the client leaves.
            self._wait(pause)
            self.dialect.status.completion_owed = False
            replies += self._reply(*overtaken[-1], answer=answer)
        if replies:
            ending = b"" if answer.is_cut else self.dialect.ending(replies[-1])
            answer.payload = self.dialect.reply_separator.join(replies) + ending
        return answer

    def operate(self, message: str) -> list[str]:
        """Run a message as the operator: off the record, without faults, and without waiting."""
        replies = []
        for command in self.dialect.parse(message):
            with self.settled() as dialect:
                dialect.client = 0
                result = dialect.execute(command)
                if isinstance(result, Data):
                    replies.append(dialect.as_text(result.rows).decode())
                elif result is not None and not isinstance(result, WhenSwept):
                    replies.append(dialect.show(result))
        return replies

    def _owed_completion(self, client: int) -> list[bytes]:
        """Return the 1 of an abandoned `*OPC?`, for whoever is connected when its sweep ends."""
        with self._lock:
            status, listener, self._listener = self.dialect.status, self._listener, client
            if not status.completion_owed:
                return []
            self.dialect.settle()
            if self.dialect.sweeper.seconds_awaited() is not None:
                return []
            status.completion_owed = False
            return [b"1"] if listener == client else []

    def _run(self, command: Command, client: int, answer: Answer) -> Any:
        dialect, result, refusal = self.dialect, None, None
        dialect.client = client
        try:
            if not command.text.isascii():
                raise ScpiError(-101)
            if command.header.startswith(":SIM:"):
                result = dialect.execute(command)
            elif self._gets_through(command.text, answer):
                dialect.remote = True
                result = dialect.execute(command)
        except ScpiError as error:
            dialect.report(error)
            refusal = str(error)
        self.transcript.append(Received(time.monotonic(), client, command.text[:1000], refusal))
        return result

    def _gets_through(self, text: str, answer: Answer) -> bool:
        strike = self.dialect.faults.strike
        if strike("drop", text):
            answer.hangs_up = answer.skips_rest = answer.is_cut = True
            return False
        answer.skips_rest = bool(strike("refuse_message", text))
        if answer.skips_rest or strike("refuse", text):
            raise ScpiError(-113)
        if strike("queued_error", text):
            self.dialect.report(ScpiError(-310, "source unleveled"))
        return not strike("ignore", text)

    def _wait(self, pause: Pause) -> None:
        while True:
            with self._lock:
                self.dialect.settle()
                seconds = self.dialect.sweeper.seconds_awaited()
            if seconds is None:
                return
            pause(min(seconds, _LONGEST_PAUSE_S))

    def _reply(self, result: Any, text: str, answer: Answer) -> list[bytes]:
        with self._lock:
            return self._reply_with_faults(result, text, answer)

    def _reply_with_faults(self, result: Any, text: str, answer: Answer) -> list[bytes]:
        strike = self.dialect.faults.strike
        is_trace = isinstance(result, Data) and result.is_trace
        if strike("no_reply", text, usual=is_trace):
            return []
        if late := strike("late_reply", text, usual=is_trace):
            answer.delay_s += late.delay_s
        greeting = b"100 Connection accepted " if strike("greeting", text, usual=True) else b""
        if isinstance(result, Data):
            return [greeting + self._encoded(result, text, answer)]
        return [greeting + self.dialect.show(result).encode("ascii", "replace")]

    def _encoded(self, data: Data, text: str, answer: Answer) -> bytes:
        def strikes(kind: str, usual: bool = data.is_trace) -> bool:
            return self.dialect.faults.strike(kind, text, usual=usual) is not None

        rows = data.rows
        if strikes("missing_value"):
            rows = rows.copy()
            rows[len(rows) // 2, -2:] = NOT_A_NUMBER
        if strikes("short_block"):
            rows = rows[:-1]
        if data.as_text:
            payload = data.as_text(rows).encode()
        elif self.dialect.panel.data_bits and not strikes("text_only", usual=True):
            payload = self.dialect.as_binary(rows, swapped=strikes("swapped_bytes", usual=True))
        else:
            payload = self.dialect.as_text(rows)
        answer.hangs_up = strikes("drop_in_block")
        if answer.hangs_up or strikes("cut_block"):
            answer.is_cut = answer.skips_rest = True
            return payload[: len(payload) // 2]
        return payload
