from datetime import timedelta

import pytest
from dbos import DBOS
from sqlalchemy import update

from halfwave.service.errors import StartupError
from halfwave.service.jobs import engine, lease
from halfwave.service.jobs.lease import Lease
from halfwave.service.store import jobs
from halfwave.service.store.base import now
from halfwave.service.store.stations import StationRow
from halfwave.simulated_vna import SimulatedVna
from tests.service.lab import eventually, halfwave_process


def silence(database, name, **how_long):
    with database.write() as session:
        session.execute(
            update(StationRow).filter_by(name=name).values(seen_at=now() - timedelta(**how_long))
        )


@pytest.mark.slow
def test_a_station_serves_its_own_instruments_and_its_absence_shows(
    live, service, database_url, tmp_path
):
    command = (
        "station",
        "bench 1",
        "--data-dir",
        tmp_path / "bench",
        "--database-url",
        database_url,
    )
    with SimulatedVna("ena", seed=2) as far:
        assert not live.post("/instruments", name="far", resource=far.resource, station="bench 1")[
            "station_online"
        ]
        assert (
            "'bench 1' is offline"
            in live.capture("thru", instrument="far", start_within_s=0.1)["error"]
        )
        waiting = live.submit("thru", instrument="far")
        assert live.capture("thru")["state"] == "done"
        assert far.commands == []

        with halfwave_process(tmp_path / "station.log", *command, ready="(is running)"):
            assert live.ended(waiting)["state"] == "done"
            assert live.get("/instruments/far")["family"] == "ena"
            assert [(s["name"], s["online"]) for s in live.get("/stations")["items"]] == [
                ("bench 1", True),
                ("local", True),
            ]
            second = Lease(service.database, service.settings, "bench 1")
            with pytest.raises(StartupError, match="Another halfwave process"):
                second.take()
            live.post(
                "/instruments", name="later", resource=far.resource, station="bench 1", channel=1
            )
            far.inject("endless_sweep")
            stuck = live.submit("line", instrument="later")
            eventually(lambda: len(far.sweeps) == 2)

    silence(service.database, "bench 1", seconds=21)
    assert not live.get("/instruments/far")["station_online"]
    assert live.get(f"/captures/{stuck['id']}")["state"] == "running"
    silence(service.database, "bench 1", seconds=jobs.ABANDONED_AFTER.total_seconds() + 1)
    assert "went silent" in live.ended(stuck)["error"]


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_name_passes_to_another_machine_only_after_its_holder_let_go(
    database, settings, tmp_path, monkeypatch
):
    here, there = (
        Lease(database, settings.model_copy(update={"data_dir": tmp_path / name}), "bench")
        for name in ("here", "there")
    )
    assert here.try_take() and here.renew() and here.is_safe()
    assert not there.try_take()
    with monkeypatch.context() as patch:
        patch.setattr(lease, "_TRUSTED_S", 0)
        assert not here.is_safe()
    silence(database, "bench", seconds=21)
    assert there.try_take()
    assert not here.renew() and not here.is_safe()
    here.release()
    assert not here.try_take()
    there.release()
    assert here.try_take()
    here.release()


def test_ended_workflows_are_pruned(live):
    capture = live.capture("thru")
    eventually(lambda: DBOS.list_workflows(status="SUCCESS"))
    engine.prune(timedelta(hours=1))
    assert len(DBOS.list_workflows()) == 1
    engine.prune(timedelta(seconds=-5))
    assert DBOS.list_workflows() == []
    assert live.get(f"/captures/{capture['id']}") == capture
