"""Routes for signing a browser in, and for the record of changes."""

from contextlib import suppress

from fastapi import APIRouter, Request, Response
from starlette.exceptions import HTTPException

from ..models.access import Caller, Change, SignIn
from ..models.common import Page
from ..store import changes
from . import guard
from .dependencies import DatabaseDep, Paging, SettingsDep

router = APIRouter(tags=["access"])

_SIGNED_IN_S = 30 * 86400


@router.get("/session")
def get_session(request: Request, database: DatabaseDep, settings: SettingsDep) -> Caller:
    """Who the caller is. The role is null where a token is needed and no valid one was sent."""
    if token := guard.presented_token(request, cookie_too=settings.token_required):
        with suppress(HTTPException):
            return guard.identify(database, token, settings.token_required)
    return guard.nobody(settings.token_required)


@router.post("/session")
def sign_in(
    body: SignIn, request: Request, response: Response, database: DatabaseDep, settings: SettingsDep
) -> Caller:
    """Keep a token in a cookie that no script can read, and that no other site can send."""
    caller = guard.identify(database, body.token.strip(), settings.token_required)
    response.set_cookie(
        guard.COOKIE,
        body.token.strip(),
        max_age=_SIGNED_IN_S,
        httponly=True,
        samesite="strict",
        secure=request.headers.get("origin", request.url.scheme).startswith("https"),
    )
    return caller


@router.delete("/session", status_code=204)
def sign_out(response: Response) -> None:
    response.delete_cookie(guard.COOKIE)


@router.get("/changes")
def list_changes(query: Paging, database: DatabaseDep) -> Page[Change]:
    """Who changed what."""
    with database.read() as session:
        return Page[Change].model_validate(changes.page(session, query))
