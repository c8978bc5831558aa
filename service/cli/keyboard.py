"""Lines from an operator or a barcode reader, without waiting for them."""

import os
import threading
import time
from contextlib import suppress


class Keyboard:
    """Reads on a thread, since a prompt may also be answered elsewhere, or run out of time."""

    def __init__(self) -> None:
        self._line: str | None = None
        self._thread: threading.Thread | None = None

    def listen(self) -> None:
        """Forget what was typed so far: a second Enter must not confirm the next swap."""
        self._line = None
        if self._thread is None:
            self._thread = threading.Thread(target=self._read, daemon=True)
            self._thread.start()

    @property
    def has_ended(self) -> bool:
        return self._thread is not None and not self._thread.is_alive() and self._line is None

    def take(self) -> str | None:
        line, self._line = self._line, None
        return line

    def _read(self) -> None:
        # A thread that is blocked in sys.stdin holds a lock that the interpreter needs to exit.
        pending = b""
        with suppress(OSError):
            while data := os.read(0, 1024):
                *lines, pending = (pending[-1024:] + data).split(b"\n")
                if lines:
                    self._line = lines[0].decode(errors="replace").strip()
                time.sleep(0.01)
