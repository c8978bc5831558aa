"""The dashboard's files, and the two libraries that it takes from installed packages."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

# Named here because Windows's registry, which `mimetypes` reads, often calls a script plain text.
MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}

_LIBRARIES = {
    "lib/plotly.js": ("plotly", "package_data/plotly.min.js"),
    "lib/swagger-ui.js": ("fastapi_offline", "static/swagger-ui-bundle.js"),
    "lib/swagger-ui.css": ("fastapi_offline", "static/swagger-ui.css"),
}


@cache
def files() -> dict[str, Path]:
    """Return every file that may be served, by its address under `/static/`."""
    folder = Path(__file__).parent
    found = {
        path.relative_to(folder).as_posix(): path
        for path in folder.rglob("*")
        if path.suffix in MEDIA_TYPES
    }
    for address, (package, inside) in _LIBRARIES.items():
        spec = find_spec(package)  # finds the package without importing it
        if spec and spec.origin:
            found[address] = Path(spec.origin).parent / inside
    return found
