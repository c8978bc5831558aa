"""Read an analysis from its `curves()` and `summary()`, which is the form that is stored."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from .arrays import BoolArray, FloatArray
from .errors import InputError
from .flags import trusted
from .notes import within

Curves: TypeAlias = Mapping[str, FloatArray]
Summary: TypeAlias = Mapping[str, Any]


def require_plausible(summary: Summary, purpose: str) -> None:
    if not summary["plausible"]:
        raise InputError(f"The sweeps cannot be used for {purpose}. {summary['warnings'][0]}")


def sound_points(curves: Curves) -> BoolArray:
    """Return the points that have a γ, and that no flag sets aside."""
    present = np.isfinite(curves["alpha_np_per_m"] + curves["beta_rad_per_m"])
    return present & trusted(curves["flags"].astype(np.uint8))


def in_bands(frequency_hz: FloatArray, bands: Iterable[Mapping[str, Any]]) -> BoolArray:
    """Return the points, of a rising grid, inside a critical band that no other line covers."""
    return within(frequency_hz, [(b["low_hz"], b["high_hz"]) for b in bands if not b["covered_by"]])
