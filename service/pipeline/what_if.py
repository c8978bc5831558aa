"""The ESF of a stored analysis at a fixture error that the user assumes."""

import cmath
import math
from typing import Any

from sqlalchemy.orm import Session

from ...core.analysis import AnalysisSettings, esf_curves
from ...core.errors import InputError
from ..errors import NotFoundError
from ..models.trends import EsfQuery
from ..store import sweep_data, sweeps
from ..store.analyses import AnalysisRow
from ..store.pair_modes import Choice


def esf_at(session: Session, analysis: AnalysisRow, query: EsfQuery) -> dict[str, Any]:
    """Return `EsfCurves`, from the sweeps, lengths and settings that the analysis recorded."""
    thru, line = analysis.inputs["thru"], _line(analysis, query.line)
    rows = [sweeps.get(session, standard["sweep_id"]) for standard in (thru, line)]
    choice = Choice(analysis.inputs.get("mode"), analysis.inputs.get("pairs"))
    thru_sweep, line_sweep = sweep_data.load_all(session, rows, choice)
    curves = esf_curves(
        thru_sweep,
        line_sweep,
        line["length_m"],
        cmath.rect(query.magnitude, math.radians(query.angle_deg)),
        thru_length_m=thru["length_m"],
        settings=AnalysisSettings(**analysis.settings),
    )
    return {
        "line": line["standard"],
        "length_m": abs(line["length_m"] - thru["length_m"]),
        "magnitude": query.magnitude,
        "angle_deg": query.angle_deg,
        **curves,
    }


def _line(analysis: AnalysisRow, name: str | None) -> dict[str, Any]:
    lines = {line["standard"]: line for line in analysis.inputs["lines"]}
    known = ", ".join(map(repr, lines))
    if name is None and len(lines) > 1:
        raise InputError(f"The ESF is that of one line. Give `line`: one of {known}.")
    if name is not None and name not in lines:
        raise NotFoundError(f"The analysis has no line {name!r}. It has {known}.")
    return lines[name or next(iter(lines))]
