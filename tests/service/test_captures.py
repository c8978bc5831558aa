import itertools
import socket

import numpy as np

from halfwave.core.files import read_sweep
from halfwave.service.errors import UnavailableError
from halfwave.service.jobs import execution, sweep_storage
from tests.service.lab import eventually


def stored(lab, capture):
    assert capture["state"] == "done", capture["error"]
    return read_sweep(lab.get(f"/sweeps/{capture['sweep_id']}/touchstone").content)


def test_a_capture_stores_what_the_analyzer_measured_and_leaves_it_as_it_was(live, vna):
    before = vna.snapshot()
    assert live.get("/instruments/vna")["family"] == "pna"
    for standard in ("thru", "line"):
        capture = live.capture(standard, settings={"points": 101, "averages": 2})
        np.testing.assert_array_equal(stored(live, capture).s, vna.last_sweep.corrected().s)
    assert vna.snapshot() == before
    sweep = live.get(f"/sweeps/{capture['sweep_id']}")
    assert "Keysight" in sweep["identity"]
    assert (sweep["settings"]["points"], sweep["settings"]["averages"]) == (101, 2)
    assert "no original" in live.get(f"/sweeps/{sweep['id']}/original", 404)
    analysis = live.latest()
    true = vna.bench.true_gamma(analysis["frequency_hz"])
    np.testing.assert_allclose(analysis["beta_rad_per_m"], true.imag, atol=0.3)
    assert "ceiling" in live.submit("thru", 422, settings={"power_dbm": 20})


def test_what_the_data_are_is_stored_shown_and_reaches_the_analysis(live, vna):
    thru = live.get(f"/sweeps/{live.capture('thru')['sweep_id']}")
    assert thru["provenance"] == {
        "summary": "fully calibrated (Full 2 Port(1,2)), 50 Ω, -10 dBm",
        "correction": "full",
        "calibration": "Full 2 Port(1,2)",
        "interpolated": False,
        "impedance_ohm": [50, 50],
        "port_extension": False,
        "fixturing": False,
        "power_dbm": -10,
    }
    vna.operate("SENS:CORR OFF")
    line = live.get(f"/sweeps/{live.capture('line')['sweep_id']}")
    assert (line["provenance"]["correction"], line["has_switch_terms"]) == ("raw", True)
    assert "The thru is fully calibrated, but the line is raw" in " ".join(
        live.latest()["warnings"]
    )
    uploaded = live.upload("line", live.get(f"/sweeps/{line['id']}/touchstone").content)
    assert uploaded["provenance"] is None


def test_an_instrument_that_does_not_answer_is_not_added(lab):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        resource = f"TCPIP::127.0.0.1::{closed.getsockname()[1]}::SOCKET"
        assert resource in lab.post("/instruments", 422, name="vna", resource=resource)
    assert "pna" in lab.post("/instruments", 422, name="vna", resource=resource, driver="pan")
    assert lab.get("/instruments")["items"] == []


def test_a_failure_is_named_stores_nothing_and_holds_up_no_later_job(live, vna):
    live.patch("/instruments/vna", timeout_s=2)
    assert live.capture("thru")["state"] == "done"
    vna.inject("frozen_sweep")
    stale = live.capture("thru", reconnected=False)
    assert (stale["state"], "did not sweep again" in stale["error"]) == ("failed", True)
    vna.close()
    gone = live.capture("thru")
    assert (gone["state"], vna.resource in gone["error"]) == ("failed", True)
    vna.start()
    assert live.ended(live.post("/instruments/vna/checks", 202), "/jobs")["state"] == "done"
    assert live.capture("line")["state"] == "done"
    assert len(live.sweeps()) == 2


def test_jobs_take_turns_even_under_two_names_and_after_a_cancel(live, vna):
    live.post("/instruments", name="twin", resource=vna.resource.replace("TCPIP:", "TCPIP0:"))
    before = vna.snapshot()
    vna.inject("endless_sweep")
    endless = live.submit("thru")
    rest = [
        live.submit(standard, instrument=name)
        for standard, name in itertools.product(("line", "thru"), ("vna", "twin"))
    ]
    eventually(lambda: vna.sweeps)
    assert live.get("/instruments/vna")["running"] == 1
    assert live.post(f"/captures/{rest.pop()['id']}/cancel", 200)["state"] == "cancelled"
    live.post(f"/captures/{endless['id']}/cancel", 200)
    ended = [live.ended(job) for job in (endless, *rest)]
    assert [job["state"] for job in ended] == ["cancelled", "done", "done", "done"]
    assert all(a["finished_at"] <= b["started_at"] for a, b in itertools.pairwise(ended))
    assert [sweep.standard for sweep in vna.sweeps] == ["thru", "line", "line", "thru"]
    assert vna.snapshot() == before
    assert "ended already" in live.post(f"/captures/{ended[1]['id']}/cancel", 409)


def test_a_waiting_capture_fails_rather_than_measure_late_or_the_wrong_standard(live, vna):
    vna.inject("endless_sweep")
    endless = live.submit("thru")
    eventually(lambda: vna.sweeps)
    live.submit("line")
    overtaken = live.submit("thru", reconnected=False)
    assert "not started in time" in live.capture("thru", start_within_s=0.01)["error"]
    live.post(f"/captures/{endless['id']}/cancel", 200)
    assert "changed the standard" in live.ended(overtaken)["error"]
    assert [sweep["standard"] for sweep in live.sweeps()] == ["line"]


def test_a_captured_sweep_is_kept_whatever_else_goes_wrong(live, vna, tmp_path, monkeypatch):
    live.capture("thru", settings={"stop_hz": 2e9})
    unpaired = live.capture("line", settings={"start_hz": 3e9})
    assert unpaired["state"] == "done"
    assert "cannot be analysed" in unpaired["warnings"][-1]

    vna.inject("refuse", on="PAR:DEL", times=None)
    unrestored = live.capture("line")
    np.testing.assert_array_equal(stored(live, unrestored).s, vna.last_sweep.s)
    vna.clear_faults()

    def away(*_):
        raise UnavailableError("The database is away.")

    monkeypatch.setattr(sweep_storage, "store_sweep", away)
    monkeypatch.setattr(execution, "DATABASE_WAIT_S", 0)
    error = live.capture("thru")["error"]
    (rescued,) = (tmp_path / "rescued").iterdir()
    assert str(rescued) in error
    np.testing.assert_array_equal(read_sweep(rescued).s, vna.last_sweep.s)
