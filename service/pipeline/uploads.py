"""An upload, from its files to its answer. The files are read before any lock is taken."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

from cachetools import LRUCache
from sqlalchemy.orm import Session

from ...core.errors import HalfwaveError
from ...core.files import is_zip
from ...core.files.zips import is_gzip
from ..models.sweeps import Sweep, Upload, UploadedFile, UploadOptions
from ..store import fixtures, postponing, sweep_data
from ..store.database import Database
from ..store.fixtures import FixtureRow
from ..store.new_sweeps import NewSweep
from .foresight import solve_ahead
from .intake import take_in
from .second_core import second_core
from .solving import Solved, Task
from .upload_files import Outline, Part, read_all

# So little is soon done. Only then may it keep the second core, or be read on a guess and again.
_SMALL_BYTES = 2**20

_opened = cache(Database)
# Each fixture's outline at its last upload. That spares the next one a transaction to ask for it.
_last_outlines: LRUCache[tuple[Any, str], Outline] = LRUCache(1000)
_lock = threading.Lock()


class _OutdatedError(Exception):
    """The files were read for an outline that may be the fixture's no more."""


def upload(
    database: Database, fixture: str, parts: Sequence[Part], options: UploadOptions
) -> Upload:
    """Store all the files of a request, or none of them."""

    def write(
        arrivals: list[NewSweep], solved: dict[Task, Solved], guess: Outline | None = None
    ) -> Upload:
        store = partial(_store, fixture, arrivals, options.keep_unpaired, guess)
        with sweep_data.pieces_ahead(database, fixture, arrivals):
            return postponing.write(database, store, solved)

    with second_core.wanted() as is_busy:
        is_small = _is_small(parts)
        if is_busy and is_small and len(parts) == 1:
            ready = second_core.call(fixture, _foresee, database.url, fixture, parts, options)
            if ready:
                return write(*ready)
        with _lock:
            guess = _last_outlines.get((database.url, fixture)) if is_small else None
        with suppress(_OutdatedError):
            if guess:
                return write(_read_by_guess(guess, parts, options), {}, guess)
        with database.read() as session:
            outline = _checked_outline(fixtures.with_standards(session, fixture), options)
        with _lock:
            _last_outlines[database.url, fixture] = outline
        return write(read_all(outline, parts, options), {})


def _is_small(parts: Sequence[Part]) -> bool:
    is_packed = any(is_zip(part.data) or is_gzip(part.data) for part in parts)
    return not is_packed and sum(len(part.data) for part in parts) <= _SMALL_BYTES


def _checked_outline(row: FixtureRow, options: UploadOptions) -> Outline:
    if options.standard is not None:
        row.standard(options.standard)  # refuses one that it lacks
    return Outline.of(row)


def _read_by_guess(guess: Outline, parts: Sequence[Part], options: UploadOptions) -> list[NewSweep]:
    with suppress(HalfwaveError):
        if options.standard is None or options.standard in guess.kinds:
            return read_all(guess, parts, options)
    raise _OutdatedError


def _foresee(
    url: Any, fixture: str, parts: Sequence[Part], options: UploadOptions
) -> tuple[list[NewSweep], dict[Task, Solved]]:
    """Do on the second core all that needs no lock."""
    with _opened(url).read() as session:
        row = fixtures.with_standards(session, fixture)
        arrivals = read_all(_checked_outline(row, options), parts, options)
        return arrivals, solve_ahead(session, row, arrivals[0])


def _store(
    fixture: str,
    arrivals: list[NewSweep],
    keep_unpaired: bool,
    guess: Outline | None,
    session: Session,
) -> Upload:
    row = fixtures.get(session, fixture, lock=True)
    if guess and guess != Outline.of(row):
        raise _OutdatedError
    row.check_in_use(*(arrival.standard for arrival in arrivals))
    intake = take_in(session, row, arrivals, keep_unpaired=keep_unpaired)
    last = Sweep.model_validate(intake.sweeps[-1].row)
    files = [
        UploadedFile(
            id=item.row.id,
            filename=item.filename,
            standard=item.row.standard.name,
            duplicate=item.duplicate,
            warnings=item.row.warnings,
        )
        for item in intake.sweeps
    ]
    last.warnings = [*last.warnings, *intake.warnings]
    return Upload(
        **last.model_dump(),
        duplicate=all(file.duplicate for file in files),
        files=files,
        analysis_ids=intake.analysis_ids,
    )
