"""Coupled pairs along the whole path: all 16 parameters are stored, and a mode is analysed."""

import numpy as np
import pytest
import skrf

from halfwave.core.files import read_measurement, write_touchstone
from halfwave.core.mixed_mode import PORT_ORDERS, format_pairs
from halfwave.service.maintenance.integrity import check
from halfwave.simulated_vna import Bench, PairBench, SimulatedVna
from tests.core.test_mixed_mode import LOW_LOSS, behind_a_fixture
from tests.service import coupons
from tests.service.lab import FREQUENCY_HZ, STANDARDS, SWITCHED, measured_file

sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def assert_true_gamma(analysis, bench, mode):
    truth = bench.true_gamma(analysis["frequency_hz"], mode)
    np.testing.assert_allclose(analysis["alpha_np_per_m"], truth.real, rtol=1e-3)
    np.testing.assert_allclose(analysis["beta_rad_per_m"], truth.imag, rtol=1e-5)
    assert analysis["inputs"]["mode"] == mode


def codes(analysis):
    return {note["code"] for note in analysis["notes"]}


@pytest.mark.parametrize("pairs", PORT_ORDERS)
def test_files_give_each_modes_true_gamma_and_come_back_whole(lab, database, tmp_path, pairs):
    bench = PairBench(pairs=pairs, slop=0, noise=0)
    lab.fixture(mode="differential")
    _, line = lab.reconnect(bench)
    assert (line["ports"], line["pairs"]) == (4, format_pairs(pairs))
    assert line["reference_ohm"] == [100, 100] and line["warnings"] == []
    assert_true_gamma(first := lab.latest(), bench, "differential")
    assert first["inputs"]["pairs"] == format_pairs(pairs) and "port_order" in codes(first)
    esf = lab.get(f"/analyses/{first['id']}/esf", magnitude=0.01)

    lab.patch("/fixtures/kit", mode="common")
    assert_true_gamma(lab.latest(), bench, "common")
    assert "differential" not in " ".join(lab.latest()["warnings"])
    assert lab.get(f"/analyses/{first['id']}/esf", magnitude=0.01) == esf

    archive = lab.get("/fixtures/kit/archive").content
    lab.call("DELETE", "/fixtures/kit", 204, params={"with_data": True})
    lab.call("POST", "/archives", 201, content=archive)
    answer = lab.get(f"/sweeps/{line['id']}/touchstone")
    assert ".s4p" in answer.headers["content-disposition"]
    (tmp_path / "line.s4p").write_bytes(answer.content)
    network = skrf.Network(str(tmp_path / "line.s4p"))
    np.testing.assert_array_equal(network.s, bench.true_s(FREQUENCY_HZ))
    assert check(database).damage == []


@sqlite_only
def test_the_port_order_can_be_overruled(lab):
    bench = PairBench(pairs=PORT_ORDERS[1], slop=0, noise=0)
    lab.fixture(mode="differential")
    lab.reconnect(bench)
    lab.patch("/fixtures/kit", pairs="1,3:2,4")
    assert lab.get("/overview")["items"][0]["state"] == "critical"
    lab.patch("/fixtures/kit", pairs="2,1:4,3")
    assert_true_gamma(lab.latest(), bench, "differential")
    assert lab.latest()["inputs"]["pairs"] == "2,1:4,3" and lab.alerts() == []
    assert "four different ports" in lab.patch("/fixtures/kit", 422, pairs="1,1:2,4")


@sqlite_only
def test_what_is_no_true_mode_is_refused_or_distrusted(lab):
    lab.fixture()
    bench = PairBench(seed=1, coupling=0.3)
    assert "fixture's `mode`" in lab.upload("thru", measured_file(bench, "thru"), 422)
    for standard in ("thru", "line"):
        lab.upload(standard, measured_file(bench, standard), ports="1,2")
    # The thru is read back from the store, with its warning's code and range.
    lab.patch("/fixtures/kit", tolerance=0.21)
    assert lab.latest()["verdict"]["cause"] == "coupled_leg"
    lab.patch("/fixtures/kit", mode="differential")
    assert lab.latest()["verdict"]["cause"] in ("other_mode", "coupled_leg")
    assert not any(lab.latest()["trusted"])
    assert "needs four ports" in lab.upload("thru", measured_file(Bench(), "thru"), 422)

    lab.fixture("skewed", mode="differential")
    lab.reconnect(PairBench(seed=1, skew_s_per_m=6e-10), fixture="skewed")
    (alert,) = lab.alerts("accuracy", fixture="skewed")
    assert alert["details"]["cause"] == "mode_conversion" and "skew" in alert["message"]


@sqlite_only
def test_wear_drift_and_deembedding_work_on_the_mode(lab):
    others = [{"name": "reflect", "kind": "reflect"}, {"name": "dut", "kind": "device"}]
    lab.fixture(standards=STANDARDS + others, mode="differential")
    bench = PairBench(seed=2, pairs=PORT_ORDERS[2])
    lab.reconnect(bench, standards=["reflect"])  # before any thru has shown the port order
    lab.reconnect(bench, 5)
    (device,) = lab.reconnect(bench, standards=["dut"])
    found = lab.get(f"/sweeps/{device['id']}/deembedded/data", reflect_kind="short")
    s21 = np.array(found["s21_re"]) + 1j * np.array(found["s21_im"])
    truth = Bench().true_device_s(found["frequency_hz"])[:, 1, 0]
    assert np.median(np.abs(np.abs(s21 / truth) - 1)) < 0.03
    assert lab.latest()["repeatability_source"] == "measured" and lab.alerts() == []
    assert len(lab.get("/fixtures/kit/standards/line/baseline")["sweep_ids"]) == 5
    bench.slop = 10
    lab.reconnect(bench, 2)
    assert "connector" in lab.alerts("accuracy")[0]["message"]
    assert max(band["reconnection_share"] for band in lab.latest()["critical"]) > 0.2


@sqlite_only
def test_a_lot_of_differential_coupons(lab):
    limits = coupons.limits(1.25)  # the differential mode has a tenth more loss than one leg
    lab.fixture(standards=coupons.STANDARDS, mode="differential", limits=limits)
    for n, lossier in enumerate((1, 1.3, 1)):
        bench = coupons.board(n, lossier=lossier, kind=PairBench)
        coupons.measure(lab, bench, f"B{n}", times=1 if n else 3)
    assert coupons.results(lab) == {"B0": "pass", "B1": "fail", "B2": "pass"}
    assert lab.alerts(state=None) == []


@sqlite_only
def test_the_scratch_pad_takes_a_mode(lab):
    bench = PairBench(slop=0, noise=0)
    files = {name: (f"{name}.s4p", measured_file(bench, name)) for name in ("thru", "line")}
    asked = {"length_m": "25mm", "mode": "common"}
    found = lab.call("POST", "/analyze", 200, files=files, params=asked)
    assert_true_gamma(found | {"inputs": asked}, bench, "common")


@sqlite_only
def test_a_run_captures_all_16_parameters_and_restores_the_analyzer(live):
    bench = PairBench(pairs=PORT_ORDERS[1], slop=0.01, noise=1e-8)
    with SimulatedVna("znb", bench=bench) as vna:
        before = vna.snapshot()
        live.post("/instruments", name="four", resource=vna.resource)
        live.fixture("pair", SWITCHED, mode="differential")
        asked = {"repeats": 1, "sweeps_per_connection": 1, "settings": {"points": 41}}
        run = live.ended(
            live.post("/runs", 202, instrument="four", fixture="pair", **asked), "/runs"
        )
        assert (run["state"], vna.snapshot()) == ("done", before)
        made = live.latest("pair")
        truth = bench.true_gamma(made["frequency_hz"])
        assert np.median(np.abs(made["alpha_np_per_m"] / truth.real - 1)) < 0.005
        assert made["inputs"]["pairs"] == "1,2:3,4"
        stored = live.get(f"/sweeps/{run['sweep_ids'][-1]}/touchstone").content
        four_port = read_measurement(stored, mode="common").four_port
        np.testing.assert_allclose(four_port.s, bench.true_s(made["frequency_hz"]), atol=1e-6)
    refused = live.capture("thru", fixture="pair")
    assert refused["state"] == "failed" and "port" in refused["error"]


@sqlite_only
def test_slight_conversion_in_stored_four_ports_enters_the_bound(lab):
    lab.fixture(mode="differential")
    lab.upload("thru", write_touchstone(behind_a_fixture(0)))
    lab.upload("line", write_touchstone(behind_a_fixture(0.025, 0.25, seed=1)))
    fresh = lab.latest()
    lab.patch("/fixtures/kit", tolerance=0.19)  # both are read back from the store
    for analysis in (fresh, lab.latest()):
        spoilt = np.abs(analysis["alpha_np_per_m"] / LOW_LOSS.real - 1) > 0.2
        assert spoilt.any() and not np.array(analysis["trusted"])[spoilt].any()
        assert analysis["verdict"]["cause"] == "mode_conversion"
