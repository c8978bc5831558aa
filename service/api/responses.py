"""Answers that routes share: long arrays, files, and a page of a list."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

import numpy as np
import orjson
from fastapi import Response

from ..models.common import Item, Page, PageQuery


def arrays_json(content: Any, status_code: int = 200) -> Response:
    """Return JSON that holds NumPy arrays, at full precision and with null for NaN."""
    return Response(b"".join(_pieces(content)), status_code, None, "application/json")


def _pieces(content: Any) -> Iterator[bytes]:
    """Encode an object's arrays one by one: no other request moves while orjson works."""
    if not (isinstance(content, dict) and any(isinstance(v, np.ndarray) for v in content.values())):
        yield orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_UTC_Z)
        return
    for place, (name, value) in enumerate(content.items()):
        yield (b"," if place else b"{") + orjson.dumps(name) + b":"
        yield from _pieces(value)
    yield b"}"


def download(data: bytes, filename: str, media_type: str = "application/octet-stream") -> Response:
    return Response(data, headers=attachment_headers(filename), media_type=media_type)


def attachment_headers(filename: str) -> dict[str, str]:
    """Return the headers that make a browser save a body, and never run it."""
    filename = filename.replace("\\", "/").rpartition("/")[2]
    plain = "".join(c if c.isascii() and (c.isalnum() or c in "._-") else "_" for c in filename)
    return {
        "Content-Disposition": (
            f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(filename, safe='')}"
        ),
        "X-Content-Type-Options": "nosniff",
    }


def file_of(media_type: str = "application/octet-stream") -> dict[str, Any]:
    """Return the arguments of a route that answers with a file."""
    content = {media_type: {"schema": {"type": "string", "format": "binary"}}}
    return {"response_class": Response, "responses": {200: {"content": content}}}


def page_of(items: list[Item], query: PageQuery) -> Page[Item]:
    """Return a page of a short list that is held whole."""
    start = int(query.cursor or 0)
    stop = start + query.limit
    return Page(items=items[start:stop], next=str(stop) if stop < len(items) else None)
