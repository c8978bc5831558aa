"""Who may do what, and who did."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from .common import Input, Output

Role = Literal["read", "operate", "admin"]
ROLES: tuple[Role, ...] = ("read", "operate", "admin")


class SignIn(Input):
    token: str = Field(pattern=r"^\s*[!-~]+\s*$", max_length=200, repr=False)


class Caller(Output):
    name: str | None = Field(description="The token's name; null before signing in.")
    role: Role | None
    token_required: bool

    def may(self, role: Role) -> bool:
        return self.role is not None and ROLES.index(self.role) >= ROLES.index(role)


class Change(Output):
    id: str
    created_at: datetime
    actor: str
    action: str = Field(description="The request's method and path, or the command.")
    events: list[dict[str, Any]] = Field(description="What it changed.")
