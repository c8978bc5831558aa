"""Attach switch terms, read from their own files, to a raw sweep."""

from dataclasses import replace

import numpy as np

from ..arrays import ComplexArray
from ..errors import FileFormatError
from ..grids import align
from ..sweep import Sweep, SwitchTerms
from ._contents import Contents
from ._points import sound_points
from ._two_port import choose_ports, is_blank

# An idle port is a termination: it reflects far less than a line transmits.
_HIGHEST_TYPICAL_TERM = 0.7


def one_term(contents: Contents) -> Sweep:
    """Return the term of a one-port file, as S21 and S12 of a sweep."""
    if len(contents.s) != 1 or contents.modes:
        raise FileFormatError(
            f"The file holds {len(contents.ports)} ports, but each of two switch-term files "
            f"needs one. Give a two-port file alone."
        )
    (term,) = contents.s.values()
    return _carrier(contents, term, term)


def both_terms(contents: Contents, ports: tuple[int, int] | None) -> Sweep:
    """Return a two-port file's terms: the forward one is its S21, the reverse one its S12."""
    if len(contents.ports) == 1:
        raise FileFormatError(
            "The file holds one switch term. Give two one-port files, forward and then reverse, "
            "or one two-port file."
        )
    first, second = choose_ports(contents, ports if len(contents.ports) > 2 else None)
    forward, reverse = contents.s.get((second, first)), contents.s.get((first, second))
    diagonal = not all(is_blank(contents.s.get((port, port))) for port in (first, second))
    if forward is None or reverse is None or (diagonal and is_blank(forward * reverse)):
        raise FileFormatError(
            "A two-port file of switch terms needs the forward term as S21 and the reverse term "
            "as S12. Terms in S11 and S22 could be either way round: save them as one-port files."
        )
    if diagonal:
        if np.median(np.nan_to_num(np.abs(forward))) > _HIGHEST_TYPICAL_TERM:
            raise FileFormatError("The file looks like a measured standard, not like switch terms.")
        contents.warnings.append("S21 was taken as the forward term and S12 as the reverse one.")
    return _carrier(contents, forward, reverse)


def attach(sweep: Sweep, forward: Sweep, reverse: Sweep, *, interpolate: bool) -> Sweep:
    # A switch term is a ratio of two receivers, so the reference in its file means nothing.
    carriers = [replace(c, reference_ohm=sweep.reference_ohm) for c in (forward, reverse)]
    names = ["the sweep", "the switch-term data", "the switch-term data"]
    (sweep, forward, reverse), notes = align(
        [sweep, *carriers], interpolate=interpolate, names=names
    )
    notes += [f"Switch terms: {warning}" for warning in (*forward.warnings, *reverse.warnings)]
    if forward.s21.any() and np.array_equal(forward.s21, reverse.s12):
        notes.append(
            "The forward and reverse switch terms are the same, as if one was given twice."
        )
    return replace(
        sweep,
        switch_terms=SwitchTerms(forward.s21, reverse.s12),
        warnings=tuple(dict.fromkeys([*sweep.warnings, *notes])),
    )


def _carrier(contents: Contents, forward: ComplexArray, reverse: ComplexArray) -> Sweep:
    frequency_hz, terms = sound_points(contents, np.column_stack([forward, reverse]))
    s = np.zeros((frequency_hz.size, 2, 2), np.complex128)
    s[:, 1, 0], s[:, 0, 1] = terms.T
    return Sweep(frequency_hz, s, warnings=tuple(contents.warnings))
