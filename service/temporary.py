"""Temporary folders that do not outlast a killed process for good."""

import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

# halfwave's prefixes, and the eight characters that `tempfile` adds.
_NAME = re.compile(r"(halfwave-(import|restore|demo)-|\.halfwave-)[a-z0-9_]{8}")
_LOCK = "in-use.lock"
# A folder that has no lock is taken to be abandoned once nothing in it has changed for this long.
_IDLE_S = 86400.0


@contextmanager
def temporary_folder(prefix: str, parent: Path | None = None) -> Iterator[Path]:
    """Yield a new folder, having removed those beside it that a kill left behind."""
    remove_abandoned(parent)
    with (
        tempfile.TemporaryDirectory(prefix=prefix, dir=parent) as name,
        FileLock(Path(name) / _LOCK),
    ):
        # Made under the lock: a lock that is free beside it proves its holder dead.
        (folder := Path(name) / "work").mkdir()
        yield folder


def remove_abandoned(parent: Path | None = None) -> None:
    """Remove halfwave's temporary folders whose process is gone."""
    with suppress(OSError):
        for folder in (parent or Path(tempfile.gettempdir())).glob("*halfwave-*"):
            with suppress(OSError):  # it is in use, another user's, or gone meanwhile
                if _NAME.fullmatch(folder.name) and not folder.is_symlink() and _is_left(folder):
                    shutil.rmtree(folder)


def _is_left(folder: Path) -> bool:
    if (folder / "work").is_dir() and (folder / _LOCK).exists():
        with FileLock(folder / _LOCK, timeout=0):  # its `Timeout` is an `OSError`
            return True
    changed_s = max(path.stat().st_mtime for path in (folder, *folder.iterdir()))
    return time.time() - changed_s > _IDLE_S
