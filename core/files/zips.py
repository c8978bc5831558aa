"""Take the files out of a zip or a gzip, within limits. Nothing is written to disk."""

import gzip
import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

from ..errors import FileFormatError, LimitError
from . import limits

_LITTER = {"__macosx", "thumbs.db", "desktop.ini", "$recycle.bin", "system volume information"}
# Only deflate is unpacked a bounded piece at a time; bzip2 and LZMA expand a whole block at once.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    NotImplementedError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)
_DIRECTORY_ENTRY = b"PK\x01\x02"
_ENTRIES_PER_FILE = 10
_UNIX_TIME_FIELD = 0x5455


class Member(NamedTuple):
    """A file from a zip. `name` is its path there: text to show, never a path to write to.

    `modified_at` is in UTC where the zip records that, and otherwise naive: the local time of the
    machine that made it.
    """

    name: str
    data: bytes
    modified_at: datetime | None


def is_gzip(data: bytes) -> bool:
    return data.startswith(b"\x1f\x8b")


def is_zip(data: bytes) -> bool:
    """Return whether the bytes start as a zip does."""
    return data[:4] in (b"PK\x03\x04", b"PK\x05\x06")


def gunzipped(data: bytes) -> bytes:
    """Return what gzip packed, up to one byte past the limit of a file; other bytes as they are."""
    if not is_gzip(data):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            unpacked = file.read(min(limits.MAX_FILE_BYTES, _most_unpacked(data)) + 1)
    except _DAMAGE:
        raise FileFormatError("The gzip file is damaged or cut short. Copy it again.") from None
    _check_expansion(data, len(unpacked))
    return unpacked


def is_litter(path: str) -> bool:
    """Return whether a path is hidden, or is what an operating system or editor leaves behind."""
    parts = [part for part in path.replace("\\", "/").lower().split("/") if part.strip(".")]
    return any(part in _LITTER or part.startswith((".", "~$")) for part in parts)


def unpack(
    data: bytes, *, max_members: int | None = None, max_unpacked_bytes: int | None = None
) -> Iterator[Member]:
    """Return the files of a zip, one at a time and in its order, without folders and litter.

    The count and the declared sizes are checked before this returns. A member that turns out to
    be damaged raises when it is reached. The limits default to those of `limits`.
    """
    max_members = limits.MAX_ZIP_MEMBERS if max_members is None else max_members
    if max_unpacked_bytes is None:
        max_unpacked_bytes = limits.MAX_ZIP_UNPACKED_BYTES
    too_many = LimitError(f"The zip holds more than the limit of {max_members:,} files.")
    # Opening a zip builds an object for every entry, so they are counted first.
    if data.count(_DIRECTORY_ENTRY) > _ENTRIES_PER_FILE * max_members:
        raise too_many
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE as error:
        raise FileFormatError(f"The zip is damaged or cut short ({error}).") from None
    entries = [
        entry
        for entry in archive.infolist()
        if not entry.filename.endswith(("/", "\\")) and not is_litter(entry.filename)
    ]
    if len(entries) > max_members:
        raise too_many
    for entry in entries:
        _check(entry)
    unpacked_bytes = sum(entry.file_size for entry in entries)
    if unpacked_bytes > max_unpacked_bytes:
        raise LimitError(
            f"The zip unpacks to {unpacked_bytes:,} bytes; the limit is {max_unpacked_bytes:,}."
        )
    _check_expansion(data, unpacked_bytes)
    return (_member(archive, entry) for entry in entries)


def _most_unpacked(packed: bytes) -> int:
    return max(limits.FREELY_UNPACKED_BYTES, limits.MAX_EXPANSION * len(packed))


def _check_expansion(packed: bytes, unpacked_bytes: int) -> None:
    if unpacked_bytes > _most_unpacked(packed):
        raise LimitError(
            f"The file unpacks to more than the limit of {limits.MAX_EXPANSION} times its size, "
            "as no measurement does. If it is one, send it unpacked."
        )


def _check(entry: zipfile.ZipInfo) -> None:
    if entry.flag_bits & 1:
        raise FileFormatError(f"{entry.filename!r} in the zip needs a password. Zip it without.")
    if entry.compress_type not in _METHODS:
        raise FileFormatError(
            f"{entry.filename!r} in the zip uses an unusual compression. Zip it with Deflate."
        )
    if entry.file_size > limits.MAX_FILE_BYTES:
        raise LimitError(
            f"{entry.filename!r} in the zip unpacks to {entry.file_size:,} bytes; "
            f"the limit for one file is {limits.MAX_FILE_BYTES:,}."
        )


def _member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Member:
    try:
        with archive.open(entry) as stream:
            # No more is unpacked than was declared; a false size then fails its checksum.
            data = stream.read(entry.file_size + 1)
        if len(data) != entry.file_size:
            raise zipfile.BadZipFile("its size is not as declared")
    except _DAMAGE as error:
        raise FileFormatError(f"{entry.filename!r} in the zip is damaged ({error}).") from None
    return Member(entry.filename.replace("\\", "/"), data, _modified_at(entry))


def _modified_at(entry: zipfile.ZipInfo) -> datetime | None:
    extra = entry.extra
    while len(extra) >= 9:
        field, size, flags, seconds = struct.unpack_from("<HHBI", extra)
        if field == _UNIX_TIME_FIELD and size >= 5 and flags & 1 and seconds:
            return datetime.fromtimestamp(seconds, UTC)
        extra = extra[4 + size :]
    if entry.date_time[0] == 1980:  # What tools write when they know no time.
        return None
    try:
        return datetime(*entry.date_time)  # noqa: DTZ001
    except ValueError:
        return None
