import numpy as np
import pytest
from sqlalchemy import delete, event
from sqlalchemy.exc import IntegrityError

from halfwave.core.drift import Chart
from halfwave.core.fixture_error import transmission_error
from halfwave.service.pipeline import drift_baselines
from halfwave.service.rules import review
from halfwave.service.store.sweeps import SweepRow
from halfwave.simulated_vna import Bench
from tests.service.lab import FREQUENCY_HZ, STANDARDS, measured_file

BASELINE = "/fixtures/kit/standards/thru/baseline"
COARSE_HZ = FREQUENCY_HZ[::5]


def stay(lab, bench, times, frequency_hz=COARSE_HZ):
    """Sweep the thru without reconnecting it, and return the ids."""
    files = [measured_file(bench, "thru", frequency_hz, reconnect=False) for _ in range(times)]
    return [lab.upload("thru", file, reconnected=False)["id"] for file in files]


def chart(lab):
    return lab.get("/fixtures/kit/standards/thru/drift")["items"]


def pin(lab, status=200, **body):
    return lab.call("PUT", BASELINE, status, json=body or None)


def exclude(lab, id):
    lab.call("PUT", f"/sweeps/{id}/exclusion", 200, json={"reason": "a chip lay on it"})


def drifted(lab, bench):
    lab.fixture()
    sound = stay(lab, bench, 6)
    bench.chip = True
    return sound, stay(lab, bench, 3)


def test_drift_fires_once_with_the_true_size_and_clears_when_the_cause_is_gone(lab, bench):
    before = bench.measure(COARSE_HZ)
    sound, _ = drifted(lab, bench)
    stay(lab, bench, 9)
    (alert,) = lab.alerts("drift", None)
    assert (alert["standard"], alert["severity"]) == ("thru", "warning")
    assert "drifted while it stayed connected" in alert["message"]
    details = alert["details"]
    inside = (details["low_hz"] <= COARSE_HZ) & (details["high_hz"] >= COARSE_HZ)
    truth = transmission_error(before, bench.measure(COARSE_HZ))[inside].mean()
    assert details["phase_deg"] == pytest.approx(np.degrees(truth.imag), rel=0.05)
    baseline = lab.get(BASELINE)
    assert (baseline["state"], baseline["pinned"]) == ("drifting", False)
    assert baseline["sweep_ids"] == sound[:5]
    assert [point["limit_used"] > 1 for point in chart(lab)] == [True] * 11 + [False] * 2

    bench.chip = False
    stay(lab, bench, 14)
    assert [alert["state"] for alert in lab.alerts("drift", None)] == ["resolved"]
    assert lab.get(BASELINE)["state"] == "in_control"


def test_drift_follows_settings_exclusions_and_servicing(lab, bench):
    sound, bad = drifted(lab, bench)
    points = chart(lab)
    lab.patch("/fixtures/kit", rules={"drift": {"floor": 0.5}})
    assert lab.alerts() == []
    assert chart(lab)[0]["readings"][0]["limit"] == 0.5
    lab.patch("/fixtures/kit", rules={"drift": {"floor": 0.005}})
    for id in bad:
        exclude(lab, id)
    assert (lab.alerts(), chart(lab)) == ([], points[3:])
    for id in bad:
        lab.call("DELETE", f"/sweeps/{id}/exclusion", 200)
    assert (len(lab.alerts("drift")), chart(lab)) == (1, points)
    exclude(lab, sound[0])
    assert lab.get(BASELINE)["sweep_ids"] == sound[1:]
    lab.patch("/fixtures/kit", band_hz=[0, 5e9])
    assert lab.alerts("drift")[0]["details"]["high_hz"] <= 5e9

    lab.post("/fixtures/kit/servicings")
    fresh = stay(lab, bench, 1)
    baseline = lab.get(BASELINE)
    assert (baseline["state"], baseline["sweep_ids"]) == ("learning", fresh)
    assert lab.alerts() == chart(lab) == []
    assert "serviced" in pin(lab, 422, sweep_ids=sound[1:2])


def test_pinning_accepts_a_change_and_protects_its_sweeps(lab, bench, database):
    sound, moved = drifted(lab, bench)
    pinned = pin(lab, note="new cable")
    assert (pinned["sweep_ids"], pinned["note"]) == (moved[-1:], "new cable")
    stay(lab, bench, 4)
    assert (lab.get(BASELINE)["state"], lab.alerts()) == ("in_control", [])
    with pytest.raises(IntegrityError), database.write() as session:
        session.execute(delete(SweepRow).filter_by(id=moved[-1]))
    exclude(lab, moved[-1])
    assert "Pin a new baseline" in lab.get(BASELINE)["problem"]
    assert "is excluded" in pin(lab, 422, sweep_ids=moved)

    assert pin(lab, sweep_ids=sound[::-1])["state"] == "drifting"
    (alert,) = lab.alerts("drift")
    assert lab.call("DELETE", BASELINE, 200)["sweep_ids"] == sound[:5]
    assert [alert["id"] for alert in lab.alerts("drift")] == [alert["id"]]


def test_a_baseline_that_makes_no_sense_is_refused(lab, bench):
    lab.fixture(standards=[*STANDARDS, {"name": "short", "kind": "reflect"}])
    assert "no sweep" in pin(lab, 409)
    assert "is a reflect" in lab.get("/fixtures/kit/standards/short/baseline", 422)
    stay(lab, bench, 1)
    stay(lab, bench, 1, COARSE_HZ[:20])
    assert "lacks too many" in pin(lab, 422, last=2)
    line = lab.upload("line", measured_file(bench, "line", COARSE_HZ))
    assert "is of 'line'" in pin(lab, 422, sweep_ids=[line["id"]])
    assert not lab.get(BASELINE)["pinned"]


def test_a_new_grid_gets_a_new_baseline_but_never_ends_an_alert(lab, bench):
    _, bad = drifted(lab, bench)
    other = stay(lab, bench, 5, COARSE_HZ + 3e7)
    assert len(lab.alerts("drift")) == 1
    assert "cannot be compared" in lab.get(BASELINE)["problem"]
    for id in bad:
        exclude(lab, id)
    other += stay(lab, bench, 1, COARSE_HZ + 3e7)
    baseline = lab.get(BASELINE)
    assert (baseline["sweep_ids"], baseline["state"]) == (other[:5], "in_control")


def test_a_long_chart_takes_fixed_work_and_a_rebuild_remembers_its_start(
    lab, database, monkeypatch
):
    monkeypatch.setattr(drift_baselines, "REDRAWN", 3)
    monkeypatch.setattr(drift_baselines, "FEW", 2)
    bench = Bench(seed=2, slop=3)
    lab.fixture()
    for _ in range(5):
        lab.upload("thru", measured_file(bench, "thru", COARSE_HZ))
    stay(lab, bench, 5)
    queries = []
    event.listen(database.engine, "before_cursor_execute", lambda *args: queries.append(args[2]))
    stay(lab, bench, 1)
    assert not any("FROM sweep_blobs" in query for query in queries)
    assert len([query for query in queries if "baseline" in query or "drift_" in query]) <= 4
    bench.chip = True
    exclude(lab, stay(lab, bench, 9)[0])
    assert len(lab.alerts("drift")) == 1
    assert len(chart(lab)) == 14


def test_a_fault_in_the_chart_or_a_rule_costs_no_sweep(lab, bench, monkeypatch):
    drifted(lab, bench)
    with monkeypatch.context() as broken:
        broken.setattr(Chart, "after", None)
        broken.setitem(review.RULES, "sensitivity", None)
        stay(lab, bench, 2)
        assert "failed with TypeError" in lab.get(BASELINE)["problem"]
    assert (len(lab.sweeps()), len(lab.alerts("drift"))) == (11, 1)
    stay(lab, bench, 1)
    assert (lab.get(BASELINE)["problem"], len(chart(lab))) == (None, 7)
