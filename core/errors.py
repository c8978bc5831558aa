"""The root of halfwave's error tree. Every message names the cause in a user's words."""


class HalfwaveError(Exception):
    """Anything that halfwave refuses or fails at for a reason that it can name."""


class InputError(HalfwaveError, ValueError):
    """Data or a setting that cannot give a trustworthy result."""


class FileFormatError(InputError):
    """A file that is damaged, ambiguous, or holds no two-port sweep."""


class LimitError(InputError):
    """Input that is larger than a stated limit."""


class GridMismatchError(InputError):
    """Sweeps that do not share enough frequencies to be used together."""
