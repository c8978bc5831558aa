import json

import numpy as np
import pytest

from halfwave.core.files import read_sweep, write_touchstone
from halfwave.service.cli.main import main
from halfwave.simulated_vna import Bench
from tests.service.lab import FREQUENCY_HZ, STANDARDS, measured_file

GRID_HZ = FREQUENCY_HZ[::4]
PAIR = "thru.s2p line.s2p --length 25mm"
KIT = f"deembed {PAIR} --reflect reflect.s2p"
TYPED = "plan --band 1GHz:10GHz --er-eff 3.45 --repeatability 0.03"


@pytest.fixture
def halfwave(capsys):
    def run(command):
        return main(command.split()), *capsys.readouterr()

    return run


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Work in a folder with one file of each standard, and return the bench that made them."""
    monkeypatch.chdir(tmp_path)
    bench = Bench(1, er_eff=3.45, loss_tangent=0.01)
    for name in bench.standards:
        (tmp_path / f"{name}.s2p").write_bytes(measured_file(bench, name, GRID_HZ))
    (tmp_path / "again.s2p").write_bytes(measured_file(bench, "thru", GRID_HZ))
    return bench


def test_deembed_writes_each_device_and_says_what_it_refers_to(halfwave, files):
    code, out, _ = halfwave(f"{KIT} --device dut.s2p --device line.s2p")
    assert code == 0 and out.count("Unreliable from") == 8 and "centre of the thru" in out
    line = read_sweep("line-deembedded.s2p")
    assert line.s21 == pytest.approx(np.exp(-files.true_gamma(GRID_HZ) * 0.025), abs=0.01)

    code, out, _ = halfwave(f"{KIT} --device dut.s2p -o out.s2p --reflect-offset=-50um --json")
    result, s = json.loads(out), read_sweep("out.s2p").s
    assert result["options"]["reflect_offset_m"] == -50e-6
    assert np.abs(s - files.true_device_s(GRID_HZ))[result["reliable"]].max() < 0.01
    assert halfwave(f"{KIT} --device dut.s2p --band 2.9GHz:3.5GHz --er-eff 3.45")[0] == 3


def test_deembed_takes_switch_terms_for_every_raw_file(halfwave, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bench = Bench(1, slop=0, noise=0)
    for name in bench.standards:
        bench.connect(name)
        raw = bench.measure(GRID_HZ, raw=True)
        (tmp_path / f"{name}.s2p").write_bytes(write_touchstone(type(raw)(GRID_HZ, raw.s)))
    for name in ("forward", "reverse"):
        term = getattr(raw.switch_terms, name)
        np.savetxt(f"{name}.s1p", np.c_[GRID_HZ, term.real, term.imag], header="Hz S RI R 50")
    assert halfwave(f"{KIT} --device dut.s2p --switch-terms forward.s1p reverse.s1p")[0] == 0
    assert read_sweep("dut-deembedded.s2p").s == pytest.approx(bench.true_device_s(GRID_HZ))


def test_loss_prints_the_unit_that_was_asked_for(halfwave, files):
    command = f"loss {PAIR} --repeat-thru again.s2p --at 5GHz --at 3.2GHz"
    first, second = json.loads(halfwave(f"{command} --json")[1])["points"]
    truth = files.true_gamma([5e9])[0].real * 8.686 * 0.0254
    assert first["loss_db_per_inch"] == pytest.approx(truth, rel=0.03)
    assert first["loss_u95_db_per_inch"] > 0 and second["critical"]

    code, out, err = halfwave(f"{command} --per inch")
    assert code == 0 and "dB/inch" in out and f"{first['loss_db_per_inch']:.4f}" in out
    assert f"{first['delta_l_db_per_m']:.4g}" in halfwave(f"{command} --delta-l")[1]
    assert out.startswith("OK: ") and "only 1 reconnection" in err


def test_analyze_quotes_a_length_with_the_thru_s_included(halfwave, files):
    code, out, err = halfwave(
        "analyze thru.s2p line.s2p --length 35mm --thru-length 10mm --repeatability 0.1 --json"
    )
    bands = json.loads(out)["critical"]
    assert (code, len(bands)) == (3, 3)
    for band in bands:
        degrees = 180 * band["order"] * (band["suggested_length_m"] - 0.01) / 0.025
        assert 20 < degrees % 180 < 160
        assert f"A line {band['suggested_length_m'] * 1e3:g} mm long would cover" in err


def test_plan_prints_lengths_and_exits_3_when_there_are_none(halfwave):
    code, out, _ = halfwave(
        f"{TYPED} --have 27mm --thru-length 2mm --loss 0.254dB/inch@5GHz --json"
    )
    plan = json.loads(out)
    assert code == 0 and plan["assumed"]["loss_db_per_m"] == pytest.approx(10 * np.sqrt(2))
    assert [line["length_m"] for line in plan["lines"]] == sorted([*plan["lengths_m"], 0.027])
    assert halfwave(TYPED)[1].startswith("Build lines of ")
    code, out, _ = halfwave(f"{TYPED} --max-length 1mm --max-lines 1")
    assert code == 3 and "cannot be kept under 2" in out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (KIT, "--device"),
        (f"{KIT} --device dut.s2p -o thru.s2p", "would be overwritten"),
        (f"{KIT} --device dut.s2p -o a.s2p -o b.s2p", "once for each"),
        (f"{KIT} --device dut.s2p -o absent/a.s2p", "cannot be written"),
        (f"{KIT} --device dut.s2p --plane-shift 3", "needs a unit"),
        (f"deembed {PAIR} --reflect line.s2p --device dut.s2p", "not a reflect"),
        (f"loss {PAIR} --at 11GHz", "not extrapolated"),
        ("plan --band 1GHz:2GHz", "--er-eff and --repeatability"),
        (f"{TYPED} --loss 3", "not a loss"),
        (f"{TYPED} --have 5mm --new-kit", "contradict"),
    ],
)
def test_bad_input_gets_one_plain_message(halfwave, files, command, message):
    code, out, err = halfwave(command)
    assert (code, out) == (2, "") and message in err and err.count("\n") == 1


def test_the_client_and_the_plan_command_reach_a_stored_fixture(client, halfwave, files):
    extra = [{"name": "reflect", "kind": "reflect"}, {"name": "dut", "kind": "device"}]
    client.request("POST", "/fixtures", body={"name": "kit", "standards": STANDARDS + extra})
    ids = {name: client.upload("kit", name, f"{name}.s2p").id for name in files.standards}

    result = client.deembed(ids["dut"], line=["line"])
    saved = read_sweep(client.save_deembedded(ids["dut"], "saved.s2p"))
    assert np.array_equal(result.to_network().s, saved.s)
    assert client.quality(ids["line"]).passivity.grade == "good"
    analysis = client.analysis("kit")
    report = client.loss(analysis.id, analysis.frequency_hz[10:12])
    assert [point.er_eff for point in report.points] == analysis.er_eff[10:12].tolist()

    code, out, _ = halfwave(f"plan --fixture kit --url {client.url} --band 1GHz:9GHz --json")
    plan = client.plan("kit", band_hz=(1e9, 9e9))
    assert code == 0 and json.loads(out)["lengths_m"] == plan.lengths_m != []
    assert plan.analysis_id == analysis.id
