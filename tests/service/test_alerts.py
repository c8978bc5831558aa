from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from halfwave.simulated_vna import Bench
from tests.service.lab import FREQUENCY_HZ, STANDARDS, measured_file

THRU, LINE = STANDARDS


def fr4_pair(lab, measured, name, length_mm, **settings):
    lab.fixture(name, [THRU, LINE | {"length_m": length_mm / 1e3}], band_hz=[0, 14e9], **settings)
    for standard, mm in (("thru", 0), ("line", length_mm)):
        lab.upload(standard, (measured / f"fr4-kit/line_{mm}_0mm.s2p").read_bytes(), fixture=name)


def worn(lab):
    lab.fixture()
    bench = Bench(seed=3, slop=10)
    lab.reconnect(bench, 3)
    return bench


def test_the_real_15_mm_pair_alerts_and_the_50_mm_pair_does_not(lab, measured):
    fr4_pair(lab, measured, "short", 15, repeatability=0.03)
    fr4_pair(lab, measured, "long", 50, repeatability=0.03)
    assert lab.alerts("sensitivity", fixture="long") == []
    (alert,) = (a for a in lab.alerts("sensitivity", "firing", "short") if a["order"] == 1)
    assert alert["details"]["frequency_hz"] == pytest.approx(5.21e9, abs=0.05e9)
    for part in (
        "near 5.2",
        "critical band 4.",
        "threshold of 2",
        "is 0.03 ",
        "budget of",
        "clean",
    ):
        assert part in alert["message"]


def test_the_real_15_mm_pair_shows_a_glitch_with_nothing_declared(lab, measured):
    fr4_pair(lab, measured, "kit", 15)
    assert 1 in [alert["order"] for alert in lab.alerts("glitch")]


def test_a_healthy_fixture_raises_nothing(lab, bench):
    lab.fixture()
    lab.reconnect(bench, 5)
    assert lab.latest()["repeatability_source"] == "measured"
    assert lab.alerts(state=None) == []


def test_a_worn_fixture_keeps_one_alert_per_band_until_it_has_recovered(lab):
    bench = worn(lab)
    first = lab.alerts("sensitivity")
    assert sorted(alert["order"] for alert in first) == [1, 2, 3]
    lab.post(f"/alerts/{first[0]['id']}/acknowledge", 200, note="ordered new launches")
    lab.reconnect(bench, 2)
    assert [a["id"] for a in lab.alerts("sensitivity", None)] == [a["id"] for a in first]
    assert [a["id"] for a in lab.alerts(state="acknowledged")] == [first[0]["id"]]

    bench.slop = 0.1
    lab.reconnect(bench, 5)
    assert lab.alerts() == []
    assert lab.get("/overview")["items"][0]["state"] == "ok"
    assert "fixture_changed" in [note["code"] for note in lab.latest()["notes"]]
    history = lab.get(f"/alerts/{first[0]['id']}")["history"]
    assert [step["state"] for step in history] == ["firing", "acknowledged", "resolved"]
    assert history[1]["note"] == "ordered new launches"
    assert "resolved" in lab.post(f"/alerts/{first[0]['id']}/acknowledge", 409)


def test_uploads_at_the_same_time_leave_one_open_alert_per_band(lab):
    lab.fixture()
    bench = Bench(seed=3, slop=10)
    files = [(name, measured_file(bench, name)) for name in ("thru", "line") * 4]
    with ThreadPoolExecutor(8) as pool:
        stored = list(pool.map(lambda file: lab.upload(*file), files))
    assert sorted(sweep["connection"] for sweep in stored) == list(range(1, 9))
    assert sorted(alert["order"] for alert in lab.alerts("sensitivity")) == [1, 2, 3]


def test_settings_are_applied_to_the_latest_sweeps_at_once(lab, bench):
    lab.fixture()
    lab.reconnect(bench)
    budget = min(band["budget"] for band in lab.latest()["critical"])
    for share, rules in [(0.6, {"margin"}), (1.1, {"margin", "sensitivity"}), (0.1, set())]:
        lab.patch("/fixtures/kit", repeatability=share * budget)
        assert {alert["rule"] for alert in lab.alerts()} == rules
    lab.patch("/fixtures/kit", repeatability=0.2)
    lab.patch("/fixtures/kit", band_hz=[0, 5e9])
    assert [alert["order"] for alert in lab.alerts()] == [1]
    lab.patch("/fixtures/kit", rules={"sensitivity": {"enabled": False}})
    assert [alert["rule"] for alert in lab.alerts()] == ["margin"]
    lab.patch("/fixtures/kit", rules={"margin": {"enabled": False}})
    assert lab.alerts() == []


def test_sweeps_that_stop_short_of_a_band_do_not_resolve_its_alert(lab):
    bench = worn(lab)
    bench.slop = 0.1
    for name in ("thru", "line"):
        lab.upload(name, measured_file(bench, name, FREQUENCY_HZ[:40]))
    assert lab.latest()["critical"] == []
    assert len(lab.alerts("accuracy")) == 1
    assert len(lab.alerts("sensitivity")) == 3


def test_a_new_grid_that_loses_the_repeats_does_not_resolve_an_alert(lab):
    bench = worn(lab)
    bench.slop = 0.01
    grid_hz = np.linspace(0.0713e9, 9.9713e9, 173)
    for name in ("thru", "line"):
        lab.upload(name, measured_file(bench, name, grid_hz), keep_unpaired=True)
    assert lab.latest()["repeatability_source"] == "inferred"
    assert len(lab.alerts("sensitivity")) == 3


def test_excluding_the_one_bad_connection_resolves_its_alerts_and_keeps_the_sweep(lab, bench):
    lab.fixture()
    lab.reconnect(bench, 3)
    bench.slop = 30
    (bad,) = lab.reconnect(bench, standards=["line"])
    assert lab.alerts("sensitivity")
    lab.call("PUT", f"/sweeps/{bad['id']}/exclusion", 200, json={"reason": "cross-threaded"})
    assert lab.alerts() == []
    assert lab.get(f"/sweeps/{bad['id']}")["exclusion_reason"] == "cross-threaded"
    lab.call("DELETE", f"/sweeps/{bad['id']}/exclusion", 200)
    assert lab.alerts("sensitivity")


def test_servicing_starts_a_new_history(lab):
    bench = worn(lab)
    assert lab.post("/fixtures/kit/servicings", note="new launches")["connections"] == 0
    assert lab.alerts() == []
    assert "no analysis yet" in lab.latest(status=404)
    bench.slop = 0.1
    lab.reconnect(bench, 2)
    assert (lab.latest()["thru_connections"], lab.alerts(), len(lab.sweeps())) == (2, [], 10)
    assert lab.get("/fixtures/kit/servicings")["items"][0]["note"] == "new launches"
