"""Routes for a whole fixture as one file."""

from collections.abc import Iterator
from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import IO

from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse

from ..archives.reading import read_archive
from ..archives.writing import write_archive
from ..models.common import Name
from ..models.fixtures import Fixture
from .bodies import RawBody
from .dependencies import DatabaseDep
from .responses import attachment_headers, file_of

router = APIRouter(tags=["fixtures"])

_ZIP = "application/zip"
_BODY = {"required": True, "content": {_ZIP: {"schema": {"type": "string", "format": "binary"}}}}


@router.get("/fixtures/{name}/archive", **file_of(_ZIP))
def export_fixture(name: str, database: DatabaseDep) -> Response:
    """The fixture with its sweeps, original files, analyses, trends and alerts."""
    # It is written out first, so that a failure is an error and not a file that ends early.
    with ExitStack() as stack:
        file = stack.enter_context(TemporaryFile())
        write_archive(database, name, file)
        stack.pop_all()
    headers = attachment_headers(f"{name}.halfwave.zip") | {"Content-Length": str(file.tell())}
    return StreamingResponse(_chunks(file), headers=headers, media_type=_ZIP)


@router.post("/archives", status_code=201, openapi_extra={"requestBody": _BODY})
def import_fixture(body: RawBody, database: DatabaseDep, name: Name | None = None) -> Fixture:
    """Add the fixture in an archive, with the ids it had, under its own name or another."""
    return read_archive(database, body, name)


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(2**20):
            yield chunk
