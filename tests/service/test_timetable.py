from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from halfwave.service.store.schedules import ScheduleRow, expected_by
from halfwave.service.timetable import timetable

START = datetime(2027, 1, 1, tzinfo=UTC)


def utc(text):
    return datetime.fromisoformat(f"2027-{text}Z")


@pytest.mark.parametrize(
    ("cron", "after", "due"),
    [
        # Berlin skips 02:30 on 28 March 2027, and has it twice on 31 October.
        ("30 2 * * *", "03-27T00:00", ["03-27T01:30", "03-28T01:00", "03-29T00:30"]),
        ("30 2 * * *", "10-30T12:00", ["10-31T00:30", "11-01T01:30"]),
        ("30 2 * * *", "10-31T01:10", ["11-01T01:30"]),
        ("@hourly", "10-30T23:30", ["10-31T00:00", "10-31T01:00", "10-31T02:00"]),
        ("0 6 * * mon-fri", "01-01T12:00", ["01-04T05:00", "01-05T05:00"]),
    ],
)
def test_cron_follows_the_clock_of_its_time_zone(cron, after, due):
    settings = {"cron": cron, "time_zone": "Europe/Berlin"}
    row = ScheduleRow(settings_json=settings, paused=False, counted_from=START)
    assert [expected_by(row, utc(after), n + 1) for n in range(len(due))] == list(map(utc, due))


@given(
    st.integers(0, 365 * 86400),
    st.sampled_from(["Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "Asia/Kolkata"]),
)
def test_a_daily_tick_is_the_next_at_that_time_of_day(seconds, zone):
    moment = START + timedelta(seconds=seconds)
    due = timetable(START, every_s=None, cron="15 6 * * *", time_zone=zone).after(moment)
    assert moment < due <= moment + timedelta(hours=25)
    assert f"{due.astimezone(ZoneInfo(zone)):%H:%M:%S}" == "06:15:00"


def test_an_interval_keeps_its_phase_and_counts_from_the_last_resumption():
    row = ScheduleRow(settings_json={"every_s": 5400}, paused=False, counted_from=START)
    assert expected_by(row, START - timedelta(days=9), 2) == utc("01-01T03:00")
    assert expected_by(row, utc("01-01T01:30"), 1) == utc("01-01T03:00")
    assert expected_by(row, utc("01-01T04:29"), 1) == utc("01-01T04:30")
