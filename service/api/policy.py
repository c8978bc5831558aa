"""The role that each request needs."""

import re

from ..models.access import Role

_READING = ("GET", "HEAD")
_OPERATED = "fixtures|sweeps|analyses|analyze|captures|runs|schedules|alerts|silences"
# For `?with_data=true`, whatever the route itself needs.
DELETING_DATA: Role = "admin"

# The first that matches holds. None is open to all: it carries no data of the lab's.
_POLICY: tuple[tuple[str, Role | None], ...] = (
    (r"\w+ /api/v1/session", None),
    (r"\w+ /api/v1/(notifiers|changes)(/.*)?", "admin"),
    (r"GET /(api/|metrics).*", "read"),
    (r"GET .*", None),
    (r"POST /api/v1/plans", "read"),
    (r"POST /api/v1/instruments/[^/]+/checks", "operate"),
    (rf"\w+ /api/v1/({_OPERATED})(/.*)?", "operate"),
)


def role_needed(method: str, path: str) -> Role | None:
    """Return the least role for a request. A change that is not listed needs `admin`."""
    request = f"{'GET' if method in _READING else method} {path}"
    for pattern, role in _POLICY:
        if re.fullmatch(pattern, request, re.DOTALL):
            return role
    return "admin"
