import numpy as np
import pytest

from halfwave.core.files import read_sweep
from halfwave.service.models.deembedding import Deembedded
from halfwave.simulated_vna import Bench
from tests.service.lab import FREQUENCY_HZ, STANDARDS, measured_file

KIT = [*STANDARDS, {"name": "reflect", "kind": "reflect"}, {"name": "dut", "kind": "device"}]
GRID_HZ = FREQUENCY_HZ[::4]


def measure(lab, bench, *standards):
    return [lab.upload(name, measured_file(bench, name, GRID_HZ))["id"] for name in standards]


def used(result):
    inputs = result["inputs"]
    return [entry["sweep_id"] for entry in (inputs["thru"], *inputs["lines"], inputs["reflect"])]


def test_a_stored_device_comes_back_without_its_fixture(lab, bench, tmp_path):
    lab.fixture(standards=KIT)
    *kit, device = measure(lab, bench, "thru", "line", "reflect", "dut")
    result = lab.get(f"/sweeps/{device}/deembedded/data")
    (file := tmp_path / "dut.s2p").write_bytes(lab.get(f"/sweeps/{device}/deembedded").content)
    s, text = read_sweep(file).s, file.read_text(encoding="ascii")

    assert np.abs(s - bench.true_device_s(GRID_HZ))[result["reliable"]].max() < 0.01
    assert result["s21_im"] == s[:, 1, 0].imag.tolist()
    assert used(result) == kit and all(sweep_id in text for sweep_id in kit)
    assert text.count("UNRELIABLE") == len(result["unreliable"]) == 4
    assert result["quality"]["passivity"]["grade"] == "poor"
    assert Deembedded.model_validate(result).model_dump(mode="json") == result

    options = {"reflect_kind": "open", "reflect_offset_m": "-100um", "plane_shift_m": -1e-9}
    other = lab.get(f"/sweeps/{device}/deembedded/data", **options)
    assert other["options"]["reflect_offset_m"] == -1e-4
    assert other["s11_re"] == pytest.approx(-s[:, 0, 0].real, abs=1e-5)
    assert "plane_shift_m" in lab.get(f"/sweeps/{device}/deembedded", 422, plane_shift_m="nan")


def test_the_standards_are_those_that_were_current_for_the_device(lab, bench):
    lab.fixture(standards=KIT)
    _, thru, line, device = measure(lab, bench, "thru", "thru", "line", "dut")
    path = f"/sweeps/{device}/deembedded/data"
    assert "no sweep of the reflect" in lab.get(path, 422)
    reflect, *newest = measure(lab, bench, "reflect", "thru", "line", "reflect")
    assert used(lab.get(path)) == [thru, line, reflect]
    assert used(lab.get(path, use_latest=True)) == newest

    lab.call("PUT", f"/sweeps/{line}/exclusion", 200, json={"reason": "bent pin"})
    assert used(lab.get(path)) == [thru, newest[1], reflect]
    lab.post("/fixtures/kit/servicings")
    (later,) = measure(lab, bench, "dut")
    assert "servicing" in lab.get(f"/sweeps/{later}/deembedded", 422)
    assert used(lab.get(path))[0] == thru


def test_a_kit_that_cannot_be_real_is_refused_until_the_bad_line_is_left_out(lab):
    bench = Bench(1, lengths_m={"thru": 0, "line": 0.025, "typo": 0.006})
    extra = [
        {"name": "typo", "kind": "line", "length_m": 0.06},
        {"name": "open", "kind": "reflect"},
    ]
    lab.fixture(standards=KIT + extra)
    *_, device = measure(lab, bench, "thru", "line", "typo", "reflect", "dut")
    path = f"/sweeps/{device}/deembedded/data"
    assert "Line typo" in lab.get(path, 422)
    assert lab.get(path, line="line")["method"] == "TRL"
    assert "is a thru, not a line" in lab.get(path, 422, line="thru")

    lab.upload("open", measured_file(bench, "reflect", GRID_HZ))
    assert "Several reflects" in lab.get(path, 422, line="line")
    assert lab.get(path, line="line", reflect="open")["options"]["reflect_kind"] == "open"


def test_a_stored_analysis_gives_its_loss_and_a_stored_sweep_its_grades(lab):
    lab.fixture()
    thru, *_ = lab.reconnect(Bench(1, er_eff=3.45, loss_tangent=0.01), 2)
    latest = lab.latest()
    path, at_hz = f"/analyses/{latest['id']}/loss", latest["frequency_hz"][50]
    report = lab.get(path, frequency_hz=[at_hz, "5 GHz"], fit_high_hz="8GHz")
    for name in ("loss_db_per_m", "loss_u95_db_per_m", "er_eff", "er_eff_u95"):
        assert report["points"][0][name] == latest[name][50]
    assert report["points"][1]["frequency_hz"] == 5e9 and report["fit"]["high_hz"] <= 8e9
    assert report["fit"]["loss_tangent"] == pytest.approx(0.01, rel=0.05)
    assert len(lab.get(path)["points"]) == 10
    assert "not extrapolated" in lab.get(path, 422, frequency_hz=5)

    assert lab.get(f"/sweeps/{thru['id']}/quality")["passivity"]["grade"] == "good"
    assert "no standard of the kind 'reflect'" in lab.get(f"/sweeps/{thru['id']}/deembedded", 422)
