"""Read an analysis from its `curves()` and `summary()`, which is the form that is stored."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from .arrays import BoolArray, FloatArray
from .errors import InputError
from .flags import trusted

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
    inside = np.zeros(frequency_hz.size, dtype=bool)
    for band in bands:
        if not band["covered_by"]:
            start = np.searchsorted(frequency_hz, band["low_hz"])
            inside[start : np.searchsorted(frequency_hz, band["high_hz"], side="right")] = True
    return inside


def runs(mask: BoolArray) -> list[tuple[int, int]]:
    """Return the first and last index of each stretch of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [(first, stop - 1) for first, stop in zip(edges[::2], edges[1::2], strict=True)]
