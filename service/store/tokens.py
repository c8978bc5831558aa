"""Access tokens. Only their hashes are kept; being random, they need no slow hash."""

import secrets
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Mapped, Session, mapped_column

from ..models.access import Role
from . import lookup
from .base import Record, now
from .blobs import digest


class TokenRow(Record):
    __tablename__ = "tokens"

    # A revoked token keeps its name, so that the record of changes stays unambiguous.
    name: Mapped[str] = mapped_column(unique=True)
    role: Mapped[str]
    sha256: Mapped[str] = mapped_column(unique=True)
    revoked_at: Mapped[datetime | None]


def create(session: Session, name: str, role: Role) -> str:
    """Add a token and return it. This is the only time that it is known."""
    token = f"hw_{secrets.token_urlsafe(32)}"
    row = TokenRow(name=name, role=role, sha256=digest(token.encode()))
    lookup.insert(session, row, f"The name {name!r} is taken, by a token in use or a revoked one.")
    return token


def revoke(session: Session, name: str) -> None:
    missing = f"There is no token named {name!r}."
    row = lookup.one(session, TokenRow, TokenRow.name == name, missing, lock=True)
    row.revoked_at = row.revoked_at or now()


def all_of(session: Session) -> list[TokenRow]:
    return list(session.scalars(select(TokenRow).order_by(TokenRow.seq)))


def valid(session: Session, token: str) -> TokenRow | None:
    matches = TokenRow.sha256 == digest(token.encode())
    return session.scalar(select(TokenRow).where(matches, TokenRow.revoked_at.is_(None)))
