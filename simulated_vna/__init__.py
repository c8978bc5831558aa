"""A physical bench behind a TCP SCPI server."""

from .bench import Bench

__all__ = ["Bench"]
