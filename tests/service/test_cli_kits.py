"""Kits on the command line as they are published: shorter lines, pairs, and halves to be joined."""

import json

import numpy as np
import pytest

import halfwave
from halfwave.core.files import read_sweep, write_touchstone
from halfwave.service.cli.main import main
from tests.core.files.forms import OPTION, ORDER, SAMPLES, F, S, file, rows

THRU, LINE = SAMPLES / "thru.s2p", SAMPLES / "line.s2p"


@pytest.fixture
def alpha(capsys):
    def run(*arguments):
        assert main(["analyze", *map(str, arguments), "--json"]) in (0, 3)
        return json.loads(capsys.readouterr().out)["alpha_np_per_m"]

    return run


def saved(path, s, order):
    path.write_bytes(file(OPTION, rows(F, s, order=order)))
    return str(path)


def test_every_form_of_the_kit_gives_the_same_loss(alpha, tmp_path):
    forward, flipped = [], []
    for name, s in (("thru", read_sweep(THRU).s), ("line", S)):
        forward.append(saved(tmp_path / name, s, ORDER[:2]))
        flipped += ["--flipped", saved(tmp_path / f"{name}-turned", s, ORDER[:1:-1])]
    pair = [SAMPLES / f"pairs/coupled-pair.{name}.s4p" for name in ("thru", "line")]
    expected = alpha(THRU, LINE, "--length", "25mm")
    for arguments in (
        [LINE, THRU, "--length", "-25mm"],
        [LINE, THRU, "--length", "5mm", "--thru-length", "30mm"],
        [*forward, "--length", "25mm", *flipped],
        [*pair, "--length", "25mm", "--mode", "differential", "--pairs", "1,3:2,4"],
    ):
        np.testing.assert_allclose(alpha(*arguments), expected, rtol=1e-5)


def test_a_reflect_in_two_files_and_a_shorter_line_deembed(tmp_path):
    bench = halfwave.Bench(0, lengths_m={"thru": 0.01, "a": 0, "b": 0.03}, slop=0, noise=0)
    for name in bench.standards:
        bench.connect(name)
        (tmp_path / name).write_bytes(write_touchstone(bench.measure(F)))
    arguments = [str(tmp_path / name) for name in ("thru", "a", "b")]
    for port in (0, 1):
        short = saved(tmp_path / f"{port}.s1p", read_sweep(tmp_path / "reflect").s, [(port, port)])
        arguments += ["--reflect", short]
    arguments += ["--length", "-10mm", "--length", "20mm"]
    arguments += ["--reflect-offset", "-5mm", "--plane-shift", "-5mm"]
    assert main(["deembed", *arguments, "--device", str(tmp_path / "dut")]) == 0
    device = read_sweep(tmp_path / "dut-deembedded.s2p")
    np.testing.assert_allclose(device.s, bench.true_device_s(F), atol=1e-7)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([THRU, LINE, "--length", "25mm"], "; 25 mm longer than the thru"),
        ([LINE, THRU, "--length", "-25mm"], "; 25 mm shorter than the thru"),
        ([LINE, THRU, "--length", "5mm", "--thru-length", "30mm"], "; 25 mm shorter than the thru"),
    ],
)
def test_the_table_says_whether_the_line_is_longer_or_shorter(capsys, arguments, words):
    main(["analyze", *map(str, arguments)])
    assert words in capsys.readouterr().out


def test_the_table_gives_the_range_of_a_kit_with_lines_on_both_sides(capsys, tmp_path):
    bench = halfwave.Bench(0, lengths_m={"thru": 0.01, "a": 0, "b": 0.03})
    for name in bench.lengths_m:
        bench.connect(name)
        (tmp_path / name).write_bytes(write_touchstone(bench.measure(F)))
    files = [str(tmp_path / name) for name in bench.lengths_m]
    main(["analyze", *files, "--length", "-10mm", "--length", "20mm"])
    assert "from 10 mm shorter to 20 mm longer than the thru" in capsys.readouterr().out


def test_half_a_reflect_asks_for_the_other_half_and_a_damaged_one_does_not(capsys, tmp_path):
    kit = ["deembed", str(THRU), str(LINE), "--length", "25mm", "--device", str(LINE)]
    kit += ["-o", str(tmp_path / "out.s2p"), "--reflect"]
    assert main([*kit, saved(tmp_path / "short.s1p", S, [(0, 0)])]) == 2
    assert "Give --reflect twice" in capsys.readouterr().err
    assert main([*kit, str(SAMPLES / "refused/cut-short.s2p")]) == 2
    assert "cut short" in capsys.readouterr().err
