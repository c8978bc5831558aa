"""The record that a capture returns: a two-port sweep, or a four-port."""

from typing import TypeAlias

import numpy as np

from ..core.arrays import ComplexArray, FloatArray
from ..core.mixed_mode import FourPort
from ..core.sweep import Sweep, SwitchTerms

Captured: TypeAlias = Sweep | FourPort


def has_switch_terms(captured: Captured) -> bool:
    return isinstance(captured, Sweep) and captured.switch_terms is not None


def in_rising_order(axis: FloatArray, s: ComplexArray, terms: list[ComplexArray]) -> Captured:
    """Return the data, sorted and without repeats: segments may overlap, or run downwards."""
    frequency_hz, first = np.unique(axis, return_index=True)
    repeats = axis.size - first.size
    warning = f"{repeats} point(s) repeat an earlier frequency of the sweep, and were left out."
    warnings = (warning,) if repeats else ()
    if s.shape[1] == 4:
        return FourPort(frequency_hz, s[first], warnings=warnings)
    switch_terms = SwitchTerms(terms[0][first], terms[1][first]) if terms else None
    return Sweep(frequency_hz, s[first], switch_terms=switch_terms, warnings=warnings)
