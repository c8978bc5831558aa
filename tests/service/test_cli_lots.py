"""Lots from the shell: labels from flags and paths, the table, and the guided run."""

import csv
import io
import json
import os
import subprocess

import pytest

from halfwave.core.errors import InputError
from halfwave.service.cli.labels import Label, Labelling
from halfwave.simulated_vna import PairBench
from tests.service import coupons
from tests.service.lab import HALFWAVE, SWITCHED, eventually, measured_file

STANDARDS = ["thru", "line", "line 2"]


@pytest.mark.parametrize(
    ("pattern", "path", "label"),
    [
        ("{lot}/{sample}/*", "L1/SN 7/Thru_03.s2p", Label("thru", "SN 7", "L1")),
        ("{lot}\\{sample}\\*", "L1/LINE4-017/thru.s2p", Label("thru", "LINE4-017", "L1")),
        ("{sample}_{standard}.s2p", "SN_12_LINE 2.S2P", Label("line 2", "SN_12")),
        ("**/{sample}/{standard}/*", "a/b/7/line/1.s2p", Label("line", "7")),
        ("**/(x){sample}.{standard}", "(x)a.b.thru", Label("thru", "a.b")),
        ("{sample}_*", "SN_12_thru.s2p", "could be 'SN_12' or 'SN'"),
        ("{lot}/{sample}/*", "L1/thru.s2p", "does not fit"),
        ("{sample}/*", "line/3.s2p", "'line/3.s2p' does not say which"),
        ("{serial}/*", "", "no field {serial}"),
        ("{lot}/*", "", "Name the board too"),
        ("{sample}/{sample}", "", "given twice"),
        ("{sample}" + "*_" * 6, "", "6 fields and stars"),
    ],
)
def test_a_path_gives_one_label_or_is_refused(pattern, path, label):
    if isinstance(label, Label):
        assert Labelling(pattern=pattern).of(path, STANDARDS) == label
    else:
        with pytest.raises(InputError, match=label):
            Labelling(pattern=pattern).of(path, STANDARDS)


def test_a_folder_of_pairs_becomes_a_lot_a_table_and_a_report(halfwave, client, tmp_path):
    limits = coupons.limits(1.25)
    client.create_fixture("kit", coupons.STANDARDS, mode="differential", limits=limits)
    assert "no lots" in halfwave("lot", "kit")
    for n, lossier in enumerate((1, 1.3)):
        bench = coupons.board(n, lossier=lossier, kind=PairBench)
        (folder := tmp_path / "kit" / "L" / f"line-{n}").mkdir(parents=True)
        for standard in ("thru", "line"):
            (folder / f"{standard}.s4p").write_bytes(
                measured_file(bench, standard, coupons.GRID_HZ)
            )
    (stray := tmp_path / "kit" / "thru.s4p").write_bytes(measured_file(bench, "thru"))
    said = halfwave("import", tmp_path / "kit", "--path-pattern", "{lot}/{sample}/*", exits=2)
    assert "4 stored, 0 stored already, 1 refused" in said and "does not fit" in said
    assert "L: 2 samples" in halfwave("lot", "kit")

    files = ["--csv", tmp_path / "L.csv", "--report", "line-1", tmp_path / "one.html"]
    said = halfwave("lot", "kit", "L", "--per", "inch", "--at", "7.25GHz", *files, exits=3)
    assert "1 pass, 1 fail, 0 undecided" in said and "dB/inch at 12.89 GHz" in said
    rows = csv.DictReader(io.StringIO((tmp_path / "L.csv").read_text(encoding="utf-8-sig")))
    assert {row["sample"]: row["result"] for row in rows} == {"line-0": "pass", "line-1": "fail"}
    assert "7.25 GHz" in (tmp_path / "one.html").read_text(encoding="utf-8")
    assert "no analysis of" in halfwave("lot", "kit", "L", "--report", "x", "x.html", exits=2)

    assert "UNDECIDED" in halfwave("upload", "kit", "thru", stray, "--sample=X", "--lot=M")
    assert json.loads(halfwave("lot", "kit", "M", "--json", exits=1))["undecided"] == 1
    (sweep,) = client.sweeps("kit", lot="M")
    assert client.set_sample(sweep.id, "Y", "N").lot == "N"
    assert [lot.name for lot in client.lots("kit")] == ["N", "L"]


@pytest.mark.skipif(os.name == "nt", reason="the test reads a log that is still open")
@pytest.mark.slow
def test_a_guided_lot_asks_for_each_serial_number(halfwave, client, vna, tmp_path):
    most = 1.15 * coupons.true_loss(vna.bench, [8e9])[0]
    client.add_instrument("vna", vna.resource)
    client.create_fixture(
        "kit", SWITCHED, limits=[{"frequency_hz": 8e9, "max_loss_db_per_m": most}]
    )
    log = tmp_path / "terminal.log"
    command = [*HALFWAVE, "run", "--url", client.url, "vna", "kit", "--lot=L", "--points=101"]
    with log.open("wb") as output:
        pipes = {"stdin": subprocess.PIPE, "stdout": output, "stderr": output}
        process = subprocess.Popen(command, bufsize=0, **pipes)
    try:
        boards = [("Sn1", 1), ("Sn1", 1), ("a/b", 1), ("Sn2", 1.3), ("END", 1)]
        for count, (serial, loss_factor) in enumerate(boards, 1):
            eventually(lambda count=count: log.read_bytes().count(b"next serial") == count)
            vna.bench.change_board(loss_factor)
            process.stdin.write(f"{serial}\r\n".encode())
        assert process.wait(60) == 3
    finally:
        process.kill()
        process.stdin.close()
    said = log.read_text(encoding="utf-8")
    wanted = ("'Sn1': PASS", "in this lot already", "slash", "'Sn2': FAIL", "1 pass, 1 fail")
    assert [text for text in wanted if text not in said] == []
    assert [len(client.sweeps("kit", sample=name)) for name in ("Sn1", "Sn2")] == [6, 2]
    for standard in ("thru", "line"):
        said = halfwave("capture", "vna", "kit", standard, "--points=101", "--sample=3", "--lot=L")
    assert "Sample '3': PASS" in said
