"""Choosing when a file was measured, from clocks that may never have been set."""

from datetime import UTC, datetime, timedelta

# Zip files and instruments with a flat battery start counting at the start of 1980 or before.
_OLDEST = datetime(1980, 1, 2, tzinfo=UTC)
# Two clocks that are both thought right may differ by this much.
_SKEW = timedelta(minutes=2)
# How each warning about a sweep's date begins. A new date takes their place.
DATED = "This sweep is dated"


def is_believable(time: datetime) -> bool:
    """Say whether a time can be true. One with no zone is this machine's."""
    return time.year >= _OLDEST.year and not _is_ahead(time) and time.astimezone(UTC) > _OLDEST


def believe(*times: datetime | None) -> tuple[datetime | None, list[str]]:
    """Return the first time that can be true, and a warning if one before it is in the future."""
    given = [time for time in times if time]
    found = next(filter(is_believable, given), None)
    passed_over = given[: given.index(found)] if found else given
    found = found and found.astimezone(UTC)
    if (ahead := next(filter(_is_ahead, passed_over), None)) is None:
        return found, []
    stated = f"{ahead:%Y-%m-%d %H:%M %Z}".strip()
    used = f"{found:%Y-%m-%d %H:%M} UTC" if found else "the time of its arrival"
    return found, [f"{DATED} {stated}, which is in the future, so {used} was taken. Set the clock."]


def _is_ahead(time: datetime) -> bool:
    now = datetime.now(UTC)
    if abs(time.year - now.year) > 1:  # where a change of zone could overflow
        return time.year > now.year
    return time.astimezone(UTC) > now + _SKEW
