"""A clock that ran a year ahead, and was corrected."""

from datetime import datetime, timedelta

import pytest
from sqlalchemy import update

from halfwave.service.jobs import clock_changes
from halfwave.service.jobs.staleness import check_all
from halfwave.service.maintenance.housekeeping import EVENTS_KEPT
from halfwave.service.rules import silence
from halfwave.service.server import Service
from halfwave.service.store import clock, pruning, stations, tables
from halfwave.service.store.base import UtcTime, now
from halfwave.service.store.events import EventRow
from tests.service.delivery.receivers import judge, webhook_receiver
from tests.service.lab import SWITCHED, eventually

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.fixture
def hook():
    with webhook_receiver() as receiver:
        yield receiver


def as_if_stored_a_year_ahead(database):
    with database.write() as session:
        for table in tables.metadata.sorted_tables:
            times = [c.name for c in table.c if isinstance(c.type, UtcTime)]
            for row in session.execute(table.select()).mappings().all() if times else ():
                ahead = {name: row[name] and row[name] + timedelta(days=365) for name in times}
                key = [column == row[column.name] for column in table.primary_key]
                session.execute(update(table).where(*key).values(ahead))


def minutes_to(text):
    return (datetime.fromisoformat(text) - now()).total_seconds() / 60


def test_every_wait_goes_on_from_the_present(lab, database, vna, hook):
    lab.fixture(standards=SWITCHED)
    lab.post("/instruments", name="vna", resource=vna.resource)
    on = {"instrument": "vna", "fixture": "kit"}
    lab.post("/schedules", name="hourly", every_s=3600, **on)
    lab.post("/schedules", name="cron", cron="@hourly", **on)
    capture = lab.post("/captures", 202, standard="thru", start_within_s=600, **on)
    lab.post("/notifiers", name="hook", url=hook.url)
    judge(database, "fire", [1])
    lab.post("/silences", fixture="kit", duration_s=1800)
    with database.write() as session:
        times = {"started_at": now(), "seen_at": now()}
        row = stations.StationRow(name="dead", holder="x", place="", host="", version="", **times)
        stations.save(session, row)
    with database.read() as session:
        assert not clock.is_anything_ahead(session)

    as_if_stored_a_year_ahead(database)
    clock_changes.rewind(database)

    assert 58 < minutes_to(lab.get("/schedules/hourly")["next_due_at"]) <= 60
    assert -2 < minutes_to(lab.get("/schedules/cron")["next_due_at"]) <= 60
    assert 8 < minutes_to(lab.get(f"/captures/{capture['id']}")["expires_at"]) <= 10
    assert 28 < minutes_to(lab.alerts()[0]["silenced_until"]) <= 30
    assert minutes_to(lab.get("/deliveries")["items"][0]["next_attempt_at"]) <= 0
    with database.read() as session:
        assert not stations.find(session, "dead").is_online(now() + stations.LEASE)
        assert not clock.is_anything_ahead(session)


@on_sqlite
def test_stale_counts_from_the_correction(lab, database, bench, monkeypatch):
    lab.fixture(rules={"stale": {"expected_every_s": 600}})
    lab.reconnect(bench)
    as_if_stored_a_year_ahead(database)
    clock_changes.rewind(database)
    for minutes, alerts in [(0, 0), (15, 0), (30, 1)]:
        monkeypatch.setattr(silence, "now", lambda m=minutes: now() + timedelta(minutes=m))
        check_all(database)
        assert len(lab.alerts("stale")) == alerts
    monkeypatch.undo()
    lab.reconnect(bench)
    assert lab.alerts("stale") == []


@on_sqlite
def test_a_weekly_schedule_goes_stale_after_the_events_of_the_correction_are_pruned(
    lab, database, vna, monkeypatch
):
    lab.fixture(standards=SWITCHED)
    lab.post("/instruments", name="vna", resource=vna.resource)
    lab.post("/schedules", name="weekly", every_s=7 * 86400, instrument="vna", fixture="kit")
    as_if_stored_a_year_ahead(database)
    clock_changes.rewind(database)
    for days, alerts in [(13, 0), (15, 1)]:
        then = now() + timedelta(days=days)
        with database.write() as session:
            session.add(EventRow(type="test", data={}, created_at=then))
        pruning.remove_events(database, then - EVENTS_KEPT)
        for module in (silence, clock):
            monkeypatch.setattr(module, "now", lambda then=then: then)
        check_all(database)
        assert len(lab.alerts("stale")) == alerts


@on_sqlite
def test_the_service_notices_by_itself_and_the_schedule_takes_sweeps(lab, database, settings, vna):
    lab.fixture(standards=SWITCHED)
    lab.post("/instruments", name="vna", resource=vna.resource)
    on = {"instrument": "vna", "fixture": "kit", "settings": {"points": 51}}
    lab.post("/schedules", name="often", every_s=0.5, **on)
    as_if_stored_a_year_ahead(database)
    with Service(settings):
        assert minutes_to(eventually(lab.sweeps)[0]["measured_at"]) <= 0
