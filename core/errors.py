"""The root of halfwave's error tree. Every message names the cause in a user's words."""

from typing import Any


class HalfwaveError(Exception):
    """Anything that halfwave refuses or fails at for a reason that it can name.

    Examples
    --------
    >>> import halfwave
    >>> try:
    ...     halfwave.analyze("thru.s2p", "line.s2p", "25")
    ... except halfwave.HalfwaveError as error:
    ...     print(error)
    The length '25' needs a unit, as in 15mm, 200um, 1.5cm, 590mil or 2in.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        """Let an error cross between processes, whatever its constructor takes."""
        return _rebuilt, (type(self), self.args), vars(self)


def _rebuilt(kind: type[HalfwaveError], args: tuple[Any, ...]) -> HalfwaveError:
    error = kind.__new__(kind)
    error.args = args
    return error


class InputError(HalfwaveError, ValueError):
    """Data or a setting that cannot give a trustworthy result."""


class FileFormatError(InputError):
    """A file that is damaged, ambiguous, or holds no two-port sweep."""


class LimitError(InputError):
    """Input that is larger than a stated limit."""


class GridMismatchError(InputError):
    """Sweeps that do not share enough frequencies to be used together."""
