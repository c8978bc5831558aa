"""The mark that takes a fixture, a standard or an instrument out of use."""

import shlex
from datetime import datetime

from sqlalchemy.orm import Mapped

from .base import now


class Retirable:
    retired_at: Mapped[datetime | None]

    @property
    def retired(self) -> bool:
        return self.retired_at is not None

    @retired.setter
    def retired(self, retired: bool) -> None:
        self.retired_at = (self.retired_at or now()) if retired else None


def refusal(kind: str, *names: str) -> str:
    """Say that something is retired, and how to bring it back. A standard's fixture comes first."""
    command = shlex.join(["halfwave", "retire", kind, *names, "--undo"])
    return (
        f"{kind.capitalize()} {names[-1]!r} is retired, so it takes no sweeps. To bring it back, "
        f'run `{command}`, or PATCH it with {{"retired": false}}.'
    )
