"""Remembering the optional queries that an analyzer does not answer, from capture to capture."""

import logging
import threading
import time
from collections import OrderedDict

# New firmware changes the identity, and so starts afresh. A new option or a passing fault does not.
REMEMBERED_S = 86_400.0
_MOST_ANALYZERS = 256

_log = logging.getLogger(__name__)
_lock = threading.Lock()
_by_analyzer: OrderedDict[tuple[str, str], "Unanswered"] = OrderedDict()


class Unanswered:
    """The queries that one analyzer refused or met with silence. Each costs one wait a day."""

    def __init__(self) -> None:
        self._noted_s: dict[str, float] = {}

    def __contains__(self, query: str) -> bool:
        noted_s = self._noted_s.get(query)
        return noted_s is not None and time.monotonic() - noted_s < REMEMBERED_S

    def note(self, query: str, instrument: str) -> None:
        _log.info("%s does not answer %s, which captures will go without.", instrument, query)
        self._noted_s[query] = time.monotonic()

    def forget(self) -> None:
        self._noted_s.clear()


def unanswered_by(resource: str, identity: str) -> Unanswered:
    """Return this process's record of an analyzer."""
    with _lock:
        record = _by_analyzer.setdefault((resource, identity), Unanswered())
        _by_analyzer.move_to_end((resource, identity))
        if len(_by_analyzer) > _MOST_ANALYZERS:
            _by_analyzer.popitem(last=False)
        return record
