"""What a watcher has taken, and the copies that wait for the service. Both outlive a kill."""

import hashlib
import json
import os
from collections import deque
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from ....core.errors import InputError

# Past this, files wait in the watched folder, where only one that is rewritten can be missed.
MAX_WAITING_BYTES = 2**30

# Size, and the times of the last write and of the last change, in nanoseconds.
Stamp = tuple[int, int, int]


@dataclass(frozen=True)
class Taken:
    """A file as it was when it was taken. `checksum` is that of its sweep."""

    name: str
    stamp: Stamp
    sha256: str
    checksum: str


@dataclass(frozen=True)
class Copy:
    """A file that is yet to be sent. `completes` is the digest of its beginning, if sent."""

    name: str
    sha256: str
    measured_at: str
    completes: str | None = None


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


class Ledger:
    """A log of JSON lines and a queue of files, for one folder and one fixture."""

    def __init__(self, data_dir: Path, folder: Path, fixture: str) -> None:
        key = digest(json.dumps([os.path.normcase(folder), fixture]).encode())[:16]
        self.home = data_dir / "watch" / key
        self.files: dict[str, Taken] = {}
        # Each content that was taken, by its digest, with its sweep's id once that is known.
        self.sweep_ids: dict[str, str | None] = {}
        self._waiting: deque[Path] = deque()
        self._waiting_bytes = 0
        self._exit = ExitStack()

    def __enter__(self) -> Self:
        try:
            with ExitStack() as stack:
                self.home.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(self.home / "lock", timeout=0))
                self._load()
                self._exit = stack.pop_all()
        except Timeout:
            raise InputError("Another `halfwave watch` has this folder and fixture.") from None
        except OSError as error:
            raise InputError(f"{self.home} cannot be used: {error.strerror}.") from error
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    @property
    def is_full(self) -> bool:
        return self._waiting_bytes >= MAX_WAITING_BYTES

    @property
    def is_empty(self) -> bool:
        return not self._waiting

    def note(self, taken: Taken) -> None:
        self._append({"taken": asdict(taken)})

    def enqueue(self, copy: Copy, data: bytes) -> None:
        number = int(self._waiting[-1].stem) + 1 if self._waiting else 0
        partial, path = self.home / "partial", self.home / f"{number:012}.waiting"
        _write(partial, "wb", json.dumps(asdict(copy)).encode() + b"\n" + data)
        partial.replace(path)
        self._waiting.append(path)
        self._waiting_bytes += path.stat().st_size

    def first_waiting(self) -> tuple[Copy, bytes] | None:
        if self._waiting:
            with suppress(FileNotFoundError, ValueError, TypeError):
                head, _, data = self._waiting[0].read_bytes().partition(b"\n")
                if (copy := Copy(**json.loads(head))).sha256 == digest(data):
                    return copy, data
            raise InputError(
                f"The copy {self._waiting[0]} is damaged. Delete its folder and start again: what "
                "the watched folder holds is then sent anew, and nothing is stored twice."
            )
        return None

    def settle(self, copy: Copy, sweep_id: str | None) -> None:
        """Drop the first copy: stored, or else refused, and so to be tried at the next start."""
        self._append({"sha256": copy.sha256, "sweep_id": sweep_id})
        size = self._waiting[0].stat().st_size
        self._waiting[0].unlink()
        self._waiting.popleft()
        self._waiting_bytes -= size

    def _load(self) -> None:
        with suppress(FileNotFoundError), (self.home / "taken.jsonl").open("rb") as lines:
            for line in lines:
                with suppress(ValueError, LookupError, TypeError):  # blank, or cut by a kill
                    self._apply(json.loads(line))
        self.files = {n: taken for n, taken in self.files.items() if taken.sha256 in self.sweep_ids}
        (self.home / "partial").unlink(missing_ok=True)
        self._waiting = deque(sorted(self.home.glob("*.waiting")))
        self._waiting_bytes = sum(path.stat().st_size for path in self._waiting)

    def _append(self, entry: dict[str, Any]) -> None:
        # The line end comes first, so that a line which was cut does not spoil the next.
        _write(self.home / "taken.jsonl", "ab", b"\n" + json.dumps(entry).encode())
        self._apply(entry)

    def _apply(self, entry: dict[str, Any]) -> None:
        if "taken" in entry:
            taken = Taken(**entry["taken"] | {"stamp": tuple(entry["taken"]["stamp"])})
            self.files[taken.name] = taken
            self.sweep_ids.setdefault(taken.sha256, None)
        elif entry["sweep_id"]:
            self.sweep_ids[entry["sha256"]] = entry["sweep_id"]
        else:
            self.sweep_ids.pop(entry["sha256"], None)


def _write(path: Path, mode: str, data: bytes) -> None:
    with path.open(mode) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
