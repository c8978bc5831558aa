"""When a schedule is due: at a fixed interval, or by a cron expression in a time zone."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError

from ..core.errors import InputError

_SHORTHAND = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
}
_FIELD_SIZES = {"minute": 60, "hour": 24, "day": 31, "month": 12, "weekday": 7}


@dataclass(frozen=True)
class Interval:
    """Counted from a fixed start, so that a late tick does not delay the ones after it."""

    start: datetime
    every: timedelta

    def after(self, moment: datetime) -> datetime:
        return self.start + (max((moment - self.start) // self.every, 0) + 1) * self.every


@dataclass(frozen=True)
class Cron:
    """A time of day is due once on the days when clocks change, be it skipped or repeated."""

    expression: str
    zone: ZoneInfo

    def after(self, moment: datetime) -> datetime:
        for local in CronSim(self.expression, moment.astimezone(self.zone)):
            # In the second pass of a repeated hour, the next match by the clock may be past.
            if (due := local.astimezone(UTC)) > moment:
                return due
        raise InputError(f"The cron expression {self.expression!r} matches no date.")


def timetable(
    start: datetime, *, every_s: float | None, cron: str | None, time_zone: str
) -> Interval | Cron:
    zone = _zone(time_zone)
    if every_s is not None and cron is None:
        return Interval(start, timedelta(seconds=every_s))
    if cron is not None and every_s is None:
        return Cron(_expression(cron), zone)
    raise InputError("A schedule needs either every_s or cron, and not both.")


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"There is no time zone {name!r}. Give an IANA name, such as 'Europe/Berlin'."
        ) from None


def _expression(cron: str) -> str:
    expression = _SHORTHAND.get(cron.strip().lower(), cron)
    fields = expression.split()
    if len(fields) != len(_FIELD_SIZES):
        raise InputError(
            f"The cron expression {cron!r} needs five fields: {', '.join(_FIELD_SIZES)}. "
            "For seconds, use every_s."
        )
    for field, (name, size) in zip(fields, _FIELD_SIZES.items(), strict=True):
        if any(int(step) > size for step in re.findall(r"/([0-9]+)", field)):
            raise InputError(
                f"In cron, a step such as {field!r} starts again when the {name} field wraps "
                "round, so it does not give that interval. Use every_s."
            )
    try:
        CronSim(expression, datetime.now(UTC))
    except CronSimError as error:
        raise InputError(f"The cron expression {cron!r} cannot be read: {error}.") from None
    return expression
