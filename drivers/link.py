"""The connection under a conversation: greeting, reconnecting, and naming what went wrong."""

import base64
import contextlib
import time
from collections.abc import Callable, Iterator

from ..core.errors import HalfwaveError
from .checks import check_timeout
from .errors import BadDataError, InstrumentConnectionError, InstrumentTimeoutError
from .handshake import Handshake
from .identity import Identity
from .transport import Data, FramingError, Transport

Transcript = Callable[[str], None]

PATIENCE_S = 2.0
RECONNECT_PAUSE_S = 0.05
_VECTORSTAR_GREETING = "100 Connection accepted"
_SHOWN_CHARACTERS = 2000


class Link:
    """One instrument at one address. With `verbatim`, the transcript holds every reply whole."""

    def __init__(
        self, transport: Transport, timeout_s: float, transcript: Transcript | None = None
    ) -> None:
        self.timeout_s = check_timeout(timeout_s)
        self.handshake = Handshake()
        self.verbatim = False
        self.is_stream = transport.is_stream
        self._transport = transport
        self._transcript = transcript
        self._identity: Identity | None = None

    def __str__(self) -> str:
        model = self._identity.model if self._identity else ""
        return f"The {model or 'instrument'} at {self._transport.resource}"

    def open(self) -> Identity:
        """Connect, and return who answered."""
        give_up = time.monotonic() + min(self.timeout_s, PATIENCE_S)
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
                time.sleep(RECONNECT_PAUSE_S)
        if self._identity not in (None, identity):
            self._transport.close()
            raise InstrumentConnectionError(
                f"{self} now answers *IDN? with {identity.text!r}. Check that the same instrument "
                "is still attached, and connect again."
            )
        self._identity = identity
        return identity

    def bad_data(self, query: str, what: str) -> BadDataError:
        """Return the error for a reply that makes no sense, and stop trusting the connection."""
        self._drop(what)
        return BadDataError(
            f"{self} answered {query} with {what}. Try again; if it recurs, check that no other "
            "program is using the instrument, and run `halfwave probe` on it."
        )

    def _greet(self) -> Identity:
        # pyvisa-py opens a refused connection without complaint, so only a reply proves the link.
        with self._translating(self.handshake.identify):
            self._note(f"# connecting to {self._transport.resource}")
            self._transport.open(self.timeout_s)
            return self._identify(self.timeout_s, self.handshake.opening)

    def _identify(self, within_s: float, opening: str | None = None) -> Identity:
        self._write(*filter(None, [opening, self.handshake.identify]))
        reply = self._read_line(within_s)
        if reply.startswith(_VECTORSTAR_GREETING):
            reply = reply.removeprefix(_VECTORSTAR_GREETING) or self._read_line(within_s)
        if reply == "1":  # A LibreVNA sends the end of an abandoned *OPC? to its next client.
            reply = self._read_line(within_s)
        return Identity.parse("".join(filter(str.isprintable, reply[:256])))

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

    def _write(self, *lines: str) -> None:
        for line in lines:
            self._note(f"> {line}")
        self._transport.write(*lines)

    def _read_line(self, within_s: float) -> str:
        reply = self._transport.read_line(time.monotonic() + within_s)
        self._note(f"< {reply if self.verbatim else reply[:_SHOWN_CHARACTERS]}")
        return reply

    def _note_data(self, data: Data) -> None:
        if self._transcript:
            start = data.payload[:48].hex() if data.is_block else repr(data.payload[:96])[1:]
            kind = "block" if data.is_block else "text"
            self._note(f"< {kind} of {len(data.payload)} bytes, starting {start}")
            if self.verbatim:
                self._note(f"= {kind} {base64.b64encode(data.payload).decode()}")

    def _drop(self, why: str) -> None:
        if self._transport.is_open:
            self._note(f"# disconnecting: {why}")
            self._transport.close()

    def _note(self, line: str) -> None:
        if self._transcript:
            self._transcript(line)
