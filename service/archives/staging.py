"""Unpacking an archive into a scratch database, where it can be migrated and checked."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from functools import partial
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

import orjson
from sqlalchemy.orm import Session

from ...core.errors import FileFormatError, LimitError
from ..store import fixture_rows
from ..store.database import Database
from ..store.fixture_rows import ColumnTypes, Values
from ..store.migrate import known_revisions
from . import layout

_ID = re.compile(r"[0-9a-f]{32}")


def stage(archive: ZipFile, database: Database) -> AbstractContextManager[Session]:
    """Fill an empty database from an archive, and bring it up to this release."""
    _check_size(archive)
    return fixture_rows.loading(database, _revision(archive), partial(_rows, archive))


def _check_size(archive: ZipFile) -> None:
    # A member is never read past the size that it declares, so these sizes can be relied on.
    members = archive.infolist()
    if len(members) > layout.MAX_MEMBERS:
        raise LimitError(f"An archive can have {layout.MAX_MEMBERS:,} members.")
    if any(member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for member in members):
        raise FileFormatError("The archive was packed again, in a way that halfwave does not read.")
    packed = max(2**20, archive.start_dir)
    if sum(member.file_size for member in members) > layout.MAX_EXPANSION * packed:
        raise LimitError(f"An archive can unpack to {layout.MAX_EXPANSION} times its size.")


def _revision(archive: ZipFile) -> str:
    if layout.MANIFEST not in archive.namelist():
        raise FileFormatError(
            "This zip is no archive that halfwave exported. Upload a zip of sweeps to a fixture."
        )
    manifest = orjson.loads(_read(archive, layout.MANIFEST))
    if manifest["format"] != layout.FORMAT:
        raise ValueError("its manifest names another format")
    if manifest["revision"] not in known_revisions():
        raise FileFormatError(
            "The archive is from a newer halfwave. Upgrade this one to import it."
        )
    return manifest["revision"]


def _rows(archive: ZipFile, table: str, types: ColumnTypes) -> Iterator[Values]:
    with archive.open(layout.rows_member(table)) as lines:
        while line := lines.readline(layout.MAX_ROW_BYTES):
            yield {
                name: _value(archive, table, name, types[name], value)
                for name, value in orjson.loads(line).items()
                if value is not None
            }


def _value(archive: ZipFile, table: str, column: str, kind: type | None, value: Any) -> Any:
    if kind is None:
        return value
    if kind is datetime:
        return datetime.fromisoformat(value).astimezone(UTC)
    if kind is bytes:
        return _read(archive, value)
    sound = type(value) is kind or (kind is float and type(value) is int)
    if not sound or "\0" in str(value) or (kind is int and abs(value) >= 2**31):
        raise ValueError(f"{table}.{column} holds a value of the wrong kind")
    if column == "id" and not _ID.fullmatch(str(value)):
        raise ValueError(f"{table}.{column} is no id")
    return value


def _read(archive: ZipFile, member: str) -> bytes:
    if archive.getinfo(member).file_size > layout.MAX_BLOB_BYTES:
        raise LimitError(f"A member of an archive can hold {layout.MAX_BLOB_BYTES // 2**20} MiB.")
    return archive.read(member)
