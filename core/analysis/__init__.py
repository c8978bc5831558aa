"""The whole analysis of a thru with one line, or with a kit of several."""

from ..multiline import LineStandard
from ..results import Analysis, CriticalBand, StandardFit
from ..settings import AnalysisSettings
from ._analyze import analyze, analyze_kit, esf_curves
from ._assess import assess as assess
from ._assess import band_notes as band_notes
from ._between_bands import NOTICEABLE_GAIN as NOTICEABLE_GAIN

__all__ = [
    "Analysis",
    "AnalysisSettings",
    "CriticalBand",
    "LineStandard",
    "StandardFit",
    "analyze",
    "analyze_kit",
    "esf_curves",
]
