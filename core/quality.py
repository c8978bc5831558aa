"""Passivity and reciprocity grades of IEEE 370, by scikit-rf's frequency-domain metrics."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from ._numerics import quiet
from .arrays import FloatArray
from .errors import InputError
from .sweep import SweepLike, as_sweep

Grade: TypeAlias = Literal["good", "acceptable", "inconclusive", "poor"]


@dataclass(frozen=True, kw_only=True)
class Metric:
    """One metric. `worst` is the largest singular value of S, or the largest |S21 − S12|."""

    percent: float
    grade: Grade
    worst: float
    worst_frequency_hz: float


@dataclass(frozen=True, kw_only=True)
class Quality:
    """The grades of a sweep, over the `points` that have values."""

    passivity: Metric
    reciprocity: Metric
    points: int
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the grades as plain JSON types."""
        return asdict(self) | {"warnings": list(self.warnings)}


@quiet
def grade_sweep(sweep: SweepLike) -> Quality:
    """Return PQMi and RQMi of a sweep, after taking out any switch terms.

    They judge the measurement only where the network is known to be passive and reciprocal: an
    amplifier that was measured perfectly grades as poor.
    """
    from skrf.calibration.deembedding import IEEEP370_FD_QM

    sweep, warnings = as_sweep(sweep), []
    if sweep.switch_terms is not None:
        warnings.append(
            "The sweep has switch terms, so it is raw: these grades describe the analyzer's test "
            "set too. De-embed it, and grade the result."
        )
    sweep = sweep.corrected()
    present = np.isfinite(sweep.s.sum(axis=(1, 2)))
    if not present.any():
        raise InputError("No point of the sweep has all four S-parameters, so it cannot be graded.")
    if not present.all():
        warnings.append(
            f"Left out {np.sum(~present):,} of {len(sweep):,} points that lack a value."
        )
        sweep = sweep.select(present)
    metrics = IEEEP370_FD_QM()
    found = metrics.check_se_quality(sweep.to_network())
    return Quality(
        passivity=_metric(found["passivity"], metrics.PM, sweep.frequency_hz),
        reciprocity=_metric(found["reciprocity"], metrics.RM, sweep.frequency_hz),
        points=len(sweep),
        warnings=tuple(warnings),
    )


def _metric(found: dict[str, Any], each: FloatArray, frequency_hz: FloatArray) -> Metric:
    worst = int(np.argmax(each))
    return Metric(
        percent=float(found["value"]),
        grade=found["evaluation"],
        worst=float(each[worst]),
        worst_frequency_hz=float(frequency_hz[worst]),
    )
