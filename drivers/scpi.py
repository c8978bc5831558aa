"""A conversation with one instrument, in which no error goes unnoticed and no wait is endless."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence

from ..core.errors import HalfwaveError
from .checks import as_flag, as_number
from .error_reports import ERROR_QUEUE, ErrorReport
from .errors import (
    CaptureCancelledError,
    InstrumentConnectionError,
    InstrumentRefusalError,
    InstrumentTimeoutError,
)
from .handshake import Handshake
from .identity import Identity
from .link import PATIENCE_S, RECONNECT_PAUSE_S, Link, Transcript
from .transport import Data, FramingError, Transport
from .unanswered import Unanswered

# The first wait for an optional query. It can be short, since a slow reply gets a second chance.
OPTIONAL_WAIT_S = 1.0
_MAX_QUEUED_ERRORS = 256
_UNDEFINED_HEADER, _INTERRUPTED, _NOTHING_TO_SAY = "-113", "-410", "-420"


class Scpi(Link):
    """Sends commands and reads replies. After a failure it reconnects at the next use."""

    def __init__(
        self, transport: Transport, timeout_s: float, transcript: Transcript | None = None
    ) -> None:
        super().__init__(transport, timeout_s, transcript)
        self.error_report: ErrorReport = ERROR_QUEUE
        self.cancelled: Callable[[], bool] | None = None
        #: What this analyzer is known not to answer, and what this connection went without.
        self.unanswered = Unanswered()
        self.skipped: dict[str, None] = {}
        self._undrained: list[str] = []
        self._closed = False

    def adopt(self, error_report: ErrorReport, handshake: Handshake) -> None:
        """Take on a family's ways, now that the greeting has told which it is."""
        self.error_report, self.handshake = error_report, handshake
        if handshake.opening:
            self._undrained = self.drain_errors()  # The opening may clear them.
            with self._exchange(handshake.opening):
                self._identify(self.timeout_s, handshake.opening)

    def close(self, farewell: str | None = None) -> None:
        """Close for good, after sending `farewell` if the instrument knows that command."""
        try:
            with contextlib.suppress(HalfwaveError):
                # Asking whether it was accepted takes remote control again, hence the repeat.
                if farewell and self._transport.is_open and self.try_send(farewell):
                    with self._exchange(farewell):
                        self._write(farewell)
                if self.handshake.bus_local and not self.is_stream:
                    self._transport.go_to_local()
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

    def run(self, command: str, within_s: float, *, completion: Sequence[str] = ()) -> None:
        """Send a command that takes time, and wait until the instrument has finished it."""
        lines = [line.format(command=command) for line in completion or self.handshake.completion]
        deadline = time.monotonic() + within_s
        with self._exchange(command, unfinished_s=within_s):
            self._write(*lines)
            self._transport.wait_for_reply(deadline, self._stop_if_cancelled)
            reply = self._read_line(max(deadline - time.monotonic(), RECONNECT_PAUSE_S))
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

    def try_ask(self, query: str, *, depends_on_state: bool = False) -> str | None:
        """Ask what some models cannot answer; return None if this one refuses or stays silent.

        That is remembered, and the query not sent again, unless it `depends_on_state` and the
        analyzer's error shows that it knows the query.
        """
        if self.lacks(query):
            return None
        within_s = min(OPTIONAL_WAIT_S, self.timeout_s)
        for wait_s in (within_s, self.timeout_s):
            with self._exchange(query):
                self._write(query)
                with contextlib.suppress(TimeoutError):
                    return self._read_line(wait_s)
                errors = self._explain_silence()
                # On a bus, only the device clear of a new connection frees a parser in error.
                if errors is None or not self.is_stream:
                    self._drop("no reply")
            if errors is not None:
                break
            self.drain_errors()  # It was slow, and may have minded the interruption.
        if not (depends_on_state and errors and not errors[0].startswith(_UNDEFINED_HEADER)):
            self.go_without(query)
        return None

    def lacks(self, query: str) -> bool:
        """Return whether `query` is known to go unanswered, and if so count it as skipped."""
        if query in self.unanswered:
            self.skipped[query] = None
        return query in self.unanswered

    def go_without(self, query: str) -> None:
        self._note(f"# going without {query}")
        self.unanswered.note(query, str(self))
        self.skipped[query] = None

    def ask_number(self, query: str) -> float:
        reply = self.ask(query)
        number = as_number(reply)
        if number is None or abs(number) > 1e30:
            raise self.bad_data(query, f"{reply[:60]!r} in place of a number")
        return number

    def ask_flag(self, query: str) -> bool:
        reply = self.ask(query)
        flag = as_flag(reply)
        if flag is None:
            raise self.bad_data(query, f"{reply[:60]!r} in place of on or off")
        return flag

    def ask_data(self, query: str, *, lines: int | None = None) -> Data:
        """Read a block or a line of text; or text of so many `lines`."""
        with self._exchange(query, silent_s=self.timeout_s):
            self._write(query)
            transport, deadline = self._transport, time.monotonic() + self.timeout_s
            data = transport.read_lines(lines, deadline) if lines else transport.read_data(deadline)
        self._note_data(data)
        return data

    def drain_errors(self) -> list[str]:
        """Empty the instrument's error queue, and return what was in it."""
        errors, self._undrained = self._undrained, []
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

    def _explain_silence(self, within_s: float = PATIENCE_S) -> list[str] | None:
        """Return the errors that an unanswered query left, or None if it may only be slow.

        On a socket, a reply that was only late may arrive instead. A second query tells the two
        apart: its answer comes next only if nothing else was still on its way.
        """
        within_s = min(within_s, self.timeout_s, PATIENCE_S)
        with contextlib.suppress(Exception):
            self._write(self.error_report.query)
            error = self.error_report.parse(self._read_line(within_s))
            self._write(self.handshake.identify)
            if Identity.parse(self._read_line(within_s)) == self._identity:
                errors = [] if error is None else [error, *self.drain_errors()]
                if not (errors and errors[0].startswith(_INTERRUPTED)):
                    return [each for each in errors if not each.startswith(_NOTHING_TO_SAY)]
        return None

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
