"""The decoded sweeps that each standard was last analysed with.

Its next analysis needs all but one of them again. They are found by all that they are made from, so
no change in the database, by any process, can leave a stale one here.
"""

import threading
from collections.abc import Sequence

from cachetools import LRUCache
from sqlalchemy.orm import Session

from ...core.sweep import Sweep
from . import sweep_data, sweeps
from .pair_modes import Choice
from .sweeps import SweepRef

# Twenty sweeps of 1,601 points for each of about 20 fixtures.
MAX_BYTES = 64 * 2**20
# A point has its frequency, four parameters and perhaps two switch terms.
_OBJECT_BYTES, _POINT_BYTES = 2000, 104

Held = dict[tuple[SweepRef, Choice], Sweep]


def _size_bytes(held: Held) -> int:
    return sum(_OBJECT_BYTES + _POINT_BYTES * len(sweep) for sweep in held.values())


_by_standard: LRUCache[str, Held] = LRUCache(MAX_BYTES, _size_bytes)
_lock = threading.Lock()


def load(
    session: Session, standard_id: str | None, refs: Sequence[SweepRef], choice: Choice
) -> dict[SweepRef, Sweep]:
    """Return sweeps as `sweep_data.load` does. With a `standard_id`, they are kept for its next."""
    with _lock:
        held = _by_standard.get(standard_id or "", {})
    new = sweep_data.new_in(session)
    found = {ref: new.get((ref, choice)) or held.get((ref, choice)) for ref in refs}
    rows = sweeps.with_ids(session, [ref.id for ref, sweep in found.items() if sweep is None])
    read = dict(zip((r.id for r in rows), sweep_data.load_all(session, rows, choice), strict=True))
    loaded = {ref: sweep or read[ref.id] for ref, sweep in found.items()}
    held = {(ref, choice): sweep for ref, sweep in loaded.items()}
    if standard_id and _size_bytes(held) <= MAX_BYTES:
        with _lock:
            _by_standard[standard_id] = held
    return loaded
