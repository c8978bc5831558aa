"""Every check of whether the standards' data are a true measurement of a line."""

from collections.abc import Sequence

from ..gamma import Propagation
from ..notes import Note, coded
from ..sweep import Sweep
from ._gating import doubt_gating
from ._loss_shape import doubt_flat_loss, doubt_negative_er_eff
from ._reciprocity import doubt_switch_terms
from ._unmeasured import doubt_reflections


def doubt_data(
    standards: Sequence[Sweep], names: Sequence[str], pairs: Sequence[Propagation]
) -> list[Note]:
    """Return what speaks against the standards, thru first, given each line solved against it."""
    notes = coded("switch_terms", doubt_switch_terms(standards))
    solved = [
        (name, line, pair)
        for name, line, pair in zip(names[1:], standards[1:], pairs, strict=True)
        if pair.plausible
    ]
    if not solved:
        return notes
    notes += doubt_reflections(standards[0], names[0], solved)
    # The longest line shows a gate best, and a gate's edges would pass for other faults.
    _, line, pair = max(solved, key=lambda entry: entry[2].length_m)
    gated = doubt_gating(standards[0], line, pair)
    for name, _, pair in solved:
        sound = pair.trusted & ~gated[0].distrusts(pair.frequency_hz) if gated else pair.trusted
        notes += doubt_flat_loss(pair, sound, name) + doubt_negative_er_eff(pair, sound, name)
    return notes + gated
