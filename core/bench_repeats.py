"""How a board would scatter if it were reconnected, from other boards that were.

Two boards are never two connections of one standard: they differ by what is being tested. What
carries over from one to the other is how each connection departs from its own board's mean.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ._numerics import quiet
from .arrays import ComplexArray
from .sweep import Sweep

_THROUGH = np.array([[False, True], [True, False]])


@quiet
def lend_repeats(
    sweep: Sweep, board: Hashable, connections: Sequence[tuple[Hashable, Sweep]]
) -> list[Sweep]:
    """Return repeats of `sweep`, one for each connection of a board that has several.

    `connections` pairs each first sweep of a connection with its board; the order is kept. The
    reflections' departures are added, and the transmissions' multiplied, since those scale with the
    board's loss. Together the repeats have the variance that is pooled over the boards.
    """
    groups: dict[Hashable, list[Sweep]] = defaultdict(list)
    for owner, each in connections:
        if np.array_equal(each.frequency_hz, sweep.frequency_hz):
            groups[owner].append(each)
    groups = {owner: group for owner, group in groups.items() if len(group) > 1}
    if groups.keys() <= {board}:
        return [each for owner, each in connections if owner == board]
    means = {owner: _mean(group) for owner, group in groups.items()}
    centre = means.get(board, sweep.corrected().s)
    count = sum(map(len, groups.values()))
    # Each board's mean has taken up one degree of freedom, where an analysis allows for one in all.
    scale = np.sqrt((count - 1) / (count - len(groups)))
    repeats = []
    for owner, each in connections:
        if each in groups.get(owner, ()):
            departure = scale * (each.corrected().s - means[owner])
            moved = centre + departure * np.where(_THROUGH, centre / means[owner], 1)
            # The sweep's own switch terms stay, and take out of each repeat what they do of it.
            s = sweep.s + (moved - sweep.corrected().s)
            repeats.append(
                replace(sweep, s=s, name=each.name, provenance=each.provenance, warnings=())
            )
    return repeats


def _mean(group: list[Sweep]) -> ComplexArray:
    s = np.array([each.corrected().s for each in group])
    present = np.isfinite(s)
    return np.where(present, s, 0).sum(axis=0) / present.sum(axis=0)
