"""The outcome of a plan, in sentences."""

from collections.abc import Sequence

import numpy as np

from ..notes import Span
from ..units import format_frequency, format_length, format_share
from ._line_model import Launches
from ._line_search import Cells


def too_little_loss(cells: Cells, spans: Sequence[Span], thru_length_m: float) -> str:
    needed = format_length(thru_length_m + cells.length_for_loss(), digits=2)
    tolerance = format_share(cells.conditions.tolerance)
    return (
        f"The lines have too little loss to measure it to {tolerance} {where_hz(spans)}. That "
        f"takes a line of {needed}, or a wider tolerance."
    )


def outcome(
    cells: Cells,
    new_m: Sequence[float],
    has_lines: bool,
    gaps: Sequence[Span],
    headroom: float | None,
) -> str:
    conditions, new = cells.conditions, [format_length(each, digits=6) for each in new_m]
    named = f"lines of {_listed(new)}" if len(new) > 1 else f"a line of {_listed(new)}"
    goal = f"under {conditions.threshold:g} {where_hz([conditions.band_hz])}"
    if cells.by_bound:
        good = f"good to {format_share(conditions.tolerance)} in every critical band"
        if gaps:
            best = f"with {named}, the best found," if new else "as it is,"
            return (
                f"The loss cannot be kept {good}: {best} it may be worse {where_hz(gaps)}. Allow "
                "more lines, or service the fixture."
            )
        if not new:
            return f"The kit needs no further line: its loss stays {good}."
        return f"{'Add' if has_lines else 'Build'} {named}. The loss should then be {good}."
    if not gaps:
        if not new:
            return f"The kit needs no further line: its sensitivity stays {goal}."
        verb = "Add" if has_lines else "Build"
        return f"{verb} {named}. The kit's sensitivity then stays {goal}."
    launches = Launches(conditions.return_loss_db)
    if launches.floor >= conditions.threshold:
        return (
            f"No kit can stay {goal}: launches with {conditions.return_loss_db:.3g} dB of return "
            f"loss can reach a sensitivity of {launches.floor:.3g} by themselves. Match them "
            f"better, narrow the band, or raise the threshold."
        )
    rho = cells.rho.max()
    limit = launches.tolerated(np.ones(1), conditions.threshold)[0]
    if rho > limit:
        return (
            f"No kit can be relied on to stay {goal}: the repeatability reaches {rho:.3g}, and "
            f"with these launches even a quarter-wave line needs {limit:.3g} or better. Service "
            f"the fixture first."
        )
    cures = ["allow more or longer lines", "narrow the band"]
    if headroom and headroom > 0.01:
        cures.append(f"bring the repeatability down to {int(headroom * 100)} % of what it is")
    best = f"With {named}, the best found," if new else "As it is,"
    return (
        f"The kit cannot be kept {goal}. {best} it may pass the threshold {where_hz(gaps)}. "
        f"To close that, {_listed(cures, 'or')}."
    )


def where_hz(spans: Sequence[Span]) -> str:
    named = [f"from {format_frequency(low)} to {format_frequency(high)}" for low, high in spans[:3]]
    return _listed([*named, f"in {len(spans) - 3:,} more places"] if len(spans) > 3 else named)


def _listed(items: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
