"""Every check of whether the standards' data are a true measurement of a line."""

from collections.abc import Sequence

from ..gamma import Propagation
from ..notes import Note, coded
from ..sweep import Sweep
from ._reciprocity import doubt_switch_terms


def doubt_data(
    standards: Sequence[Sweep], names: Sequence[str], pairs: Sequence[Propagation]
) -> list[Note]:
    """Return what speaks against the standards, thru first, given each line solved against it."""
    return coded("switch_terms", doubt_switch_terms(standards))
