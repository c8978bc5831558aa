"""Every error as an RFC 9457 problem document."""

import errno
import json
import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from ...core.errors import HalfwaveError, LimitError
from ..errors import ConflictError, CorruptDataError, NotFoundError, UnavailableError
from ..models.common import Problem

MEDIA_TYPE = "application/problem+json"

_log = logging.getLogger(__name__)
_STATUSES: dict[type[HalfwaveError], int] = {
    NotFoundError: 404,
    ConflictError: 409,
    LimitError: 413,
    CorruptDataError: 500,
    UnavailableError: 503,
}
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_CONTENT = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "Refused, and nothing was changed.", "content": _CONTENT},
    "5XX": {"description": "The service or its database failed.", "content": _CONTENT},
}


def problem(
    status: int,
    detail: str,
    errors: Sequence[dict[str, Any]] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail="", errors=list(errors))
    # The standard encoder escapes whatever a caller's text holds, broken Unicode included.
    text = json.dumps(body.model_dump() | {"detail": detail})
    return Response(text, status, headers, MEDIA_TYPE)


def install(app: FastAPI) -> None:
    for kind in (HalfwaveError, HTTPException, RequestValidationError, ValidationError):
        app.add_exception_handler(kind, _handle)
    app.add_exception_handler(ClientDisconnect, _handle)
    app.add_exception_handler(OSError, _handle_full_disk)
    app.add_exception_handler(Exception, _handle)


async def _handle(_: Request, error: Exception) -> Response:
    return problem_of(error)


async def _handle_full_disk(_: Request, error: Exception) -> Response:
    assert isinstance(error, OSError)
    # The second is how `tempfile` says that it could write to none of the folders that it tried.
    if error.errno not in _NO_SPACE and "No usable temporary directory" not in str(error):
        raise error
    return problem_of(
        UnavailableError(
            "The service's temporary folder is full, so nothing was changed. Free some space "
            "there, or point TMPDIR at a larger disk, and try again."
        )
    )


def problem_of(error: Exception) -> Response:
    if isinstance(error, HalfwaveError):
        status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 422)
        if status >= 500:
            _log.error("%s", error)
        return problem(status, str(error), headers={"Retry-After": "5"} if status == 503 else None)
    if isinstance(error, HTTPException):
        return problem(error.status_code, str(error.detail), headers=error.headers)
    if isinstance(error, RequestValidationError | ValidationError):
        fields = [_refused_field(entry) for entry in error.errors()[:20]]
        detail = "; ".join(f"{field['field']}: {field['message']}" for field in fields)
        return problem(422, f"{detail.rstrip('.')}.", fields)
    if isinstance(error, ClientDisconnect):
        return problem(400, "The request ended before its body did.")
    return problem(500, f"The service failed with {type(error).__name__}; its log has the details.")


def _refused_field(entry: Mapping[str, Any]) -> dict[str, Any]:
    """Name a field and its fault. Its value is left out: it may be a secret."""
    path = [str(part)[:100] for part in entry["loc"]]
    if len(path) > 1 and path[0] in ("body", "query", "path"):
        path = path[1:]
    message = entry["msg"].removeprefix("Value error, ")
    if entry["type"] == "extra_forbidden":
        message = "there is no such field; check its spelling"
    elif entry["type"] == "json_invalid":
        path, message = ["body"], f"it is not valid JSON, at character {path[0]}"
    elif entry["type"] == "model_attributes_type":
        message = "send a JSON object, with the header Content-Type: application/json"
    return {"field": ".".join(path) or "body", "message": message}
