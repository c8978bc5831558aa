"""The last step, for a pair and for a kit alike: the fields that say how far to trust a result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._connections import Connections
from .._numerics import finite_or_none
from ..arrays import ComplexArray, FloatArray
from ..bands import HALF_WIDTH_RAD
from ..flags import FlagArray, PointFlag, trusted
from ..notes import Note
from ..repeatability import reflection_repeatability
from ..results import CriticalBand
from ..settings import AnalysisSettings
from ._assess import Assessment, band_notes
from ._bound import Bound
from ._evidence import Evidence
from ._judge import judge


@dataclass(frozen=True, eq=False)
class Solved:
    frequency_hz: FloatArray
    gamma_per_m: ComplexArray
    repaired_per_m: ComplexArray
    flags: FlagArray
    length_m: float
    plausible: bool


def conclude(
    solved: Solved,
    bound: Bound,
    lines: Mapping[Any, Assessment],
    bands: Sequence[CriticalBand],
    connections: Sequence[Connections],
    notes: Sequence[Note],
    thru_length_m: float,
    settings: AnalysisSettings,
) -> dict[str, Any]:
    """Return fields of `Analysis`. `lines` is by name, which is None for the line of a pair."""
    source = next(iter(lines.values())).source
    repeated = [standard.sweeps for standard in connections if len(standard) > 1]
    reflection = np.full(solved.flags.size, np.nan)
    if repeated:
        reflection = reflection_repeatability(repeated)
    phase = np.max([line.bands.phase for line in lines.values()], axis=0)
    evidence = Evidence(
        frequency_hz=solved.frequency_hz,
        alpha=solved.gamma_per_m.real,
        repaired=solved.repaired_per_m.real,
        bound=bound,
        length_m=solved.length_m,
        thru_length_m=thru_length_m,
        line_lengths_m={name: line.length_m for name, line in lines.items()},
        sound=trusted(solved.flags),
        counted=solved.flags & np.uint8(PointFlag.AMBIGUOUS_TURNS) == 0,
        low=~(phase > HALF_WIDTH_RAD),
        clear=np.any([line.bands.member < 0 for line in lines.values()], axis=0),
        bands=bands,
        notes=notes,
        plausible=solved.plausible,
        repeated=bool(repeated),
        shown=source != "declared" or len(lines) > 1,
    )
    good, bands, verdict = judge(evidence, settings)
    notes, peaks = list(notes), {}
    for name, line in lines.items():
        peaks[name] = dict(zip(line.bands.order.tolist(), line.bands.peak(reflection), strict=True))
        quiet = {band.order for band in bands if band.line == name and band.quiet}
        found = band_notes(line, quiet)
        notes += found if name is None else [note.about(f"Line {name}") for note in found]
    bands = [
        replace(band, reflection_repeatability=finite_or_none(peaks[band.line][band.order]))
        for band in bands
    ]
    return split_bands(bands) | {
        "verdict": verdict,
        "trusted": good,
        "tolerance": settings.tolerance,
        "alpha_error_np_per_m": bound.total,
        "alpha_smooth_error_np_per_m": bound.repaired,
        "alpha_error_noise_np_per_m": bound.noise,
        "alpha_error_reconnection_np_per_m": bound.reconnection,
        "alpha_error_standards_np_per_m": bound.standards,
        "alpha_error_length_np_per_m": bound.length,
        "reflection_repeatability": reflection,
        "flags": solved.flags,
        "repeatability_source": source,
        "threshold": settings.threshold,
        "length_m": solved.length_m,
        "thru_connections": len(connections[0]),
        "line_connections": min(len(standard) for standard in connections[1:]),
        "plausible": solved.plausible,
        "warnings": tuple(notes),
    }


def split_bands(bands: Sequence[CriticalBand]) -> dict[str, Any]:
    return {
        "critical": tuple(band for band in bands if band.order > 0),
        "zero_bands": tuple(band for band in bands if band.order == 0),
    }
