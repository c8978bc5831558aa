"""Lines and IEEE 488.2 blocks over a PyVISA resource, each under a deadline."""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from pyvisa import VisaIOError
from pyvisa.constants import RENLineOperation, ResourceAttribute, StatusCode
from pyvisa.resources import MessageBasedResource

from .checks import check_resource, check_visa_library
from .visa import WatchedSocket, open_resource, watch_socket

MAX_LINE_BYTES = 1 << 20
MAX_DATA_BYTES = 64 << 20

# pyvisa-py misses the end of a VXI-11 message that exactly fills a read; no block has this size.
_CHUNK_BYTES = 262_139
_POLL_S = 0.05
# Before IEEE 488.2, HP began a block with #A and a length of 16 bits.
_HP_BLOCK = b"A"


class FramingError(Exception):
    """A reply whose framing is broken, or that is larger than the limit."""


@dataclass(frozen=True)
class Data:
    """An array as it arrived: the contents of a block, or a line of text."""

    payload: bytes
    is_block: bool


class Transport:
    """One link to an instrument.

    A read raises `TimeoutError` at its deadline (on the monotonic clock), `FramingError`, or
    whatever the backend raises for a broken link. After any of them the link must be reopened,
    or the late reply would answer the next query.
    """

    def __init__(self, resource: str, visa_library: str) -> None:
        self.resource = check_resource(resource)
        self._visa_library = check_visa_library(visa_library)
        # Sockets and serial lines carry bare bytes. Other links mark the end of each message.
        self.is_stream = resource.endswith("SOCKET") or resource.upper().startswith("ASRL")
        self._link: MessageBasedResource | None = None
        self._socket: WatchedSocket | None = None
        self._after_block = False

    @property
    def is_open(self) -> bool:
        return self._link is not None

    def open(self, timeout_s: float) -> None:
        self._link = open_resource(self.resource, self._visa_library, timeout_s)
        self._link.timeout = math.ceil(timeout_s * 1000)
        self._socket = watch_socket(self._link)
        self._after_block = False
        self._stop_at_newline(self.is_stream)
        if not self.is_stream:
            # A device clear frees a parser that still waits for an earlier client's sweep. A
            # socket has no such message, and pyvisa-py's stand-in can loop for ever.
            with contextlib.suppress(VisaIOError, NotImplementedError):
                self._link.clear()

    def close(self) -> None:
        link, self._link, self._socket = self._link, None, None
        if link is not None:
            with contextlib.suppress(Exception):  # A broken link fails to close in many ways.
                link.close()

    def go_to_local(self) -> None:
        """Send the bus's own message, on a link and with a backend that have one."""
        with contextlib.suppress(Exception):
            link = self._opened()
            link.visalib.gpib_control_ren(link.session, RENLineOperation.address_gtl)

    def write(self, *lines: str) -> None:
        messages = [f"{line}\n".encode("ascii") for line in lines]
        for message in [b"".join(messages)] if self.is_stream else messages:
            try:
                self._opened().write_raw(message)
            except VisaIOError as error:
                raise _timeout_or(error) from None

    def wait_for_reply(self, deadline: float, between_polls: Callable[[], None]) -> None:
        """Return once a reply starts to arrive; at once on a link that cannot be watched."""
        while self._socket is not None and not self._socket.has_input(_POLL_S):
            between_polls()
            if time.monotonic() > deadline:
                raise TimeoutError

    def read_line(self, deadline: float) -> str:
        line = self._read_to_end(deadline, MAX_LINE_BYTES)
        if self._after_block and not line.strip():
            line = self._read_to_end(deadline, MAX_LINE_BYTES)
        self._after_block = False
        return line.decode("ascii", "replace").strip()

    def read_lines(self, count: int, deadline: float) -> Data:
        """Read text of `count` lines, whether the link ends a message after each or after all."""
        text = bytearray()
        while count > 0 and len(text) <= MAX_DATA_BYTES:
            lines = self._read_to_end(deadline, MAX_DATA_BYTES).strip()
            count -= len(lines.splitlines())
            text += lines + b"\n"
        self._after_block = False
        return Data(bytes(text).strip(), is_block=False)

    def read_data(self, deadline: float) -> Data:
        if not self.is_stream:
            return _unwrap(self._read_to_end(deadline, MAX_DATA_BYTES))
        first = self._read_exactly(1, deadline)
        for terminator in (b"\r", b"\n"):
            if self._after_block and first == terminator:
                first = self._read_exactly(1, deadline)
        self._after_block = False
        if first != b"#":
            rest = b"" if first == b"\n" else self._read_to_end(deadline, MAX_DATA_BYTES)
            return Data((first + rest).strip(), is_block=False)
        self._stop_at_newline(False)
        kind = self._read_exactly(1, deadline)
        if kind == b"0":
            raise FramingError("a block of no stated length")
        length = _block_length(kind, self._read_exactly(_length_bytes(kind), deadline))
        payload = self._read_exactly(length, deadline)
        self._stop_at_newline(True)
        # The newline after a block is left for the next read to skip, in case it never comes.
        self._after_block = True
        return Data(payload, is_block=True)

    def _read_to_end(self, deadline: float, limit: int) -> bytes:
        reply = bytearray()
        while len(reply) <= limit:
            chunk, status = self._read(_CHUNK_BYTES, deadline)
            reply += chunk
            more = status == StatusCode.success_max_count_read
            if reply.endswith(b"\n") if self.is_stream else not more:
                return bytes(reply)
        raise FramingError(f"more than {limit:,} bytes")

    def _read_exactly(self, count: int, deadline: float) -> bytes:
        reply = bytearray()
        while len(reply) < count:
            reply += self._read(min(count - len(reply), _CHUNK_BYTES), deadline)[0]
        return bytes(reply)

    def _read(self, count: int, deadline: float) -> tuple[bytes, StatusCode]:
        link = self._opened()
        remaining_s = deadline - time.monotonic()
        if remaining_s <= 0:
            raise TimeoutError
        link.timeout = math.ceil(remaining_s * 1000)
        if self._socket is not None:
            self._socket.deadline = deadline
        try:
            with link.ignore_warning(StatusCode.success_max_count_read):
                return link.visalib.read(link.session, count)
        except VisaIOError as error:
            raise _timeout_or(error) from None

    def _stop_at_newline(self, enabled: bool) -> None:
        self._opened().set_visa_attribute(ResourceAttribute.termchar_enabled, enabled)

    def _opened(self) -> MessageBasedResource:
        if self._link is None:
            raise ConnectionError("the connection is closed")
        return self._link


def _timeout_or(error: VisaIOError) -> Exception:
    return TimeoutError() if error.error_code == StatusCode.error_timeout else error


def _header_number(digits: bytes) -> int:
    if not digits.isdigit():
        raise FramingError(f"a block whose header holds {digits!r}")
    if int(digits) > MAX_DATA_BYTES:
        raise FramingError(f"a block of {int(digits):,} bytes; the limit is {MAX_DATA_BYTES:,}")
    return int(digits)


def _length_bytes(kind: bytes) -> int:
    return 2 if kind == _HP_BLOCK else _header_number(kind)


def _block_length(kind: bytes, field: bytes) -> int:
    return int.from_bytes(field, "big") if kind == _HP_BLOCK else _header_number(field)


def _unwrap(message: bytes) -> Data:
    if not message.startswith(b"#"):
        return Data(message.strip(), is_block=False)
    start = 2 + _length_bytes(message[1:2])
    if start == 2:
        return Data(message[2:].removesuffix(b"\n"), is_block=True)
    end = start + _block_length(message[1:2], message[2:start])
    if len(message) < end or message[end:].strip():
        raise FramingError(f"{len(message) - start:,} bytes in a block of {end - start:,}")
    return Data(message[start:end], is_block=True)
