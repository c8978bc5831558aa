"""TRL and multiline TRL: take the fixture out of a device's sweep."""

from ._calibration import MAX_CALIBRATED_POINTS as MAX_CALIBRATED_POINTS
from ._calibration import Calibration, Deembedded, TrlOptions, calibrate
from ._doubts import UnreliableBand

__all__ = ["Calibration", "Deembedded", "TrlOptions", "UnreliableBand", "calibrate"]
