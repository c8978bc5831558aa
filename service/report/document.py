"""Filling in the report's template, which escapes all that it is given but the plots."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from ...core.loss import stored_loss_report
from ...core.loss_limits import check_limits, overall
from ...core.plots import as_file, draw_analysis
from ...core.settings import SENSITIVITY_CAP
from ...core.stored import Curves, Summary
from ...core.units import DB_PER_NEPER, METRES_PER, format_frequency, format_length
from ...core.verdict import STATES
from ..findings.wording import budget_used
from ..models.loss import ReportQuery
from ..models.lots import LossLimit
from ..models.sweeps import Sweep

_MISSING = "—"


def write_report(
    analysis: Summary,
    curves: Curves,
    sweeps: Mapping[str, Sweep],
    query: ReportQuery,
    limits: Sequence[LossLimit],
    *,
    superseded: bool,
) -> str:
    """Return the report of an analysis as the API gives it. `sweeps` are its inputs, by id."""
    # Otherwise the verdict and the warnings say why there is no loss.
    loss = (
        stored_loss_report(curves, analysis, query.frequency_hz) if analysis["plausible"] else None
    )
    checks = check_limits(curves, analysis, limits)
    metres = METRES_PER[query.unit]
    marks = [(check.frequency_hz, check.max_loss_db_per_m) for check in checks]
    # No text of a user's goes into the picture.
    svg = as_file(
        lambda figure: draw_analysis(figure, curves, analysis, query.unit, marks), "svg"
    ).decode()
    return _template().render(
        a=analysis,
        points=curves["frequency_hz"].size,
        plots=svg[svg.index("<svg") :],
        loss=loss,
        unit=f"dB/{query.unit}",
        per_unit=lambda db_per_m: None if db_per_m is None else db_per_m * metres,
        checks=checks,
        outcome=overall(checks, analysis),
        superseded=superseded,
        sweeps=sweeps,
        bands=sorted(analysis["critical"], key=_badness, reverse=True),
        budget_used=budget_used,
    )


def _badness(band: Summary) -> tuple[int, float]:
    return STATES.index(band["state"]), band["error_share"] or 0


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader(__name__.rpartition(".")[0], "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters: dict[str, Any] = {
        "number": _number,
        "sensitivity": _sensitivity,
        "error_size": _error_size,
        "percent": _percent,
        "bound": _bound,
        "frequency": lambda hertz: format_frequency(hertz, digits=4),
        "length_m": lambda metres: format_length(metres, digits=6),
        "utc": _utc,
    }
    environment.filters.update(filters)
    return environment.get_template("report.html")


def _number(value: float | None, digits: int = 3) -> str:
    return _MISSING if value is None else f"{value:#.{digits}g}".rstrip(".")


def _sensitivity(value: float | None) -> str:
    return f"≥ {SENSITIVITY_CAP:g}" if (value or 0) >= SENSITIVITY_CAP else _number(value)


def _error_size(delta: float | None) -> str:
    if delta is None:
        return ""
    return f"{_number(delta * DB_PER_NEPER, 2)} dB or {_number(math.degrees(delta), 2)}°"


def _percent(share: float | None, decimals: int = 0) -> str:
    return (
        _MISSING if share is None else "> 999 %" if share >= 10 else f"{share * 100:.{decimals}f} %"
    )


def _bound(share: float | None) -> str:
    """Keep two digits of a small bound, which must not read as none."""
    return f"{100 * share:.2g} %" if share is not None and share < 0.1 else _percent(share)


def _utc(time: datetime | str) -> str:
    moment = datetime.fromisoformat(time) if isinstance(time, str) else time
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
