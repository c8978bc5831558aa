"""The replies that are more than a value."""

from collections.abc import Callable
from dataclasses import dataclass

from ...core.arrays import FloatArray


@dataclass(frozen=True)
class Data:
    """A reply of many numbers, one row per point. `as_text` overrides the data format."""

    rows: FloatArray
    is_trace: bool = True
    as_text: Callable[[FloatArray], str] | None = None


@dataclass(frozen=True)
class WhenSwept:
    """A reply, or just the next command, that must wait for the awaited sweeps.

    Unless it `blocks`, the rest of the message runs meanwhile, and is answered first.
    """

    reply: str | None = None
    blocks: bool = True
