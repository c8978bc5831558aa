"""What can go wrong between halfwave and an instrument."""

from ..core.errors import HalfwaveError
from ..core.mixed_mode import FourPort
from ..core.sweep import Sweep


class DriverError(HalfwaveError):
    """A failure at an instrument. The message names it, the command, and what to try."""


class InstrumentConnectionError(DriverError):
    """The instrument cannot be reached, or it dropped the connection."""


class InstrumentTimeoutError(DriverError):
    """A reply or a sweep did not finish before its deadline."""


class InstrumentRefusalError(DriverError):
    """The instrument reported an error, or is in no state to measure what was asked."""


class BadDataError(DriverError):
    """A reply that is cut short, malformed, stale, or marked as missing."""


class CaptureCancelledError(DriverError):
    """The caller asked for the capture to stop."""


class RestoreError(DriverError):
    """The operator's set-up could not be put back. Sweeps that were already taken are good.

    `sweep` is the last of them, if there is one; with four ports it is in `four_port`.
    """

    sweep: Sweep | None = None
    four_port: FourPort | None = None
