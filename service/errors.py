"""What the service adds to the error tree. `api.problems` maps each to a status code."""

from ..core.errors import HalfwaveError


class NotFoundError(HalfwaveError):
    """The request names something that does not exist."""


class ConflictError(HalfwaveError):
    """The request is sound, but clashes with what is stored or running."""


class UnavailableError(HalfwaveError):
    """The database cannot be used at present. Nothing was changed; try again."""


class CorruptDataError(HalfwaveError):
    """Stored bytes no longer match their checksum."""


class StartupError(HalfwaveError):
    """The service cannot start as it was asked to."""
