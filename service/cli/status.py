"""`halfwave status`: a running service's fixtures and instruments at a glance."""

import argparse
import json
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

from .exit_codes import OK, RULE_FIRED
from .remote import add_remote_options, client_from

if TYPE_CHECKING:
    from ..models.instruments import Instrument
    from ..models.trends import FixtureOverview

_WORST_FIRST = ("critical", "warning", "unknown", "ok", "no_data")


def add_parser(verbs: Any) -> None:
    parser = verbs.add_parser(
        "status",
        help="show the state of every fixture and instrument",
        description="Show every fixture, worst first, and every instrument with its queue. "
        "Exits 3 if any fixture's state is a warning or critical.",
    )
    parser.add_argument("--json", action="store_true")
    add_remote_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    with client_from(args) as client:
        fixtures = sorted(client.overview(), key=lambda f: (_WORST_FIRST.index(f.state), f.name))
        in_use = [each for each in client.instruments() if not each.retired]
        instruments = sorted(in_use, key=lambda instrument: instrument.name)
    if args.json:
        lists = {"fixtures": fixtures, "instruments": instruments}
        plain = {key: [item.model_dump(mode="json") for item in lists[key]] for key in lists}
        print(json.dumps(plain, indent=2))
    else:
        print(_fixtures(fixtures) if fixtures else "No fixtures.", end="\n\n")
        print(_instruments(instruments) if instruments else "No instruments.")
    return RULE_FIRED if any(f.state in ("critical", "warning") for f in fixtures) else OK


def _fixtures(fixtures: Sequence["FixtureOverview"]) -> str:
    head = (
        "Fixture",
        "State",
        "Tolerance used",
        "Sensitivity",
        "Budget used",
        "Connections",
        "Last sweep",
    )
    rows = [
        (
            fixture.name,
            fixture.state.replace("_", " "),
            _figure(fixture.tolerance_used, ".0%"),
            _figure(fixture.peak_sensitivity, ".3g"),
            f"{_figure(fixture.budget_used, '.0%')} {fixture.repeatability_source or ''}",
            str(fixture.connections),
            _time(fixture.last_sweep_at),
        )
        for fixture in fixtures
    ]
    reasons = [f"{f.name}: {f.reason}" for f in fixtures if f.state not in ("ok", "no_data")]
    return "\n".join([_table(head, rows), *([""] if reasons else []), *reasons])


def _instruments(instruments: Sequence["Instrument"]) -> str:
    rows = [
        (
            each.name,
            ("busy" if each.running else "idle") if each.station_online else "station offline",
            str(each.queued),
            each.station,
            _time(each.seen_at),
        )
        for each in instruments
    ]
    return _table(("Instrument", "State", "Queued", "Station", "Last answered"), rows)


def _table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Return aligned columns. Nothing is wrapped or cut, so each row can be searched for."""
    widths = [max(map(len, column)) for column in zip(head, *rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in (head, *rows))


def _figure(value: float | None, form: str) -> str:
    if value is None:
        return "-"
    return f"≥ {value:{form}}" if value >= 100 else f"{value:{form}}"  # both are capped there


def _time(time: datetime | None) -> str:
    return f"{time.astimezone():%Y-%m-%d %H:%M}" if time else "never"
