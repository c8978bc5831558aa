"""What the verbs that keep running share: logging, and stopping cleanly."""

import contextlib
import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator

# A terminal that closes, and Ctrl+Break on Windows.
_HANG_UPS = [getattr(signal, name) for name in ("SIGHUP", "SIGBREAK") if hasattr(signal, name)]


def set_up_process() -> None:
    """Log to standard error, and treat a request to terminate like Ctrl+C."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    _stop_on_signals()


@contextlib.contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Treat a request to terminate like Ctrl+C, within the block."""
    before = {number: signal.getsignal(number) for number in (signal.SIGTERM, *_HANG_UPS)}
    is_main = threading.current_thread() is threading.main_thread()  # no other may set a handler
    if is_main:
        _stop_on_signals()
    try:
        yield
    finally:
        for number, handler in before.items() if is_main else ():
            signal.signal(number, handler)


def _stop_on_signals() -> None:
    signal.signal(signal.SIGTERM, _stop)
    for number in _HANG_UPS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as it is under nohup
            signal.signal(number, _stop)


def _stop(*_: object) -> None:
    # A closing terminal hangs up twice, and the second must not cut the restoring short.
    for number in _HANG_UPS:
        signal.signal(number, lambda *_: None)
    raise KeyboardInterrupt


def run_until_interrupted(is_alive: Callable[[], bool]) -> bool:
    """Wait for Ctrl+C, and return True; or return False if what is waited on dies first."""
    with contextlib.suppress(KeyboardInterrupt):
        while is_alive():
            time.sleep(0.2)
        return False
    return True
