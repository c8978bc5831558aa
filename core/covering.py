"""A released import path of `planning.covering_lengths`."""

from .planning import covering_lengths

__all__ = ["covering_lengths"]
