"""Read an analysis from its `curves()` and `summary()`, which is the form that is stored."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from .arrays import BoolArray, FloatArray
from .errors import InputError
from .flags import trusted
from .notes import UNCODED, within
from .settings import DEFAULT_SETTINGS
from .verdict import NOT_BOUNDED, Verdict

Curves: TypeAlias = Mapping[str, FloatArray]
Summary: TypeAlias = Mapping[str, Any]

WHOLE_CURVES = {"flags": np.int64, "trusted": np.bool_}
# What the first release did not store.
_LATER_CURVES = (
    "alpha_error_np_per_m",
    "alpha_smooth_error_np_per_m",
    "alpha_error_noise_np_per_m",
    "alpha_error_reconnection_np_per_m",
    "alpha_error_standards_np_per_m",
    "alpha_error_length_np_per_m",
    "reflection_repeatability",
)
_LATER_OF_BANDS = {
    "error_share": None,
    "reconnection_share": None,
    "trusted": None,
    "reflection_repeatability": None,
    "quiet": False,
    "wear": None,
    "suggested_length_m": None,
}


def current_summary(summary: Summary) -> Summary:
    """Return a summary that any release stored, in the form of this one."""
    if "verdict" in summary:
        return summary
    verdict = NOT_BOUNDED
    if not summary["plausible"]:
        verdict = Verdict(state="critical", summary=summary["warnings"][0], cause="implausible")
    bands = {
        name: [band | _LATER_OF_BANDS | {"state": "unknown"} for band in summary[name]]
        for name in ("critical", "zero_bands")
    }
    return {
        **summary,
        **bands,
        "verdict": verdict.to_dict(),
        "tolerance": DEFAULT_SETTINGS.tolerance,
        "notes": [{"code": UNCODED, "text": text} for text in summary["warnings"]],
    }


def current_curves(curves: Curves) -> dict[str, Any]:
    """Return curves that any release stored, in the form of this one."""
    size = curves["frequency_hz"].size
    lacking = {name: np.full(size, np.nan) for name in _LATER_CURVES if name not in curves}
    whole = {n: curves.get(n, np.zeros(size)).astype(kind) for n, kind in WHOLE_CURVES.items()}
    return {**curves, **lacking, **whole}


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
