"""Writing a fixture's archive."""

import shutil
from collections.abc import Iterable
from importlib.metadata import version
from tempfile import TemporaryFile
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

import orjson

from ..store import blobs, fixture_rows, fixtures
from ..store.base import now
from ..store.database import Database
from . import layout


def write_archive(database: Database, name: str, file: IO[bytes]) -> None:
    """Write a fixture as it is at one instant, while the service goes on."""
    with (
        database.snapshot() as session,
        ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        fixture = fixtures.get(session, name)
        manifest = {
            "format": layout.FORMAT,
            "revision": fixture_rows.revision(session),
            "halfwave_version": version("halfwave"),
            "fixture": fixture.name,
            "exported_at": now(),
        }
        archive.writestr(layout.MANIFEST, orjson.dumps(manifest, option=orjson.OPT_INDENT_2))
        for table, rows in fixture_rows.read(session, fixture):
            _write_table(archive, table, rows)


def _write_table(archive: ZipFile, table: str, rows: Iterable[dict[str, Any]]) -> None:
    # A zip takes one member at a time, so the rows wait while their blobs go in.
    with TemporaryFile() as lines:
        for number, row in enumerate(rows):
            _move_blobs(archive, row, f"blobs/{table}/{number}")
            lines.write(
                orjson.dumps(row, option=orjson.OPT_APPEND_NEWLINE | orjson.OPT_NON_STR_KEYS)
            )
        lines.seek(0)
        with archive.open(layout.rows_member(table), "w", force_zip64=True) as member:
            shutil.copyfileobj(lines, member)


def _move_blobs(archive: ZipFile, row: dict[str, Any], stem: str) -> None:
    """Write a row's bytes as members, and leave the members' names in their place."""
    if "sha256" in row and "data" in row:
        blobs.verified(row["data"], row["sha256"], row.get("sweep_id") or stem)
    for column, value in row.items():
        if isinstance(value, bytes):
            archive.writestr(f"{stem}.{column}", value)
            row[column] = f"{stem}.{column}"
