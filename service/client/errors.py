"""What the client raises."""

from ...core.errors import HalfwaveError
from ..models.instruments import Job


class ClientError(HalfwaveError):
    """Any failure of a call to the service."""


class UnreachableError(ClientError):
    """No answer came. A change that was being sent may or may not have been made."""


class ApiError(ClientError):
    """The service refused. The message is its own, and `status` the HTTP status."""

    def __init__(self, detail: str, status: int) -> None:
        super().__init__(detail)
        self.status = status


class JobError(ClientError):
    """A capture or a run failed or was cancelled. `job` is as it ended."""

    def __init__(self, message: str, job: Job) -> None:
        super().__init__(message)
        self.job = job


class WaitTimeoutError(JobError, TimeoutError):
    """A job had not ended in time. It goes on; `job` is as it was last seen."""
