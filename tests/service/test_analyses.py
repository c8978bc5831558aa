import io

import numpy as np
import pytest

from halfwave.core.analysis import analyze
from halfwave.core.files import read_sweep
from halfwave.service.models.analyses import Analysis, CriticalBand
from halfwave.simulated_vna import Bench
from tests.service.lab import FREQUENCY_HZ, STANDARDS, as_stored, measured_file

THRU, LINE = STANDARDS


def test_the_api_gives_what_the_library_gives_and_what_its_schema_says(lab, bench):
    lab.fixture()
    thru, line = measured_file(bench, "thru"), measured_file(bench, "line")
    assert "no analysis yet" in lab.latest(status=404)
    ids = lab.upload("thru", thru)["id"], lab.upload("line", line)["id"]
    analysis = lab.latest()
    expected = analyze(read_sweep(thru), read_sweep(line), 0.025).to_dict()
    assert {name: analysis[name] for name in expected} == as_stored(expected)
    assert (
        analysis["inputs"]["thru"]["sweep_id"],
        analysis["inputs"]["lines"][0]["sweep_id"],
    ) == ids
    assert analysis.keys() == Analysis.model_validate(analysis).model_dump().keys()
    assert analysis["critical"][0].keys() == CriticalBand.model_fields.keys()
    np.testing.assert_allclose(
        analysis["beta_rad_per_m"], bench.true_gamma(FREQUENCY_HZ).imag, atol=0.2
    )


def test_an_analysis_downloads_as_csv_and_npz(lab, bench):
    lab.fixture()
    lab.reconnect(bench)
    analysis = lab.latest()
    arrays = np.load(io.BytesIO(lab.get(f"/analyses/{analysis['id']}/npz").content))
    assert list(arrays["er_eff"]) == analysis["er_eff"]
    assert repr(analysis["er_eff"][7]) in lab.get(f"/analyses/{analysis['id']}/csv").text


def test_any_two_sweeps_can_be_analysed_without_touching_the_fixture(lab, bench):
    lab.fixture(threshold=3)
    old_thru, _, _, line = lab.reconnect(bench, 2)
    latest = lab.latest()
    pair = {"thru_sweep_id": old_thru["id"], "line_sweep_id": line["id"]}
    made = lab.post("/analyses", **pair, settings={"band_hz": [1e9, 5e9]})
    assert made["inputs"]["thru"]["repeat_sweep_ids"] == [old_thru["id"]]
    assert (made["threshold"], made["cause"]) == (3, "request")
    assert max(made["frequency_hz"]) <= 5e9
    assert lab.get(f"/analyses/{made['id']}") == made
    assert lab.latest() == latest
    assert lab.get("/fixtures/kit/analyses")["items"][0]["id"] == made["id"]
    assert "same sweep" in lab.post("/analyses", 422, **pair | {"thru_sweep_id": line["id"]})
    assert "shorter or longer" in lab.post("/analyses", 422, **pair, thru_length_m="25mm")
    assert not lab.post("/analyses", **pair, thru_length_m="30mm")["plausible"]


def test_swapped_standards_are_pointed_out_and_can_be_put_right(lab, bench):
    lab.fixture()
    files = {name: measured_file(bench, name) for name in ("thru", "line")}
    wrong = [lab.upload("thru", files["line"]), lab.upload("line", files["thru"])]
    assert "swapped" in wrong[1]["warnings"][0]
    assert not lab.latest()["plausible"]
    assert [alert["rule"] for alert in lab.alerts()] == ["setup"]
    for sweep in wrong:
        lab.call("PUT", f"/sweeps/{sweep['id']}/exclusion", 200, json={"reason": "swapped"})
    assert lab.alerts() == []
    assert lab.get("/overview")["items"][0]["state"] != "ok"
    for name, data in files.items():
        lab.upload(name, data)
    assert lab.latest()["plausible"]
    assert (lab.alerts(), len(lab.sweeps())) == ([], 4)


def test_a_sweep_of_the_wrong_standard_is_named_and_does_not_blame_the_connectors(lab, bench):
    lab.fixture()
    lab.reconnect(bench, 3)
    wrong = lab.upload("line", measured_file(bench, "reflect"))["id"]
    (alert,) = lab.alerts()
    assert (alert["rule"], alert["details"]["sweep_ids"]["line"]) == ("setup", wrong)
    assert wrong in alert["message"]
    lab.reconnect(bench, standards=["line"])
    assert lab.alerts() == []
    (warning,) = lab.latest()["warnings"]
    assert warning.startswith(f"Set aside sweep {wrong} of the line: it transmits over 20 dB less")


def test_a_misspelt_parameter_is_refused_and_an_empty_filter_is_none(lab, bench):
    lab.fixture()
    lab.reconnect(bench)
    assert "no parameter 'lines'. This route takes line" in lab.latest(status=422, lines="line")
    assert "takes none" in lab.get("/fixtures/kit", 422, line="line")
    assert lab.latest(line="line")["line"] == "line"
    assert lab.get("/alerts", fixture="", state="")["items"] == []
    assert lab.get("/alerts", 422, state="active").endswith("'resolved' or 'open'.")


def test_a_length_in_the_wrong_unit_is_pointed_out_and_can_be_put_right(lab, bench):
    lab.fixture(standards=[THRU, LINE | {"length_m": 25}])
    assert "length" in lab.reconnect(bench)[1]["warnings"][0]
    assert len(lab.alerts("setup")) == 1
    lab.patch("/fixtures/kit/standards/line", length_m=0.025)
    assert lab.latest()["er_eff"][100] == pytest.approx(3.5, abs=0.2)
    assert lab.alerts() == []


def test_several_lines_are_analysed_together_and_each_alone(lab):
    bench = Bench(seed=2, lengths_m={"thru": 0, "line": 0.025, "short": 0.006})
    lab.fixture(repeatability=0.1)
    lab.reconnect(bench)
    assert "covers" not in lab.alerts("sensitivity")[-1]["message"]
    lab.post("/fixtures/kit/standards", name="short", kind="line", length_m=0.006)
    lab.reconnect(bench, standards=["short"])
    together = lab.latest()
    assert together["line"] is None
    assert [line["standard"] for line in together["inputs"]["lines"]] == ["line", "short"]
    assert lab.latest(line="short")["length_m"] == 0.006
    assert (together["verdict"]["state"], lab.alerts()) == ("ok", [])
    lab.patch("/fixtures/kit", bare_threshold=True)
    assert lab.latest()["verdict"]["cause"] == "threshold"
    assert {alert["standard"] for alert in lab.alerts("sensitivity")} >= {"line"}
