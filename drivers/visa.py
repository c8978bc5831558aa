"""Opening a PyVISA resource, and making up for what pyvisa-py's raw sockets lack."""

import math
import select
import socket
import threading
import time
from typing import Any

import pyvisa
from pyvisa.resources import MessageBasedResource

from ..core.errors import InputError

_manager_lock = threading.Lock()


class WatchedSocket(socket.socket):
    """A socket that reports a closed peer and a passed deadline.

    pyvisa-py notices neither: it spins on the first, and reads a trickling reply for ever.
    """

    deadline = math.inf

    def recv(self, bufsize: int, flags: int = 0, /) -> bytes:
        if time.monotonic() > self.deadline:
            raise TimeoutError
        data = super().recv(bufsize, flags)
        if not data:
            raise ConnectionResetError("the instrument closed the connection")
        return data

    def has_input(self, within_s: float) -> bool:
        return bool(select.select([self], [], [], within_s)[0])


def open_resource(resource: str, visa_library: str, timeout_s: float) -> MessageBasedResource:
    # The manager is shared by the whole process, so it is never closed here.
    try:
        with _manager_lock:
            manager = pyvisa.ResourceManager(visa_library)
    except (OSError, ValueError, pyvisa.Error) as error:
        raise InputError(
            f"The VISA library {visa_library!r} cannot be loaded ({' '.join(str(error).split())}). "
            "Install the vendor's VISA, or use @py."
        ) from error
    opened = manager.open_resource(resource, open_timeout=math.ceil(timeout_s * 1000))
    if not isinstance(opened, MessageBasedResource):
        opened.close()
        raise InputError(f"{resource} is not an instrument that takes SCPI commands.")
    return opened


def watch_socket(resource: MessageBasedResource) -> WatchedSocket | None:
    """Tune pyvisa-py's private socket and return it; return None on any other link or backend."""
    session: Any = getattr(resource.visalib, "sessions", {}).get(resource.session)
    plain = getattr(session, "interface", None)
    if not isinstance(plain, socket.socket):
        return None
    # Without this, a write that follows a write waits 40 ms for the first one's acknowledgement.
    plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    session.interface = watched = WatchedSocket(fileno=plain.detach())
    session.max_recv_size = 1 << 18
    return watched
