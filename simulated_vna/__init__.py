"""A physical bench behind a TCP SCPI server."""

from .bench import Bench
from .faults import FAULTS
from .pair_bench import PairBench
from .vna import MODELS, SimulatedVna

__all__ = ["FAULTS", "MODELS", "Bench", "PairBench", "SimulatedVna"]
