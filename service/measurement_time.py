"""Choosing when a file was measured, from clocks that may never have been set."""

from datetime import UTC, datetime, timedelta

# Zip files and instruments with a flat battery start counting at the start of 1980 or before.
_OLDEST = datetime(1980, 1, 2, tzinfo=UTC)


def first_believable(*times: datetime | None) -> datetime:
    """Return the first time that can be true, or else now. One with no zone is this machine's."""
    now = datetime.now(UTC)
    for time in times:
        if time is not None and _OLDEST.year <= time.year <= now.year + 1:
            utc = time.astimezone(UTC)
            if _OLDEST < utc < now + timedelta(days=1):
                return utc
    return now
