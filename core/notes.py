"""A warning with a code, so that a program need not read its sentence."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, TypeAlias

import numpy as np

from .arrays import BoolArray, FloatArray

__all__ = ["Note"]

Span: TypeAlias = tuple[float, float]
EVERYWHERE: tuple[Span, ...] = ((0.0, np.inf),)
# The code of a sentence that came without one, such as those stored by the first release.
UNCODED = "other"
_HIGHEST_HZ = 1e300


class Note(str):
    """One of a result's `warnings`. It is the sentence itself, and has more to it.

    Attributes
    ----------
    code
        What kind of thing it says. Codes stay as they are, while sentences may be reworded.
    distrust_hz
        The ranges, ends included, that cannot be trusted because of it, whatever their error
        bound. Such a note becomes the verdict's reason there, so it should say what to do.
    """

    code: str
    distrust_hz: tuple[Span, ...]

    def __new__(cls, code: str, text: str, distrust_hz: Iterable[Span] = ()) -> Self:
        note = super().__new__(cls, text)
        note.code, note.distrust_hz = code, tuple(distrust_hz)
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (self.code, self.text, self.distrust_hz)

    @property
    def text(self) -> str:
        return str.__str__(self)

    def about(self, subject: str) -> "Note":
        """Return the note with its subject in front, as in "Line a: …"."""
        return Note(self.code, f"{subject}: {self}", self.distrust_hz)

    def to_dict(self) -> dict[str, Any]:
        """Return it as JSON, which has no infinity."""
        spans = [[low, min(high, _HIGHEST_HZ)] for low, high in self.distrust_hz]
        return {"code": self.code, "text": self.text, "distrust_hz": spans}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        spans = [(float(low), float(high)) for low, high in stored["distrust_hz"]]
        return cls(str(stored["code"]), str(stored["text"]), spans)

    def distrusts(self, frequency_hz: FloatArray) -> BoolArray:
        return within(frequency_hz, self.distrust_hz)


def coded(code: str, sentences: Iterable[str]) -> list[Note]:
    """Give a code to each sentence that has none."""
    return [each if isinstance(each, Note) else Note(code, each) for each in sentences]


def runs(mask: BoolArray) -> list[tuple[int, int]]:
    """Return the first and last index of each stretch of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [(first, stop - 1) for first, stop in zip(edges[::2], edges[1::2], strict=True)]


def spans(frequency_hz: FloatArray, mask: BoolArray) -> tuple[Span, ...]:
    """Return the first and last frequency of each stretch of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    low_hz, high_hz = frequency_hz[edges[::2]].tolist(), frequency_hz[edges[1::2] - 1].tolist()
    return tuple(zip(low_hz, high_hz, strict=True))


def within(frequency_hz: FloatArray, spans_hz: Sequence[Sequence[float]]) -> BoolArray:
    """Return the points, of a rising grid, that lie in any of the ranges."""
    low_hz, high_hz = np.reshape(np.array(spans_hz, dtype=float), (-1, 2)).T
    size = frequency_hz.size + 1
    opened = np.bincount(np.searchsorted(frequency_hz, low_hz), minlength=size)
    closed = np.bincount(np.searchsorted(frequency_hz, high_hz, side="right"), minlength=size)
    return np.cumsum(opened - closed)[:-1] > 0
