"""What the verbs that keep running share: logging, and stopping cleanly."""

import contextlib
import logging
import signal
import time
from collections.abc import Callable


def set_up_process() -> None:
    """Log to standard error, and treat a request to terminate like Ctrl+C."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def run_until_interrupted(is_alive: Callable[[], bool]) -> bool:
    """Wait for Ctrl+C, and return True; or return False if what is waited on dies first."""
    with contextlib.suppress(KeyboardInterrupt):
        while is_alive():
            time.sleep(0.2)
        return False
    return True
