import json
from datetime import timedelta

import pytest

from halfwave.service.cli.main import main
from halfwave.service.jobs.staleness import check_all
from halfwave.service.rules import silence
from halfwave.service.store import fixtures, instruments, jobs
from halfwave.service.store.base import now
from halfwave.simulated_vna import Bench
from tests.service.lab import SWITCHED, eventually, measured_file


@pytest.fixture
def in_minutes(lab, database, monkeypatch):
    """Return the open `stale` alerts after the chore has run that many minutes from now."""

    def check(minutes, **options):
        with monkeypatch.context() as later:
            later.setattr(silence, "now", lambda: now() + timedelta(minutes=minutes))
            check_all(database, **options)
        return lab.alerts("stale")

    return check


def scheduled(lab, vna):
    lab.fixture(standards=SWITCHED)
    lab.post("/instruments", name="vna", resource=vna.resource)
    lab.post("/schedules", name="hourly", instrument="vna", fixture="kit", every_s=3600)


def end_jobs(database, *states, kind="capture"):
    with database.write() as session:
        fixture, vna = fixtures.get(session, "kit"), instruments.get(session, "vna")
        for state in states:
            request = {"schedule": "hourly"}
            job = jobs.add(session, kind, vna, request=request, start_within_s=60, fixture=fixture)
            jobs.finish(session, job, state, "It did not answer.")


def test_silence_fires_and_resolves_no_other_alert(lab, in_minutes):
    bench = Bench(seed=3, slop=10)
    lab.fixture()
    lab.reconnect(bench, 2)
    others = lab.alerts()
    assert in_minutes(10**6) == []
    lab.patch("/fixtures/kit", rules={"stale": {"expected_every_s": 600}})
    assert in_minutes(19) == in_minutes(60, running_for_s=5) == []
    (alert,) = in_minutes(30)
    assert "one is expected every 600 s" in alert["message"]
    assert in_minutes(60) == in_minutes(60, running_for_s=5) == [alert]
    assert lab.alerts()[1:] == others != []
    lab.reconnect(bench, standards=["thru"])
    assert lab.alerts("stale") == []


def test_a_schedule_is_expected_only_while_it_is_active(lab, vna, in_minutes):
    scheduled(lab, vna)
    assert in_minutes(110) == []
    (alert,) = in_minutes(130)
    assert "schedule 'hourly'" in alert["message"]
    lab.patch("/schedules/hourly", paused=True)
    assert in_minutes(1000) == []
    assert "No sweep has come" in lab.get(f"/alerts/{alert['id']}")["history"][-1]["note"]
    lab.patch("/schedules/hourly", paused=False)
    assert len(in_minutes(130)) == 1
    lab.patch("/fixtures/kit", rules={"stale": {"enabled": False}})
    assert in_minutes(130) == []
    lab.patch("/fixtures/kit", rules={"stale": {"enabled": True}})
    lab.http.delete("/api/v1/schedules/hourly").raise_for_status()
    assert in_minutes(1000) == []


def test_failures_in_a_row_fire_until_something_works(lab, vna, database, bench, in_minutes):
    scheduled(lab, vna)
    end_jobs(database, "failed", "done", "failed", "cancelled", "failed")
    assert in_minutes(0) == []
    end_jobs(database, "failed", kind="run")
    (alert,) = in_minutes(0)
    assert "last 3 captures or runs failed" in alert["message"]
    assert "It did not answer. Its" in alert["message"]
    end_jobs(database, "done")
    assert in_minutes(0) == []

    end_jobs(database, *["failed"] * 3)
    assert len(in_minutes(0)) == 1
    lab.reconnect(bench, standards=["thru"])
    assert lab.alerts("stale") == []

    end_jobs(database, *["failed"] * 3, kind="scheduled")
    assert len(in_minutes(0)) == 1
    for paused in (True, False):
        lab.patch("/schedules/hourly", paused=paused)
        assert in_minutes(0) == []


def test_the_running_service_notices_and_the_client_and_status_show_it(client, bench, capsys):
    client.create_fixture("kit", {"thru": 0, "line": "25mm"})
    for standard in ("thru", "line"):
        client.upload("kit", standard, measured_file(bench, standard))
    assert client.pin_baseline("kit", "line", last=3, note="new").pinned
    last = client.upload("kit", "line", measured_file(bench, "line"))
    assert [point.sweep_id for point in client.drift("kit", "line")] == [last.id]
    assert client.unpin_baseline("kit", "line") == client.baseline("kit", "line")
    points = client.trend("kit", frequency_hz=[1e9, "2 GHz"], since=now() - timedelta(days=1))
    assert [[value.frequency_hz for value in p.values] for p in points] == [[1e9, 2e9]] * 2
    assert client.esf(points[0].analysis_id, magnitude=0.01, angle_deg=90).line == "line"
    assert main(["status", "--url", client.url]) == 0
    assert capsys.readouterr().out.splitlines()[1].split()[:2] == ["kit", "ok"]

    client.create_fixture("quiet", {"thru": 0, "line": "25mm"})
    client.change_fixture("quiet", rules={"stale": {"expected_every_s": 0.5, "grace_s": 0}})
    eventually(lambda: client.alerts("quiet", rule="stale"))
    assert main(["status", "--url", client.url, "--json"]) == 3
    worst = json.loads(capsys.readouterr().out)["fixtures"][0]
    assert (worst["name"], worst["reason"]) == ("quiet", "Open alerts: stale.")
