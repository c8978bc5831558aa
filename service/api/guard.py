"""Who is asking, and whether they may. This runs before a request's body is read."""

from contextlib import nullcontext
from urllib.parse import urlsplit

from anyio import to_thread
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from ..errors import UnavailableError
from ..loopback import is_loopback
from ..models.access import Caller, Role
from ..settings import Settings
from ..store import changes, tokens
from ..store.database import Database
from .policy import role_needed
from .problems import problem_of

COOKIE = "halfwave_token"
_LOCAL_CALLER = Caller(name="local", role="admin", token_required=False)
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings, database: Database) -> None:
        self._app, self._database = app, database
        self._token_required = settings.token_required

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        try:
            caller = await self._admit(Request(scope))
        except (HTTPException, UnavailableError) as error:
            return await problem_of(error)(scope, receive, send)
        scope.setdefault("state", {})["caller"] = caller
        action = f"{scope['method']} {scope['path'][:500]}"
        with changes.made_by(caller.name, action) if caller.name else nullcontext():
            await self._app(scope, receive, send)

    async def _admit(self, request: Request) -> Caller:
        _check_origin(request)
        if not self._token_required:
            _check_local(request)
        needed = role_needed(request.method, request.scope["path"])
        token = presented_token(request, cookie_too=self._token_required)
        if token is None or needed is None:
            caller = nobody(self._token_required)
        else:
            caller = await to_thread.run_sync(identify, self._database, token, self._token_required)
        if needed is not None:
            require(caller, needed)
        return caller


async def still_admitted(request: Request) -> bool:
    """Say whether the token of a request that has been going on for long is still good."""
    required = request.app.state.settings.token_required
    if token := presented_token(request, cookie_too=required):
        try:
            await to_thread.run_sync(identify, request.app.state.database, token, required)
        except (HTTPException, UnavailableError):
            return False
    return True


def presented_token(request: Request, *, cookie_too: bool) -> str | None:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip()
    return request.cookies.get(COOKIE) if cookie_too else None


def nobody(token_required: bool) -> Caller:
    """Return the caller that a request without a token is."""
    return Caller(name=None, role=None, token_required=True) if token_required else _LOCAL_CALLER


def identify(database: Database, token: str, token_required: bool) -> Caller:
    with database.read() as session:
        row = tokens.valid(session, token)
    if row is None:
        raise _unauthorized("The token is unknown, or was revoked.")
    return Caller.model_validate(
        {"name": row.name, "role": row.role, "token_required": token_required}
    )


def require(caller: Caller, role: Role, what: str = "This") -> None:
    if caller.role is None:
        raise _unauthorized(
            "A token is needed: send the header `Authorization: Bearer TOKEN`, or set "
            "HALFWAVE_TOKEN for the command line and the Python client."
        )
    if not caller.may(role):
        raise HTTPException(
            403, f"{what} needs the role {role}, and the token {caller.name!r} has {caller.role}."
        )


def _unauthorized(detail: str) -> HTTPException:
    return HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})


def _check_origin(request: Request) -> None:
    """Refuse what another site's page sends through the user's browser."""
    origin = request.headers.get("origin")
    host = request.headers.get("host", "").lower()
    if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
        raise HTTPException(
            403, "The request's Origin is another site, which may not use this one."
        )
    foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
    if foreign and request.headers.get("sec-fetch-dest") != "document":  # links are fine
        raise HTTPException(403, "The request came from another site's page.")


def _check_local(request: Request) -> None:
    """Refuse a name that was pointed at this machine, and a proxy that opens it to others."""
    try:
        host = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
    except ValueError:
        host = ""
    if not is_loopback(host) or any(name in request.headers for name in _PROXY_HEADERS):
        raise HTTPException(
            403,
            "The request has a foreign Host, or came through a proxy. Without tokens the service "
            "answers only this machine, as localhost or 127.0.0.1. To open it to others, start it "
            "with --require-token.",
        )
