"""A conversation with one instrument, in which no error goes unnoticed and no wait is endless."""

import contextlib
import time
from collections.abc import Callable, Iterator

from ..core.errors import HalfwaveError
from .checks import as_number, check_timeout
from .error_reports import ERROR_QUEUE, ErrorReport
from .errors import (
    BadDataError,
    CaptureCancelledError,
    InstrumentConnectionError,
    InstrumentRefusalError,
    InstrumentTimeoutError,
)
from .identity import Identity
from .transport import Data, FramingError, Transport

Transcript = Callable[[str], None]

_MAX_QUEUED_ERRORS = 256
_PATIENCE_S = 2.0
_RECONNECT_PAUSE_S = 0.05
_VECTORSTAR_GREETING = "100 Connection accepted"
_FLAGS = {"1": True, "ON": True, "TRUE": True, "0": False, "OFF": False, "FALSE": False}


class Scpi:
    """Sends commands and reads replies. After a failure it reconnects at the next use."""

    def __init__(
        self, transport: Transport, timeout_s: float, transcript: Transcript | None = None
    ) -> None:
        self.timeout_s = check_timeout(timeout_s)
        self.error_report: ErrorReport = ERROR_QUEUE
        self.cancelled: Callable[[], bool] | None = None
        self.is_stream = transport.is_stream
        self._transport = transport
        self._transcript = transcript
        self._identity: Identity | None = None
        self._refused: set[str] = set()
        self._closed = False

    def __str__(self) -> str:
        model = self._identity.model if self._identity else ""
        return f"The {model or 'instrument'} at {self._transport.resource}"

    def open(self) -> Identity:
        """Connect, and return who answered."""
        give_up = time.monotonic() + min(self.timeout_s, _PATIENCE_S)
        while True:
            try:
                identity = self._greet()
                break
            except InstrumentConnectionError as error:
                # A server for one client may not have noticed yet that the last one has left.
                nobody_there = not isinstance(error.__cause__, ConnectionError) or isinstance(
                    error.__cause__, ConnectionRefusedError
                )
                if time.monotonic() > give_up or (nobody_there and self._identity is None):
                    raise
                time.sleep(_RECONNECT_PAUSE_S)
        if self._identity not in (None, identity):
            self._transport.close()
            raise InstrumentConnectionError(
                f"{self} now answers *IDN? with {identity.text!r}. Check that the same instrument "
                "is still attached, and connect again."
            )
        self._identity = identity
        return identity

    def close(self, farewell: str | None = None) -> None:
        """Close for good, after sending `farewell` if the instrument knows that command."""
        try:
            with contextlib.suppress(HalfwaveError):
                # Asking whether it was accepted takes remote control again, hence the repeat.
                if farewell and self._transport.is_open and self.try_send(farewell):
                    with self._exchange(farewell):
                        self._write(farewell)
        finally:
            self._closed = True
            self._transport.close()

    def send(self, *commands: str) -> None:
        """Send each command, and raise `InstrumentRefusalError` if one is refused."""
        for command in commands:
            # Two lines, because a parser drops the rest of a line that it cannot read.
            with self._exchange(command):
                self._write(command, self.error_report.query)
                error = self.error_report.parse(self._read_line(self.timeout_s))
            if error is not None:
                raise self._refusal(command, [error, *self.drain_errors()])

    def try_send(self, command: str) -> bool:
        """Send a command that some models lack, and return whether it was accepted."""
        try:
            self.send(command)
        except InstrumentRefusalError:
            return False
        return True

    def run(self, command: str, within_s: float) -> None:
        """Send a command that takes time, and wait until the instrument has finished it."""
        deadline = time.monotonic() + within_s
        with self._exchange(command, unfinished_s=within_s):
            self._write(command, "*OPC?")
            self._transport.wait_for_reply(deadline, self._stop_if_cancelled)
            reply = self._read_line(max(deadline - time.monotonic(), _RECONNECT_PAUSE_S))
            if as_number(reply) != 1:
                raise FramingError(f"{reply[:60]!r} in place of the 1 that ends *OPC?")
        self.check_errors(command)

    def wait_until(self, query: str, is_done: Callable[[str], bool], within_s: float) -> None:
        """Repeat `query` until its reply says that the sweep is done."""
        started = time.monotonic()
        while not is_done(self.ask(query)):
            waited_s = time.monotonic() - started
            if waited_s > within_s:
                raise self._unfinished(query, within_s)
            time.sleep(min(0.002 + waited_s / 20, 0.1))

    def ask(self, query: str, *, within_s: float | None = None) -> str:
        within_s = within_s or self.timeout_s
        with self._exchange(query, silent_s=within_s):
            self._write(query)
            return self._read_line(within_s)

    def try_ask(self, query: str) -> str | None:
        """Ask what some models cannot answer; return None if this one refuses.

        A refusal is silence, so the first wait is short. Silence with no error is only slowness.
        """
        if query in self._refused:
            return None
        try:
            if self.timeout_s > _PATIENCE_S:
                with contextlib.suppress(InstrumentTimeoutError):
                    return self.ask(query, within_s=_PATIENCE_S)
            return self.ask(query)
        except InstrumentRefusalError:
            self._refused.add(query)
            return None

    def ask_number(self, query: str) -> float:
        reply = self.ask(query)
        number = as_number(reply)
        if number is None or abs(number) > 1e30:
            raise self.bad_data(query, f"{reply[:60]!r} in place of a number")
        return number

    def ask_flag(self, query: str) -> bool:
        reply = self.ask(query)
        flag = _FLAGS.get(reply.lstrip("+").upper())
        if flag is None:
            raise self.bad_data(query, f"{reply[:60]!r} in place of on or off")
        return flag

    def ask_data(self, query: str) -> Data:
        with self._exchange(query, silent_s=self.timeout_s):
            self._write(query)
            data = self._transport.read_data(time.monotonic() + self.timeout_s)
        if self._transcript:
            start = data.payload[:48].hex() if data.is_block else repr(data.payload[:96])[1:]
            kind = "block" if data.is_block else "text"
            self._note(f"< {kind} of {len(data.payload)} bytes, starting {start}")
        return data

    def drain_errors(self) -> list[str]:
        """Empty the instrument's error queue, and return what was in it."""
        errors: list[str] = []
        for _ in range(_MAX_QUEUED_ERRORS):
            with self._exchange(self.error_report.query):
                self._write(self.error_report.query)
                error = self.error_report.parse(self._read_line(self.timeout_s))
            if error is None:
                return errors
            errors.append(error)
        raise self._refusal(self.error_report.query, [errors[-1], "and its errors never end"])

    def check_errors(self, after: str) -> None:
        if errors := self.drain_errors():
            raise self._refusal(after, errors)

    def bad_data(self, query: str, what: str) -> BadDataError:
        """Return the error for a reply that makes no sense, and stop trusting the connection."""
        self._drop(what)
        return BadDataError(
            f"{self} answered {query} with {what}. Try again; if it recurs, check that no other "
            "program is using the instrument, and run `halfwave probe` on it."
        )

    def _greet(self) -> Identity:
        # pyvisa-py opens a refused connection without complaint, so only a reply proves the link.
        with self._translating("*IDN?"):
            self._note(f"# connecting to {self._transport.resource}")
            self._transport.open(self.timeout_s)
            self._write("*IDN?")
            reply = self._read_line(self.timeout_s)
            if reply.startswith(_VECTORSTAR_GREETING):
                reply = reply.removeprefix(_VECTORSTAR_GREETING) or self._read_line(self.timeout_s)
        return Identity.parse("".join(filter(str.isprintable, reply[:256])))

    @contextlib.contextmanager
    def _exchange(
        self, command: str, *, silent_s: float | None = None, unfinished_s: float | None = None
    ) -> Iterator[None]:
        if self._closed:
            raise InstrumentConnectionError(f"{self} is no longer connected. Connect again.")
        self._stop_if_cancelled()
        if not self._transport.is_open:
            self.open()
        with self._translating(command):
            try:
                yield
            except TimeoutError:
                if unfinished_s is not None:
                    raise self._unfinished(command, unfinished_s) from None
                if silent_s is not None and (errors := self._explain_silence(silent_s)):
                    raise self._refusal(command, errors) from None
                raise

    @contextlib.contextmanager
    def _translating(self, command: str) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._drop(f"{type(error).__name__} {error}")
            if isinstance(error, HalfwaveError) or not isinstance(error, Exception):
                raise
            if isinstance(error, FramingError):
                raise self.bad_data(command, str(error)) from None
            if isinstance(error, TimeoutError):
                raise InstrumentTimeoutError(
                    f"{self} did not finish answering {command} within {self.timeout_s:g} s. "
                    "Check that it is not busy, showing a dialog or serving another program, or "
                    "allow a longer timeout."
                ) from None
            # Backends raise anything from OSError to a bare Exception for a link that is down.
            raise InstrumentConnectionError(
                f"{self} could not be reached for {command} ({' '.join(str(error).split())}). "
                "Check the address and the cable, that its SCPI server is switched on, and that "
                "no other program is connected to it."
            ) from error

    def _explain_silence(self, within_s: float) -> list[str]:
        """Return the errors that a refused query left, asking before the link and they are lost.

        On a socket, a reply that was only late may arrive instead. A second query tells the two
        apart: its answer comes next only if nothing else was still on its way.
        """
        within_s = min(within_s, _PATIENCE_S)
        with contextlib.suppress(Exception):
            self._write(self.error_report.query)
            error = self.error_report.parse(self._read_line(within_s))
            self._write("*IDN?")
            if Identity.parse(self._read_line(within_s)) != self._identity:
                return []
            # A query that was slow, and is now interrupted, was not refused.
            if error is not None and not error.startswith(("-410", "-420")):
                return [error, *self.drain_errors()]
        return []

    def _refusal(self, command: str, errors: list[str]) -> InstrumentRefusalError:
        listed = "; ".join(error[:200] for error in errors[:5])
        return InstrumentRefusalError(
            f"{self} reported an error at {command}: {listed}. Check that the model has this "
            "channel, port and setting, and look for a message on its screen."
        )

    def _unfinished(self, command: str, within_s: float) -> InstrumentTimeoutError:
        return InstrumentTimeoutError(
            f"{self} did not finish {command} within {within_s:.3g} s. Check that it is not "
            "waiting for a trigger or busy with other channels, or allow a longer timeout."
        )

    def _stop_if_cancelled(self) -> None:
        if self.cancelled is not None and self.cancelled():
            raise CaptureCancelledError(f"{self} was released: the capture was cancelled.")

    def _write(self, *lines: str) -> None:
        for line in lines:
            self._note(f"> {line}")
        self._transport.write(*lines)

    def _read_line(self, within_s: float) -> str:
        reply = self._transport.read_line(time.monotonic() + within_s)
        self._note(f"< {reply[:2000]}")
        return reply

    def _drop(self, why: str) -> None:
        if self._transport.is_open:
            self._note(f"# disconnecting: {why}")
            self._transport.close()

    def _note(self, line: str) -> None:
        if self._transcript:
            self._transcript(line)
