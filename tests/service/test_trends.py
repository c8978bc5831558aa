from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from sqlalchemy import event

from halfwave.core.analysis import esf_curves
from halfwave.core.files import read_sweep
from halfwave.service.models.trends import TrendPoint
from halfwave.service.pipeline import trend_points
from halfwave.simulated_vna import Bench
from tests.service.lab import FREQUENCY_HZ, STANDARDS, measured_file

START = datetime(2026, 3, 1, tzinfo=UTC)
KIT = [*STANDARDS, {"name": "long", "kind": "line", "length_m": 0.04}]


def trend(lab, **params):
    return lab.get("/fixtures/kit/trend", **params)["items"]


def every_page(lab, **params):
    page = lab.get("/fixtures/kit/trend", **params)
    rest = every_page(lab, **params | {"cursor": page["next"]}) if page["next"] else []
    return [page["items"], *rest]


def exclude(lab, sweep):
    lab.call("PUT", f"/sweeps/{sweep['id']}/exclusion", 200, json={"reason": "loose"})


def states(lab):
    return {fixture["name"]: fixture for fixture in lab.get("/overview")["items"]}


def test_a_trend_follows_the_truth_and_the_wear(lab, bench, monkeypatch):
    lab.fixture()
    assert trend(lab) == []
    lab.reconnect(bench, 2)
    bench.slop = 2
    thru, line = lab.reconnect(bench)
    lab.post("/analyses", thru_sweep_id=thru["id"], line_sweep_id=line["id"], length_m=0.05)
    points = trend(lab)
    assert [point["connections"] for point in points] == [6, 5, 4, 3, 2]
    assert set(points[0]) == set(TrendPoint.model_fields)
    bands = lab.latest()["critical"]
    assert points[0]["peak_sensitivity"] == max(band["peak_sensitivity"] for band in bands)
    assert points[0]["budget_used"] == max(band["repeatability"] / band["budget"] for band in bands)
    assert points[0]["budget_used"] > 5 * points[2]["budget_used"]
    values = points[2]["values"]
    assert [value["frequency_hz"] for value in values] == [2e9, 5e9, 8e9]
    truth = bench.true_gamma([2e9, 5e9, 8e9]).real
    assert [value["alpha_np_per_m"] for value in values] == pytest.approx(truth, rel=0.03)

    chosen = trend(lab, frequency_hz=["5 GHz", bands[0]["frequency_hz"], 11e9])[2]["values"]
    u95 = pytest.approx(values[1]["alpha_u95_np_per_m"], rel=1e-6)  # as the curves are stored
    assert chosen[0] == values[1] | {"alpha_u95_np_per_m": u95}
    assert [value["in_critical_band"] for value in chosen] == [False, True, False]
    assert chosen[2]["alpha_np_per_m"] is None
    monkeypatch.setattr(trend_points, "_MAX_CURVE_POINTS", 2 * FREQUENCY_HZ.size)
    assert [len(page) for page in every_page(lab, frequency_hz=5e9)] == [2, 2, 1]

    lab.patch("/fixtures/kit", trend_frequency_hz=["1 GHz"])
    lab.patch("/fixtures/kit", threshold=3)
    newest, *older = trend(lab)
    assert (newest["threshold"], newest["values"][0]["frequency_hz"]) == (3, 1e9)
    assert older == points[1:]


def test_a_trend_shows_nothing_that_rests_on_an_excluded_sweep(lab, bench):
    lab.fixture()
    lab.reconnect(bench, 2)
    bench.slop = 30
    (bad,) = lab.reconnect(bench, standards=["line"])
    bench.slop = 0.1
    lab.reconnect(bench, standards=["line", "thru"])
    before = trend(lab)
    exclude(lab, bad)
    exclude(lab, bad)
    after = trend(lab)
    assert [point["connections"] for point in after] == [7, 6, 4, 3, 2]
    assert [point["repeat_excluded"] for point in after] == [False, True, False, False, False]
    assert after[0]["budget_used"] < 0.2 < 1 < before[0]["budget_used"]
    assert after[1]["peak_sensitivity"] is None
    assert after[1]["values"][0]["alpha_np_per_m"] == before[1]["values"][0]["alpha_np_per_m"]
    lab.call("DELETE", f"/sweeps/{bad['id']}/exclusion", 200)
    assert trend(lab)[1:] == before[1:]


def test_a_trend_is_paged_thinned_and_cut_by_time_and_history(lab, bench):
    lab.fixture()

    def upload(standard, hours, reconnected=False):
        at = (START + timedelta(hours=hours)).isoformat()
        data = measured_file(bench, standard, reconnect=reconnected)
        lab.upload(standard, data, measured_at=at, reconnected=reconnected)

    def hours(points):
        times = (datetime.fromisoformat(point["measured_at"]) for point in points)
        return [(time - START) / timedelta(hours=1) for time in times]

    upload("thru", 0, True)
    for hour, reconnected in [(1, True), (2, False), (2, False), (25, False), (26, True)]:
        upload("line", hour, reconnected)
    lab.post("/fixtures/kit/servicings", serviced_at=(START + timedelta(hours=28)).isoformat())
    upload("thru", 30, True)
    upload("line", 31, True)
    assert hours(trend(lab)) == [31]
    assert hours(trend(lab, history=1, thin=True)) == [26, 25, 1]
    pages = every_page(lab, history="all", limit=2)
    assert [hours(page) for page in pages] == [[31, 26], [25, 2], [2, 1]]
    window = {"since": "2026-03-01T03:00:00+01:00", "until": "2026-03-02T01:00:00Z"}
    assert hours(trend(lab, history="all", **window)) == [25, 2, 2]
    assert "no standard" in lab.get("/fixtures/kit/trend", 404, line="other")
    assert "cursor" in lab.get("/fixtures/kit/trend", 422, cursor=f"1_{'9' * 18}_1")
    assert "frequency_hz" in lab.get("/fixtures/kit/trend", 422, frequency_hz="nan")


def test_a_kit_has_a_trend_and_an_esf_for_each_line(lab):
    lab.fixture(standards=KIT)
    bench = Bench(seed=1, lengths_m={s["name"]: s["length_m"] for s in KIT})
    uploaded = lab.reconnect(bench, standards=["thru", "long"])
    assert [point["line"] for point in trend(lab)] == ["long"]
    assert states(lab)["kit"]["state"] == "unknown"
    lab.reconnect(bench, standards=["line"])
    assert [point["line"] for point in trend(lab) + trend(lab, line="line")] == [None, "line"]

    path, pair = f"/analyses/{lab.latest()['id']}/esf", lab.latest(line="long")
    lab.patch("/fixtures/kit/standards/long", length_m=0.041)
    assert "'line', 'long'" in lab.get(path, 422)
    assert "no line" in lab.get(path, 404, line="thru")
    assert lab.get(path, line="long")["esf_alpha_per_m"] == pytest.approx(pair["esf_alpha_per_m"])
    sweeps = [read_sweep(lab.get(f"/sweeps/{s['id']}/original").content) for s in uploaded]
    expected = esf_curves(*sweeps, 0.04, -0.08j)
    curves = lab.get(path, line="long", magnitude=0.08, angle_deg=-90)
    for name in ("frequency_hz", "esf_alpha_per_m", "esf_beta_per_m"):
        assert curves[name] == pytest.approx(expected[name])
    assert curves["esf_beta_per_m"] != pytest.approx(pair["esf_beta_per_m"], rel=0.05)


def test_the_overview_gives_each_state_in_a_few_queries(lab, database):
    for name in ("empty", "sound", "coarse", "wearing", "worn"):
        lab.fixture(name)
    lab.reconnect(Bench(seed=1), 2, "sound")
    lab.reconnect(Bench(seed=2), 1, "wearing")
    budget = min(band["budget"] for band in lab.latest("wearing")["critical"])
    lab.patch("/fixtures/wearing", repeatability=0.6 * budget)
    lab.reconnect(Bench(seed=3, slop=10), 2, "worn")
    bench, around_the_bands = Bench(seed=4), np.arange(0.5e9, 9e9, 1.05e9) + 0.1e9
    for standard in ("thru", "line"):
        data = measured_file(bench, standard, around_the_bands[np.r_[0:2, 3:5, 6:8]])
        lab.upload(standard, data, fixture="coarse")

    queries = []
    event.listen(database.engine, "before_cursor_execute", lambda *args: queries.append(args[2]))
    found = states(lab)
    assert len([query for query in queries if query.startswith("SELECT")]) == 4
    assert {name: fixture["state"] for name, fixture in found.items()} == {
        "empty": "no_data",
        "sound": "ok",
        "coarse": "unknown",
        "wearing": "warning",
        "worn": "critical",
    }
    assert found["wearing"]["budget_used"] == pytest.approx(0.6)
    assert found["sound"]["last_sweep_at"] == lab.sweeps("sound")[0]["created_at"]
    assert (found["sound"]["connections"], found["sound"]["repeatability_source"]) == (
        4,
        "measured",
    )
    assert found["worn"]["firing_alerts"] == len(lab.alerts(fixture="worn"))
    off = {"enabled": False}
    lab.patch(
        "/fixtures/worn", rules={"sensitivity": off, "margin": off, "glitch": off, "accuracy": off}
    )
    assert (lab.alerts(fixture="worn"), states(lab)["worn"]["state"]) == ([], "critical")
    first = lab.get("/overview", limit=3)
    assert len(lab.get("/overview", cursor=first["next"])["items"]) == 2
