import pytest

from halfwave.core.analysis import _suggest
from halfwave.simulated_vna import Bench

THRU = {"name": "thru", "kind": "thru", "length_m": 0.004}
LINE = {"name": "line", "kind": "line", "length_m": 0.029}


def worn_bench(**lengths_m):
    lengths_m = {"thru": 0.004, "line": 0.029} | lengths_m
    return Bench(2, lengths_m=lengths_m, slop=1.5, loss_tangent=0.002)


def test_a_typed_plan_takes_units_and_names_what_it_lacks(lab):
    typed = {"band_hz": ["1 GHz", "5 GHz"], "er_eff": 4, "repeatability": 0.01}
    plan = lab.post("/plans", 200, **typed, thru_length_m="2 mm")
    assert plan["feasible"] and plan["analysis_id"] is None
    assert plan["lengths_m"] == pytest.approx([0.002 + 0.0125], rel=0.01)
    assert len(plan["frequency_hz"]) == len(plan["sensitivity"])
    assert max(plan["sensitivity"]) == plan["peak_sensitivity"]

    assert not lab.post("/plans", 200, **typed | {"repeatability": 0.5})["feasible"]
    assert "er_eff and repeatability" in lab.post("/plans", 422, band_hz=[1e9, 2e9])
    assert "0 Hz" in lab.post("/plans", 422, **typed | {"band_hz": [0, 1e9]})
    assert "no fixture" in lab.post("/plans", 404, fixture="absent")


def test_a_fixture_supplies_its_lines_and_what_it_has_measured(lab):
    lab.fixture(standards=[THRU, LINE], repeatability=0.02)
    assert "give band_hz and er_eff" in lab.post("/plans", 404, fixture="kit")
    declared = lab.post("/plans", 200, fixture="kit", band_hz=[1e9, 9e9], er_eff=3.5)
    assert declared["assumed"]["repeatability"] == 0.02
    assert "nothing here was measured" in declared["warnings"][0]

    lab.reconnect(worn_bench(), 3)
    latest, plan = lab.latest(), lab.post("/plans", 200, fixture="kit")
    assert plan["analysis_id"] == latest["id"] and plan["feasible"]
    assert plan["assumed"]["repeatability"] == pytest.approx(max(latest["repeatability"]), rel=0.01)
    assert plan["assumed"]["thru_length_m"] == 0.004
    assert [line["length_m"] for line in plan["lines"] if not line["new"]] == [0.029]
    anew = lab.post("/plans", 200, fixture="kit", existing_lengths_m=[], band_hz=[2e9, 8e9])
    assert [line["new"] for line in anew["lines"]] == [True] * len(anew["lengths_m"]) != []


def test_alerts_quote_a_length_and_that_line_covers_them(lab):
    lab.fixture(standards=[THRU, LINE])
    lab.reconnect(worn_bench(), 3)
    alerts = lab.alerts("sensitivity")
    lengths_m = [alert["details"]["suggested_length_m"] for alert in alerts]
    for alert, length_m in zip(alerts, lengths_m, strict=True):
        assert f"A line {length_m * 1e3:g} mm long would cover" in alert["message"]
    assert len(alerts) == 3
    length_m = max(lengths_m, key=lengths_m.count)

    lab.post("/fixtures/kit/standards", name="new", kind="line", length_m=length_m)
    lab.reconnect(worn_bench(new=length_m), 2, standards=["new"])
    cured = {a["id"] for a, own_m in zip(alerts, lengths_m, strict=True) if own_m == length_m}
    assert not cured & {alert["id"] for alert in lab.alerts("sensitivity")}


def test_a_healthy_fixture_costs_no_search(lab, bench, monkeypatch):
    monkeypatch.setattr(_suggest, "covering_lengths", None)
    lab.fixture()
    lab.reconnect(bench, 2)
    assert lab.alerts() == []
