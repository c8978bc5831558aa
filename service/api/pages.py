"""Routes for the dashboard and the API's reference. They load nothing from another host."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

from .. import dashboard
from ..errors import NotFoundError

router = APIRouter(include_in_schema=False)

# Plotly and Swagger UI write style attributes, and Plotly saves a picture through a blob.
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    # The browser asks each time, so an upgrade never leaves it with a mix of old and new modules.
    "Cache-Control": "no-cache",
}


@router.get("/")
def get_dashboard(request: Request) -> Response:
    return get_file("index.html", request)


@router.get("/docs")
def get_reference(request: Request) -> Response:
    return get_file("docs.html", request)


@router.get("/static/{address:path}")
def get_file(address: str, request: Request) -> Response:
    path = dashboard.files().get(address)
    if path is None:
        raise NotFoundError(f"The dashboard has no file {address[:200]!r}.")
    media_type = dashboard.MEDIA_TYPES[path.suffix]
    response = FileResponse(path, headers=_HEADERS, media_type=media_type, stat_result=path.stat())
    if request.headers.get("if-none-match") == response.headers["etag"]:
        return Response(status_code=304, headers=_HEADERS | {"ETag": response.headers["etag"]})
    return response
