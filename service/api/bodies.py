"""The files in a request, whether it is one raw body or a form."""

from collections.abc import AsyncGenerator
from contextlib import asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import IO, Annotated, Any

from anyio import to_thread
from fastapi import Depends, Request
from starlette.datastructures import UploadFile

from ...core.errors import InputError
from ..pipeline.upload_files import MAX_FILES, Part

_IN_MEMORY_BYTES = 8 * 2**20
_FILE = {"type": "string", "format": "binary"}

OPENAPI_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {
            "application/octet-stream": {"schema": _FILE},
            "multipart/form-data": {
                "schema": {
                    "type": "object",
                    "properties": {
                        "file": {"type": "array", "items": _FILE},
                        "forward": _FILE,
                        "reverse": _FILE,
                        "switch_terms": _FILE,
                    },
                }
            },
        },
    }
}


async def _raw_body(request: Request) -> AsyncGenerator[IO[bytes]]:
    # A body of undeclared length waits on disk until it is known to be within the limit.
    with SpooledTemporaryFile(_IN_MEMORY_BYTES) as spool:
        async for chunk in request.stream():
            if spool.tell() + len(chunk) > _IN_MEMORY_BYTES:
                await to_thread.run_sync(spool.write, chunk)
            else:
                spool.write(chunk)
        spool.seek(0)
        yield spool


async def _parts(request: Request) -> list[Part]:
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return await _form_parts(request)
    async with asynccontextmanager(_raw_body)(request) as body:
        data = body.read(_IN_MEMORY_BYTES)
        if len(data) == _IN_MEMORY_BYTES:
            body.seek(0)
            data = await to_thread.run_sync(body.read)
    return [Part(None, request.query_params.get("filename"), data)] if data else []


async def _form_parts(request: Request) -> list[Part]:
    parts = []
    async with request.form(max_files=MAX_FILES + 2, max_fields=MAX_FILES) as form:
        for field, value in form.multi_items():
            if not isinstance(value, UploadFile):
                raise InputError(
                    f"The form field {field[:100]!r} is not a file. Options go in the address, "
                    "as in ?standard=thru."
                )
            parts.append(Part(field, value.filename or None, await value.read()))
    return parts


RawBody = Annotated[IO[bytes], Depends(_raw_body)]
Parts = Annotated[list[Part], Depends(_parts)]
