"""An analysis as it is stored: its `summary()`, and what of its `curves()` must be kept."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ._numerics import quiet
from .arrays import BoolArray, FloatArray
from .errors import InputError
from .flags import trusted
from .gamma import effective_permittivity
from .notes import UNCODED, within
from .settings import DEFAULT_SETTINGS
from .units import DB_PER_NEPER
from .verdict import NOT_BOUNDED, Verdict

Curves: TypeAlias = Mapping[str, FloatArray]
Summary: TypeAlias = Mapping[str, Any]

WHOLE_CURVES = {"flags": np.int64, "trusted": np.bool_}
# In the order of `Analysis.curves()`, which is that of a table's columns.
_FIRST_CURVES = (
    *("frequency_hz", "alpha_np_per_m", "beta_rad_per_m", "er_eff", "loss_db_per_m"),
    *("alpha_smooth_np_per_m", "beta_smooth_rad_per_m", "er_eff_smooth", "loss_smooth_db_per_m"),
    *("alpha_u95_np_per_m", "beta_u95_rad_per_m", "er_eff_u95", "loss_u95_db_per_m"),
    *("esf_alpha_per_m", "esf_beta_per_m", "repeatability", "sensitivity", "flags"),
)
# What the first release did not store, but for `trusted`.
_LATER_CURVES = (
    "alpha_error_np_per_m",
    "alpha_smooth_error_np_per_m",
    "alpha_error_noise_np_per_m",
    "alpha_error_reconnection_np_per_m",
    "alpha_error_standards_np_per_m",
    "alpha_error_length_np_per_m",
    "reflection_repeatability",
)
_DERIVED = ("er_eff", "loss_db_per_m", "er_eff_smooth", "loss_smooth_db_per_m", "loss_u95_db_per_m")
_RAW_OF_SMOOTH = {
    "alpha_smooth_np_per_m": "alpha_np_per_m",
    "beta_smooth_rad_per_m": "beta_rad_per_m",
}
# These say how far γ can be trusted, and are themselves known to a few per cent at best.
_ESTIMATES = (
    *("alpha_u95_np_per_m", "beta_u95_rad_per_m", "er_eff_u95"),
    *("esf_alpha_per_m", "esf_beta_per_m", "repeatability", "sensitivity"),
    *_LATER_CURVES,
)
# Without the lower half of its bits a double keeps its range, and is within 2⁻²⁰ < 10⁻⁶ of itself.
_LOWER_HALF = np.uint64(2**32 - 1)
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


@quiet
def derived_curves(curves: Curves) -> dict[str, FloatArray]:
    """Return the curves that follow from frequency, from γ raw and repaired, and from α's u95."""

    def er_eff(alpha: str, beta: str) -> FloatArray:
        gamma_per_m = curves[alpha].astype(np.complex128)
        gamma_per_m.imag = curves[beta]
        return effective_permittivity(curves["frequency_hz"], gamma_per_m)

    derived = {
        "er_eff": er_eff("alpha_np_per_m", "beta_rad_per_m"),
        "loss_db_per_m": curves["alpha_np_per_m"] * DB_PER_NEPER,
        "er_eff_smooth": er_eff("alpha_smooth_np_per_m", "beta_smooth_rad_per_m"),
        "loss_smooth_db_per_m": curves["alpha_smooth_np_per_m"] * DB_PER_NEPER,
        "loss_u95_db_per_m": curves["alpha_u95_np_per_m"] * DB_PER_NEPER,
    }
    return {name: np.where(np.isfinite(curve), curve, np.nan) for name, curve in derived.items()}


def curves_to_store(curves: Curves) -> dict[str, FloatArray]:
    """Return what `current_curves` needs to give back an analysis's curves.

    Estimates and bounds come back up to a millionth further from zero, and all else exactly.
    """
    kept = {name: curve for name, curve in curves.items() if name not in _DERIVED}
    for smooth, raw in _RAW_OF_SMOOTH.items():
        if kept[smooth].tobytes() == kept[raw].tobytes():
            del kept[smooth]
    bits = np.array([kept[name] for name in _ESTIMATES], np.float64).view(np.uint64)
    # One value throughout, such as a declared ρ, takes no room as it is.
    varying = (bits != bits[:, :1]).any(axis=1)
    bits[varying] = (bits[varying] + _LOWER_HALF) & ~_LOWER_HALF
    return kept | dict(zip(_ESTIMATES, bits.view(np.float64), strict=True))


def current_curves(stored: Curves) -> dict[str, Any]:
    """Return curves that any release stored, in the form of this one."""
    size = stored["frequency_hz"].size
    curves = {smooth: stored[raw] for smooth, raw in _RAW_OF_SMOOTH.items()} | dict(stored)
    if not all(name in curves for name in _DERIVED):
        curves |= derived_curves(curves)
    curves |= {name: np.full(size, np.nan) for name in _LATER_CURVES if name not in curves}
    curves |= {n: curves.get(n, np.zeros(size)).astype(kind) for n, kind in WHOLE_CURVES.items()}
    return {name: curves[name] for name in (*_FIRST_CURVES, "trusted", *_LATER_CURVES)} | curves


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
