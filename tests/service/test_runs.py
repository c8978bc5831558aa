import itertools

import pytest

from halfwave.service.jobs import execution
from halfwave.service.server import Service
from halfwave.simulated_vna import SimulatedVna
from tests.service.at_the_bench import checked_sweeps, confirm, obey, prompted, start
from tests.service.lab import SWITCHED, eventually, served

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def pattern(sweeps):
    """Write a new connection as a capital, and one more sweep of it in lower case."""
    return "".join(
        s["standard"][0].upper() if s["reconnected"] else s["standard"][0] for s in sweeps
    )


@on_sqlite
def test_a_switched_run_needs_nobody_and_ends_with_its_study(live, vna):
    before = vna.snapshot()
    vna.bench.slop = 10
    run = live.ended(start(live), "/runs")
    assert (run["state"], run["prompt"], run["error"]) == ("done", None, None)
    assert run["progress"] == {
        "sweeps_done": 8,
        "sweeps_total": 8,
        "standard": None,
        "repeat": None,
    }
    sweeps = checked_sweeps(live)
    assert (pattern(sweeps), [sweep["id"] for sweep in sweeps]) == ("TtLl" * 2, run["sweep_ids"])
    assert vna.snapshot() == before
    assert run["study"]["exceeded"]
    for band, same in zip(run["study"]["critical"], live.latest()["critical"], strict=True):
        assert band["repeatability"] == pytest.approx(same["repeatability"], rel=0.1)
        assert band["reconnection"] > 20 * band["noise"] > 0
    assert live.get("/runs", fixture="kit")["items"] == [run]
    assert "named twice" in start(live, 422, standards=["thru", "thru"])
    assert "no standard 'lime'" in start(live, 404, standards=["lime"])
    assert "limit is 1000" in start(live, 422, repeats=500)

    live.patch("/fixtures/kit/standards/line", select={"commands": ['SIM:CONN "thru"']})
    stuck = live.ended(start(live, standards=["line"]), "/runs")
    assert (stuck["state"], "select commands of 'line'" in stuck["error"]) == ("failed", True)
    assert len(live.sweeps()) == 8


@on_sqlite
def test_an_operator_cannot_confirm_twice_or_forget_to_swap(live, vna):
    live.fixture("manual")
    run = start(live, fixture="manual", sweeps_per_connection=1)
    first = prompted(live, run)
    assert (first["standard"], first["doubt"], vna.sweeps) == ("thru", None, [])
    assert "no doubt" in confirm(live, run, first, 409, override=True)
    confirm(live, run, first)
    second = prompted(live, run)
    assert "now asks: Connect 'line'" in confirm(live, run, first, 409)
    confirm(live, run, second)
    again = prompted(live, run)
    assert (again["standard"], "last one of 'thru'" in again["doubt"]) == ("line", True)
    vna.bench.connect("line")
    confirm(live, run, again, override=True)  # needlessly, which must cost no good sweep
    run = obey(live, run, vna)
    assert (run["state"], run["study"]["exceeded"], run["warnings"]) == ("done", False, [])
    assert pattern(checked_sweeps(live, "manual")) == "TLTL"
    assert "ended already" in confirm(live, run, again, 409)


@on_sqlite
def test_a_wrong_first_connection_and_one_that_was_not_made_do_not_count(live, vna):
    live.fixture("manual")
    vna.bench.connect("line")
    run = start(live, fixture="manual", sweeps_per_connection=1)
    for _ in ("thru", "line"):
        confirm(live, run, prompted(live, run))
    confirm(live, run, prompted(live, run), override=True)
    run = obey(live, run, vna)
    assert "connection of 'thru' was excluded" in " ".join(run["warnings"])
    assert pattern(checked_sweeps(live, "manual")) == "LTL"
    assert [spread["connections"] for spread in run["study"]["standards"]] == [1, 2]

    lazy = start(live, fixture="manual", standards=["line"], sweeps_per_connection=1)
    confirm(live, lazy, prompted(live, lazy))
    lazy = obey(live, lazy, vna)
    assert "no sign of having been reconnected" in lazy["warnings"][0]
    assert pattern(checked_sweeps(live, "manual")[3:]) == "lL"


def test_a_run_holds_its_instrument_until_it_has_really_stopped(live, vna):
    live.fixture("manual")
    live.post("/instruments", name="twin", resource=vna.resource.replace("TCPIP:", "TCPIP0:"))
    before = vna.snapshot()
    vna.inject("endless_sweep")
    waiting = start(live, fixture="manual")
    sweeping = start(live, instrument="twin", standards=["line"])
    never = start(live)
    ignored = start(live, fixture="manual", confirm_within_s=0.2)
    unsure = live.submit("thru", reconnected=False)
    last = live.submit("thru")
    prompt = prompted(live, waiting)
    assert live.post(f"/runs/{never['id']}/cancel", 200)["state"] == "cancelled"
    assert (vna.sweeps, live.get(f"/runs/{sweeping['id']}")["state"]) == ([], "queued")
    assert live.post(f"/runs/{waiting['id']}/cancel", 200)["prompt"] is None
    confirm(live, waiting, prompt, 409)
    eventually(lambda: vna.sweeps)
    live.post(f"/runs/{sweeping['id']}/cancel", 200)
    ended = [live.ended(job, "/jobs") for job in (waiting, sweeping, ignored, unsure, last)]
    assert [job["state"] for job in ended] == ["cancelled", "cancelled", "failed", "failed", "done"]
    assert "Nobody confirmed" in ended[2]["error"]
    assert all(a["finished_at"] <= b["started_at"] for a, b in itertools.pairwise(ended))
    assert [sweep.standard for sweep in vna.sweeps] == ["line", "thru"]
    assert vna.snapshot() == before


@on_sqlite
def test_a_commit_whose_answer_was_lost_stores_nothing_twice(live, monkeypatch):
    write = execution.write

    def twice(context, change):
        write(context, change)
        return write(context, change)

    monkeypatch.setattr(execution, "write", twice)
    assert live.ended(start(live, repeats=1), "/runs")["state"] == "done"
    assert pattern(checked_sweeps(live)) == "TtLl"


@on_sqlite
@pytest.mark.slow
def test_a_stop_fails_no_run_and_any_process_can_answer_for_it(settings, lab, vna):
    with Service(settings):
        lab.post("/instruments", name="vna", resource=vna.resource)
        lab.fixture()
        run = start(lab, repeats=1)
        first = prompted(lab, run)
    assert confirm(lab, run, first)["state"] == "running"
    vna.inject("endless_sweep", after=1)
    with Service(settings):
        again = prompted(lab, run)
        assert ("interrupted" in again["message"], vna.sweeps) == (True, [])
        confirm(lab, run, again)
        eventually(lambda: len(vna.sweeps) == 2)
    with Service(settings):
        assert obey(lab, run, vna)["state"] == "done"
    assert pattern(checked_sweeps(lab)) == "TTLl"


@pytest.mark.slow
def test_kill_9_loses_no_sweep_and_stores_none_twice_or_under_the_wrong_standard(
    tmp_path, database_url, vna
):
    """One run dies in mid-sweep with a switch, and one with an operator; both get meddled with."""
    with SimulatedVna(seed=2) as other:
        benches = {"kit": vna, "manual": other}
        before = vna.snapshot()
        with served(tmp_path, database_url) as (process, lab):
            lab.fixture(standards=SWITCHED)
            lab.fixture("manual")
            for name, each in benches.items():
                lab.post("/instruments", name=name, resource=each.resource)
                each.inject("endless_sweep", after=3)
            runs = {name: start(lab, instrument=name, fixture=name, repeats=1) for name in benches}
            behind = lab.submit("thru", instrument="kit")
            for standard in ("thru", "line"):
                prompt = prompted(lab, runs["manual"])
                other.bench.connect(standard)
                confirm(lab, runs["manual"], prompt)
            eventually(lambda: len(vna.sweeps) == len(other.sweeps) == 4)
            stored = {name: lab.get(f"/runs/{runs[name]['id']}")["sweep_ids"] for name in runs}
            process.kill()
        assert vna.snapshot() != before
        for each in benches.values():
            each.bench.connect("dut")

        with served(tmp_path, database_url) as (_, lab):
            again = prompted(lab, runs["manual"])
            assert (again["standard"], again["doubt"], len(other.sweeps)) == ("line", None, 4)
            behind = lab.ended(behind)
            for name, each in benches.items():
                run = obey(lab, runs[name], each)
                assert (run["state"], run["study"]["exceeded"]) == ("done", False)
                sweeps = [s for s in checked_sweeps(lab, name) if s["id"] != behind["sweep_id"]]
                assert [sweep["id"] for sweep in sweeps] == run["sweep_ids"]
                assert (run["sweep_ids"][:3], pattern(sweeps)) == (stored[name], "TtLL")
                assert each.snapshot() == before
            assert lab.ended(runs["kit"], "/runs")["finished_at"] <= behind["started_at"]
