"""One folder's way into one fixture: list, wait until whole, copy, send.

The folder is polled, since notices of changes do not come from every network share.
"""

import os
import stat
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from ....core.arrays import FloatArray
from ....core.errors import InputError, LimitError
from ....core.files import is_litter
from ....core.files.limits import MAX_FILE_BYTES
from ...client import ApiError, Client, UnreachableError
from ...measurement_time import believe
from ..folders import MAX_FILES
from . import wholeness
from .ledger import Copy, Ledger, Stamp, Taken, digest
from .sender import Sender, Target
from .wholeness import NARROWED_S, QUIET_S, Reading
from .writers import being_written

# A program that saves under such a name gives the file its real one when it is whole.
_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload")


@dataclass(frozen=True, kw_only=True)
class Options(Target):
    folder: Path
    settle_s: float = 15.0
    trusts_file_times: bool = True


@dataclass
class _File:
    """A file that is not taken yet, since it last changed."""

    name: str
    path: Path
    stamp: Stamp
    since_s: float
    seen_at: datetime
    reading: Reading | None = None
    unreadable: str | None = None
    said: str | None = None
    # Up to the last listing: time spent on other files says nothing of this one.
    quiet_s: float = 0.0


class Watcher:
    def __init__(self, client: Client, ledger: Ledger, options: Options) -> None:
        self.listing_s = 0.0
        self._client, self._ledger, self._options = client, ledger, options
        self._sender = Sender(client, ledger, options)
        self._files: dict[str, _File] = {}
        self._trouble: str | None = None

    def check_target(self) -> None:
        """Refuse a wrong name or token now, while somebody is looking. A service may come later."""
        try:
            fixture = self._client.fixture(self._options.fixture)
        except (ApiError, UnreachableError) as error:
            if isinstance(error, ApiError) and error.status < 429:
                raise
            return
        standard = self._options.labelling.given.standard
        if standard not in (None, *(one.name for one in fixture.standards)):
            raise InputError(f"{fixture.name!r} has no standard {standard!r}.")

    def look(self) -> None:
        """Do all that is due now."""
        try:
            self._sender.send_waiting()
            self._list()
            for file in sorted(self._whole_files(), key=lambda f: (self._time_of(f), f.name)):
                if self._ledger.is_full:
                    break
                self._take(file)
                self._sender.send_waiting()
        except (OSError, LimitError) as error:
            if str(error) != self._trouble:
                _say(f"Waiting: {error}")
            self._trouble = str(error)
        else:
            self._trouble = None

    def _list(self) -> None:
        began_s, files = time.monotonic(), {}
        stamps = _stamps(self._options.folder, self._options.switch_terms)
        for name, stamp in stamps.items():
            if (taken := self._ledger.files.get(name)) and taken.stamp == stamp:
                continue
            file = self._files.get(name)
            if file is None or file.stamp != stamp:
                path = self._options.folder / name
                file = _File(name, path, stamp, time.monotonic(), datetime.now(UTC))
            files[name], file.quiet_s = file, max(0.0, began_s - file.since_s)
        self._files, self.listing_s = files, time.monotonic() - began_s

    def _whole_files(self) -> list[_File]:
        shortest_s = min(QUIET_S, self._options.settle_s)
        quiet = [file for file in self._files.values() if file.quiet_s >= shortest_s]
        for file in quiet:
            self._read(file)
        readings = {file.reading.sha256: file.reading for file in quiet if file.reading}
        if not readings:
            return []
        known = self._sender.known_grids()
        # The grids in the folder, each with how many different files have it.
        here: dict[bytes, list[FloatArray]] = {}
        for reading in readings.values():
            here.setdefault(reading.frequency_hz.tobytes(), []).append(reading.frequency_hz)
        whole = [file for file in quiet if self._is_whole(file, known, here)]
        still_open = being_written([file.path for file in whole])
        for file in whole:
            if file.path in still_open:
                self._remark(file, f"{file.name} waits: a program has it open for writing.")
        return [file for file in whole if file.path not in still_open]

    def _read(self, file: _File) -> None:
        if file.reading is None and file.unreadable is None:
            try:
                data = self._bytes_of(file)
                file.reading = wholeness.read(data, file.name, self._options.ports)
            except OSError as error:  # perhaps only locked, so it is tried again
                self._remark(file, f"{file.name} waits: {error.strerror}.")
            except InputError as error:
                file.unreadable = str(error)
        if file.unreadable:
            self._remark(file, f"Not stored, unless it changes: {file.unreadable}")

    def _is_whole(
        self, file: _File, known: list[FloatArray], here: dict[bytes, list[FloatArray]]
    ) -> bool:
        if file.reading is None:
            return False
        grid = file.reading.frequency_hz
        if file.reading.sha256 in self._ledger.sweep_ids:
            return True
        is_known = wholeness.is_among(grid, known)
        expected = wholeness.points_expected(grid, [*known, *(same[0] for same in here.values())])
        if expected and not is_known:
            self._remark(
                file,
                f"{file.name} waits: it stops after {len(grid)} of {expected} points. If the sweep "
                "was narrowed on purpose, send one with `halfwave upload --keep-unpaired`.",
            )
            has_twin = len(here[grid.tobytes()]) > 1 and file.reading.ends_cleanly
            return has_twin and file.quiet_s >= max(NARROWED_S, self._options.settle_s)
        is_sure = is_known and not expected and file.reading.ends_cleanly
        return is_sure or file.quiet_s >= self._options.settle_s

    def _take(self, file: _File) -> None:
        assert file.reading is not None
        try:
            data = self._bytes_of(file)
        except OSError as error:
            self._remark(file, f"{file.name} waits: {error.strerror}.")
            return
        del self._files[file.name]
        # A share may go on showing the old size and time of a file that is growing.
        if len(data) != file.stamp[0] or digest(data) != file.reading.sha256:
            return
        if file.reading.sha256 not in self._ledger.sweep_ids:
            before = self._ledger.files.get(file.name)
            grew = before and digest(data[: before.stamp[0]]) == before.sha256
            is_other = before and before.checksum != file.reading.checksum
            completes = before.sha256 if before and grew and is_other else None
            measured_at = self._time_of(file, warn=True).isoformat()
            self._ledger.enqueue(Copy(file.name, file.reading.sha256, measured_at, completes), data)
            self._sender.note_grid(file.reading.frequency_hz)
        self._ledger.note(Taken(file.name, file.stamp, file.reading.sha256, file.reading.checksum))

    def _time_of(self, file: _File, *, warn: bool = False) -> datetime:
        if not self._options.trusts_file_times or file.reading is None:
            return file.seen_at
        modified_at = None
        with suppress(OverflowError, OSError, ValueError):
            modified_at = datetime.fromtimestamp(file.stamp[1] / 1e9, UTC)
        dated_at, warnings = believe(file.reading.measured_at, modified_at)
        for warning in warnings if warn else ():
            _say(f"{file.name}: {warning}")
        return dated_at or file.seen_at

    def _bytes_of(self, file: _File) -> bytes:
        if file.stamp[0] > MAX_FILE_BYTES:
            raise LimitError(f"{file.name} is larger than {MAX_FILE_BYTES // 2**20} MiB.")
        with file.path.open("rb") as opened:
            return opened.read(min(max(2 * file.stamp[0], 2**20), MAX_FILE_BYTES))

    def _remark(self, file: _File, text: str) -> None:
        """Say why a file is not taken, once, and not while its writer may only be pausing."""
        if file.said != text and file.quiet_s >= self._options.settle_s:
            file.said = text
            _say(text)


def _stamps(folder: Path, leaving_out: Sequence[Path]) -> dict[str, Stamp]:
    def refuse(error: OSError) -> None:
        if error.filename == str(folder):
            raise error

    unwanted, stamps = {path.resolve() for path in leaving_out}, {}
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not is_litter(name)]
        for name in names:
            path = Path(parent, name)
            if is_litter(name) or name.lower().endswith(_UNFINISHED) or path in unwanted:
                continue
            with suppress(OSError):  # it has gone again
                if stat.S_ISREG((found := path.stat()).st_mode):
                    stamp = (found.st_size, found.st_mtime_ns, found.st_ctime_ns)
                    stamps[path.relative_to(folder).as_posix()] = stamp
        if len(stamps) > MAX_FILES:
            raise LimitError(f"{folder} holds more than {MAX_FILES:,} files. Move old ones away.")
    return stamps


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
