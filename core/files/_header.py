"""When a sweep was measured, and on what, as far as its file's header says."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from ._text import head

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY, _YEAR = r"(?P<day>\d{1,2})", r"(?P<year>\d{4})"
_DATES = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[-/.](?P<month>\d{{1,2}})[-/.]{_DAY}",
        rf"{_MONTH} {_DAY},? {_YEAR}",
        rf"{_DAY}\.?[- ]{_MONTH}[- ](?P<year>\d{{4}}|\d{{2}})",
        rf"(?P<first>\d{{1,2}})[-/.](?P<second>\d{{1,2}})[-/.]{_YEAR}",
    )
]
_TIME = re.compile(
    r"t?(?<![\d:])(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?P<fraction>\.\d+)?)?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z\b|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?)?"
)
_CITI_TIME = re.compile(r"constant time (\d{4}) (\d\d?) (\d\d?) (\d\d?) (\d\d?) (\d\d?)")
# Only these labels, or none, make a date the sweep's: a calibration's date is not.
_LABEL = re.compile(
    r"(?:var )?(?:meas(?:urement|ured)?|creat(?:ed|ion)|saved|acquired|captured)?[ _]?"
    r"(?:date(?: ?(?:and|/|&)? ?time)?|time(?:stamp)?|at|on)?[ :=,;]*"
)
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?")
_INSTRUMENTS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"^(?:instrument|analy[sz]er|idn)\s*[:=]\s*(.+)",
        r"read from VNA \(([^)]+)\)",
        r"^NA VERSION (.+)",
        r"^((?:keysight|agilent|hewlett|rohde|anritsu|copper mountain|cmt|planar|siglent)\b.*\d.*)",
        r"^(M[SE]\d{4,5}[A-Z])\b",
        r"^((?:libre|nano|lite)vna.*)",
    )
]
_HEADER_LINES = 100
_LONGEST_LINE = 200


def header_lines(text: bytes) -> list[str]:
    """Return the short lines at the top of a file that are not rows, without comment marks."""
    lines = head(text).split(b"\n", _HEADER_LINES)[:_HEADER_LINES]
    return [
        " ".join(line.decode("utf-8", "replace").strip(' \t!#%|";,').split())
        for line in lines
        if len(line) <= _LONGEST_LINE and (b":" in line or line.strip(b"0123456789.+-eE \t,;"))
    ]


def measured_at(lines: Sequence[str]) -> datetime | None:
    """Return the first date with a time, unless it could be read in two ways."""
    for line in lines:
        text = line[:_LONGEST_LINE].lower()
        try:
            if match := _CITI_TIME.match(text):
                year, month, day, hour, minute, second = map(int, match.groups())
                return datetime(year, month, day, hour, minute, second)  # noqa: DTZ001
            if (moment := _moment(text)) is not None:
                return moment
        except ValueError:
            continue
    return None


def instrument(lines: Sequence[str]) -> str | None:
    for line in lines:
        for pattern in _INSTRUMENTS:
            if match := pattern.search(line[:_LONGEST_LINE]):
                return "".join(filter(str.isprintable, match[1])).strip()
    return None


def _moment(text: str) -> datetime | None:
    time = _TIME.search(text)
    if time is None:
        return None
    # Taking the time out first also mends C's "Thu Jan 13 12:21:18 2022".
    rest = _WEEKDAY.sub("", f"{text[: time.start()]} {text[time.end() :]}")
    rest, is_utc = re.subn(r"\(?\b(?:utc|gmt)\b\)?", "", rest)
    rest = " ".join(rest.split())
    date = next((match for pattern in _DATES if (match := pattern.search(rest))), None)
    if (
        date is None
        or not _LABEL.fullmatch(rest[: date.start()])
        or rest[date.end() :].strip(" ,.")
    ):
        return None
    year, month, day = _calendar_day(date.groupdict())
    hour = int(time["hour"])
    if time["half"]:
        hour = hour % 12 + (12 if time["half"] == "pm" else 0)
    microsecond = int(float(time["fraction"] or 0) * 1e6)
    zone = _zone(time["zone"]) or (UTC if is_utc else None)
    minute, second = int(time["minute"]), int(time["second"] or 0)
    return datetime(year, month, day, hour, minute, second, microsecond, tzinfo=zone)


def _calendar_day(parts: dict[str, str]) -> tuple[int, int, int]:
    year = int(parts["year"])
    year += 0 if len(parts["year"]) == 4 else 2000 if year < 70 else 1900
    if not 1970 <= year < 2200:
        raise ValueError("not the year of a measurement")
    if "first" in parts:
        month, day = sorted((int(parts["first"]), int(parts["second"])))
        if month != day <= 12:
            raise ValueError("the day cannot be told from the month")
        return year, month, day
    month = _MONTHS.index(parts["name"]) + 1 if "name" in parts else int(parts["month"])
    return year, month, int(parts["day"])


def _zone(text: str | None) -> tzinfo | None:
    if text is None:
        return None
    if text == "z":
        return UTC
    digits = re.sub(r"\D", "", text)
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    return timezone(-offset if "-" in text else offset)
