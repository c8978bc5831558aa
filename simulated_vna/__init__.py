"""A physical bench behind a TCP SCPI server."""

from .bench import Bench
from .faults import FAULTS
from .vna import MODELS, SimulatedVna

__all__ = ["FAULTS", "MODELS", "Bench", "SimulatedVna"]
