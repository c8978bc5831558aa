import numpy as np
import pytest

from benchmarks import lives
from halfwave.service.findings.facts import Facts, Result
from halfwave.service.findings.registry import BAND_RULES, RULES
from halfwave.service.models.rules import Rules
from halfwave.simulated_vna import Bench
from tests.service.lab import measured_file


def findings(used, connections=10, glitch_share=0.0, hysteresis=True, source="measured", **figures):
    band = {
        "order": 1,
        "line": None,
        "covered_by": None,
        "frequency_hz": 3e9,
        "low_hz": 2.7e9,
        "high_hz": 3.3e9,
        "glitch": glitch_share > 0.25,
        "glitch_share": glitch_share,
        "peak_sensitivity": 1 + used,
        "budget": 0.01,
        "repeatability": 0.01 * used,
        "exceeded": used > 1,
        "quiet": False,
        "trusted": True,
        "error_share": 0.1,
        "reconnection_share": 0.05,
        "suggested_length_m": None,
        "wear": None,
    }
    summary = {
        "critical": [band | figures],
        "standards": [],
        "threshold": 2,
        "tolerance": 0.2,
        "repeatability_source": source,
        "length_m": 0.025,
        "thru_connections": connections,
        "line_connections": connections,
    }
    facts = Facts(results=[Result(summary)], afresh=() if hysteresis else RULES)
    return {f.rule: f for name in BAND_RULES for f in RULES[name](facts)}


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
        ({"used": 0.9, "quiet": True}, "clear"),
        ({"used": 0.1, "quiet": True, "wear": 1.1}, "fire"),
        ({"used": 0.1, "quiet": True, "wear": 0.8}, "hold"),
        ({"used": 0.1, "quiet": True, "wear": 0.6}, "clear"),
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


@pytest.mark.parametrize(
    ("used", "sensitivity", "margin"),
    [
        (0.39, "clear", "clear"),
        (0.45, "clear", "hold"),
        (0.5, "clear", "fire"),
        (0.9, "hold", "fire"),
        (1.01, "fire", "hold"),
    ],
)
def test_each_rule_clears_at_a_lower_level_than_it_fires_at(used, sensitivity, margin):
    found = verdicts(used, source="declared")
    assert (found["sensitivity"], found["margin"]) == (sensitivity, margin)


def test_a_band_that_the_bound_has_cleared_is_quiet_and_a_held_glitch_keeps_its_figures():
    assert set(verdicts(5, glitch_share=0.3, quiet=True).values()) == {"clear"}
    assert verdicts(5, quiet=True, error_share=0.19)["sensitivity"] == "hold"
    assert findings(2, glitch_share=0.0)["glitch"].message == ""


def test_every_rule_but_setup_has_its_settings():
    assert set(RULES) - set(Rules.model_fields) == {"setup"}


@pytest.mark.slow
@pytest.mark.parametrize("way", ["mixed", "impedance", "contact"])
def test_healthy_lives_are_quiet_and_wearing_ones_are_warned_in_time(way):
    score = lives.score(way, lives=2, seed=0, checks=16)
    assert score.false_alarm_share < 0.01
    assert len(score.leads) == 2 and score.in_time_share >= 0.95


def test_the_service_warns_of_wear_while_the_loss_is_still_good(lab):
    lab.fixture()
    bench = Bench(seed=1, slop=0.1)
    lab.reconnect(bench, 5)
    for standard in ["thru", "line"] * 20:
        bench.slop = min(max(1.075 * bench.slop, 0.4), 1.5)
        lab.reconnect(bench, standards=[standard])
        if alerts := lab.alerts():
            break
    assert {alert["rule"] for alert in alerts} == {"margin"}
    assert "the connections are wearing" in alerts[0]["message"]
    verdict = lab.latest()["verdict"]
    assert (verdict["state"], verdict["cause"]) == ("warning", "wear")
    assert verdict["tolerance_used"] < 0.7


def test_a_probe_that_lands_elsewhere_raises_nothing_but_with_the_bare_threshold(lab):
    lab.fixture()
    lab.reconnect(Bench(seed=1, wear="placement", slop=4), 5)
    assert any(band["exceeded"] for band in lab.latest()["critical"])
    assert lab.alerts("sensitivity") == lab.alerts("accuracy") == []
    lab.patch("/fixtures/kit", bare_threshold=True)
    assert lab.alerts("sensitivity") and lab.latest()["verdict"]["state"] == "critical"


def test_accuracy_keeps_one_alert_and_follows_the_tolerance(lab):
    lab.fixture()
    lab.reconnect(Bench(seed=1, wear="impedance", slop=3), 5)
    (alert,) = lab.alerts("accuracy")
    assert alert["message"].endswith(lab.latest()["verdict"]["summary"])
    assert (alert["severity"], alert["details"]["cause"]) == ("critical", "reconnection")
    lab.patch("/fixtures/kit", tolerance=1, band_hz=[1e9, 2.5e9])
    assert lab.alerts() == []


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
