import numpy as np
import pytest

from benchmarks import lives
from halfwave.service.findings.bands import judge_bands
from halfwave.service.models.rules import Rules
from halfwave.simulated_vna import Bench
from tests.service.lab import measured_file


def findings(used, connections=10, glitch_share=0.0, **options):
    band = {
        "order": 1,
        "frequency_hz": 3e9,
        "low_hz": 2.7e9,
        "high_hz": 3.3e9,
        "glitch": glitch_share > 0.25,
        "glitch_share": glitch_share,
        "peak_sensitivity": 1 + used,
        "budget": 0.01,
        "repeatability": 0.01 * used,
        "exceeded": used > 1,
    }
    summary = {
        "critical": [band],
        "threshold": 2,
        "repeatability_source": "measured",
        "length_m": 0.025,
        "thru_connections": connections,
        "line_connections": connections,
    }
    return {f.rule: f for f in judge_bands(summary, Rules(), **options)}


def verdicts(*args, **kwargs):
    return {rule: finding.verdict for rule, finding in findings(*args, **kwargs).items()}


def test_an_alert_that_is_held_open_does_not_contradict_its_figures():
    assert "too close for the alert to clear" in findings(0.9)["sensitivity"].message
    assert "too close" not in findings(1.5)["sensitivity"].message
    assert "before α goes wrong" in findings(0.9)["margin"].message
    assert "α cannot be trusted" in findings(1.5)["margin"].message


@pytest.mark.parametrize(
    ("case", "margin"),
    [
        ({"used": 0.52}, "hold"),
        ({"used": 0.52, "hysteresis": False}, "fire"),
        ({"used": 0.58}, "fire"),
        ({"used": 0.9, "connections": 2}, "hold"),
        ({"used": 0.92, "connections": 2}, "fire"),
        ({"used": 0.35, "when_new": {"1": 0.002}}, "clear"),
        ({"used": 0.35, "when_new": {"1": 0.001}}, "fire"),
        ({"used": 0.31, "when_new": {"1": 0.001}}, "hold"),
    ],
)
def test_margin_wants_more_of_a_rough_estimate_and_less_of_a_wearing_fixture(case, margin):
    assert verdicts(**case)["margin"] == margin


@pytest.mark.parametrize(
    ("used", "share", "glitch"),
    [(0.1, 0.3, "fire"), (0.1, 0.22, "hold"), (0.1, 0.1, "clear"), (2, 0.1, "hold")],
)
def test_a_lucky_pair_does_not_clear_a_glitch(used, share, glitch):
    assert verdicts(used, glitch_share=share)["glitch"] == glitch


@pytest.mark.slow
def test_healthy_lives_are_quiet_and_wearing_ones_are_warned_in_time():
    scores = lives.score(lives.LINES, lives=2, seed=0, checks=24)
    ours, usual = scores["halfwave"], scores["within 20°"]
    assert ours.false_alarm_share < 0.01
    assert ours.in_time_share >= 0.95
    assert usual.false_alarm_share == 1
    assert usual.condemned_share == pytest.approx(40 / 180, rel=0.1)


def test_the_service_warns_a_wearing_fixture_before_half_its_budget(lab):
    lab.fixture()
    bench = Bench(seed=1, slop=0.1)
    lab.reconnect(bench, 5)
    while not (alerts := lab.alerts()):
        bench.slop = min(1.5 * bench.slop, 1)
        lab.reconnect(bench)
    details = alerts[0]["details"]
    assert alerts[0]["rule"] == "margin"
    assert 1 / 3 <= details["repeatability"] / details["budget"] < 0.5
    assert "times as bad as it was at first" in alerts[0]["message"]


def test_neither_a_lucky_start_on_a_new_grid_nor_an_edit_resolves_an_alert(lab):
    lab.fixture()
    bench = Bench(seed=3, slop=10)
    lab.reconnect(bench, 3)
    bench.slop = 0.01
    grid_hz = np.linspace(0.0713e9, 9.9713e9, 173)
    for name in ("thru", "line", "thru"):
        lab.upload(name, measured_file(bench, name, grid_hz), keep_unpaired=True)
    assert lab.latest()["repeatability_source"] == "measured"
    lab.patch("/fixtures/kit", description="bench 2", rules={"drift": {"floor": 0.01}})
    assert len(lab.alerts("sensitivity")) == 3


def test_excluding_the_only_sweep_that_broke_the_setup_resolves_it(lab, bench):
    lab.fixture()
    lab.reconnect(bench, standards=["thru"])
    data = measured_file(bench, "line", np.linspace(11e9, 12e9, 11))
    wrong = lab.upload("line", data, keep_unpaired=True)
    assert len(lab.alerts("setup")) == 1
    lab.call("PUT", f"/sweeps/{wrong['id']}/exclusion", 200, json={"reason": "wrong band"})
    assert lab.alerts() == []
