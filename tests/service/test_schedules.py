from datetime import datetime, timedelta

import pytest

from halfwave.service.jobs import schedule_workflow
from halfwave.service.jobs.engine import Context
from halfwave.service.store import schedules
from halfwave.service.store.base import now
from tests.service.at_the_bench import checked_sweeps
from tests.service.lab import STANDARDS, SWITCHED, eventually

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def schedule(lab, status=201, **body):
    defaults = {"name": "watch", "instrument": "vna", "fixture": "kit", "settings": {"points": 101}}
    return lab.post("/schedules", status, **defaults | body)


def jobs(lab, **filters):
    return [job for job in lab.get("/jobs", **filters)["items"] if job["kind"] == "scheduled"]


def pause(lab):
    if job := lab.patch("/schedules/watch", paused=True)["last_job"]:
        lab.ended(job, "/jobs")


@pytest.fixture
def idle(lab, vna):
    """An instrument whose station is not running."""
    lab.post("/instruments", name="vna", resource=vna.resource, station="away")
    lab.fixture(standards=[SWITCHED[0], STANDARDS[1]])
    return lab


def test_schedules_are_checked_edited_and_deleted(idle):
    for body, why in [
        ({}, "either every_s or cron"),
        ({"every_s": 5, "cron": "@daily"}, "not both"),
        ({"cron": "*/90 * * * *"}, "Use every_s"),
        ({"cron": "* * * * * *"}, "five fields"),
        ({"cron": "0 25 * * *"}, "Bad hour"),
        ({"cron": "0 0 30 2 *"}, "Bad day-of-month"),
        ({"cron": "@daily", "time_zone": "Europe"}, "no time zone"),
        ({"every_s": 5, "standards": ["thru", "line"]}, "'line' has no select commands"),
        ({"every_s": 5, "settings": {"power_dbm": 20}}, "ceiling"),
    ]:
        assert why in schedule(idle, 422, **body)
    made = schedule(idle, every_s=600)
    due = datetime.fromisoformat(made["next_due_at"]) - datetime.fromisoformat(made["created_at"])
    assert (round(due.total_seconds(), -1), made["problem"]) == (600, None)
    assert "already" in schedule(idle, 409, every_s=5)
    edited = idle.patch("/schedules/watch", settings={"averages": 2}, reconnect=False)
    assert (edited["next_due_at"], edited["settings"]["points"]) == (made["next_due_at"], 101)
    assert "No standard of 'kit' is known to be connected" in edited["problem"]
    daily = idle.patch("/schedules/watch", cron="0 6 * * *", time_zone="Asia/Kolkata")
    assert (daily["every_s"], daily["next_due_at"][10:]) == (None, "T00:30:00Z")
    assert idle.patch("/schedules/watch", paused=True)["next_due_at"] is None
    resumed = idle.patch("/schedules/watch", paused=False)
    assert resumed["next_due_at"]
    assert idle.get("/schedules", fixture="kit")["items"] == [resumed]
    idle.call("DELETE", "/schedules/watch", 204)
    assert "no schedule" in idle.get("/schedules/watch", 404)


def test_a_tick_fires_once_and_none_pile_up(idle, database, settings):
    def due_since(age, station="local"):
        with database.write() as session:
            row = schedules.get(session, "watch")
            row.counted_from -= age
            row.next_due_at = row.timetable.after(row.counted_from)
            return [
                work.id
                for work in schedule_workflow.due_ticks(
                    session, Context(database, settings, station)
                )
            ]

    def fire(ids):
        assert ids
        for id in ids:
            with database.write() as session:
                schedule_workflow.fire(id, session)
        return idle.get("/schedules/watch")

    schedule(idle, every_s=86400)
    assert due_since(timedelta(days=30, hours=2), "away") == []
    late = fire(due_since(timedelta()))
    assert ("not running" in late["last_skip_reason"], jobs(idle)) == (True, [])
    once = fire(2 * due_since(timedelta(hours=22, minutes=1)))
    assert (len(jobs(idle)), once["last_skipped_at"]) == (1, late["last_skipped_at"])
    assert datetime.fromisoformat(once["next_due_at"]) > now() + timedelta(hours=23)
    assert "still queued" in fire(due_since(timedelta(days=1)))["last_skip_reason"]
    overtaken = due_since(timedelta(days=1))
    assert idle.patch("/schedules/watch", paused=True)["last_job"]["state"] == "cancelled"
    fire(overtaken)
    idle.call("DELETE", "/schedules/watch", 204)
    with database.write() as session:
        schedule_workflow.fire(overtaken[0], session)
    assert [job["state"] for job in jobs(idle)] == ["cancelled"]


@pytest.mark.slow
def test_switched_standards_are_reconnected_and_count_as_connections(live, vna):
    before = vna.snapshot()
    schedule(live, every_s=0.2)
    eventually(lambda: len(jobs(live, state="done")) >= 2)
    pause(live)
    sweeps = checked_sweeps(live)
    assert [(s["standard"], s["reconnected"]) for s in sweeps[:4]] == 2 * [
        ("thru", True),
        ("line", True),
    ]
    assert live.latest()["repeatability_source"] == "measured"
    assert vna.snapshot() == before


@on_sqlite
@pytest.mark.slow
def test_what_stays_connected_counts_as_drift_and_only_while_it_is_known(live, vna):
    def failure(why):
        return eventually(lambda: any(why in job["error"] for job in jobs(live, state="failed")))

    def more_sweeps():
        count = len(live.sweeps("manual"))
        eventually(lambda: len(live.sweeps("manual")) > count)

    live.fixture("manual")
    schedule(live, fixture="manual", every_s=0.2)
    failure("No standard of 'manual' is known")
    pause(live)
    for standard in ("thru", "line"):
        vna.bench.connect(standard)
        live.capture(standard, fixture="manual", settings={"points": 101})
    live.patch("/schedules/watch", paused=False)
    more_sweeps()
    vna.bench.connect("thru")
    failure("looks like the last one of 'thru'")
    live.patch("/schedules/watch", standards=["thru"])
    more_sweeps()
    live.capture("line")
    failure("'thru' is no longer known to be connected")
    pause(live)
    sweeps = checked_sweeps(live, "manual")
    assert {(s["standard"], s["reconnected"]) for s in sweeps[2:]} == {
        ("line", False),
        ("thru", False),
    }
    assert live.latest("manual")["repeatability_source"] == "inferred"
