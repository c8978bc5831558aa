"""Which files another program still has open for writing, as far as the system tells."""

import ctypes
import os
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

_GENERIC_READ, _FILE_SHARE_READ, _OPEN_EXISTING = 0x8000_0000, 1, 3
_ERROR_SHARING_VIOLATION = 32


def being_written(paths: Collection[Path]) -> set[Path]:
    """Windows knows of every writer, also over a share; Linux, of this user's on this machine."""
    if sys.platform == "win32":
        return {path for path in paths if _refuses_a_lone_reader(path)}
    names, found = {os.path.realpath(path): path for path in paths}, set()
    for process in Path("/proc").glob("[0-9]*") if paths else ():
        with suppress(OSError):  # another user's, or it has ended
            for link in (process / "fd").iterdir():
                with suppress(OSError):
                    path = names.get(str(link.readlink()))
                    # A link's own mode tells how its file was opened.
                    if path and link.lstat().st_mode & 0o200:
                        found.add(path)
    return found


def _refuses_a_lone_reader(path: Path) -> bool:
    """Open a file without sharing it with writers, which fails while there is one."""
    if sys.platform != "win32":
        return False
    kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    kernel.CreateFileW.restype = ctypes.c_void_p
    access = ctypes.c_uint32(_GENERIC_READ)
    handle = kernel.CreateFileW(str(path), access, _FILE_SHARE_READ, None, _OPEN_EXISTING, 0, None)
    if handle == ctypes.c_void_p(-1).value:
        return ctypes.get_last_error() == _ERROR_SHARING_VIOLATION
    kernel.CloseHandle(ctypes.c_void_p(handle))
    return False
