"""`POST /analyze` gives what the library gives, and leaves nothing behind."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

import halfwave
from halfwave.service.api.limits import MAX_UPLOAD_BYTES
from halfwave.service.pipeline.upload_files import MAX_FILES
from halfwave.simulated_vna import Bench
from tests.service.lab import measured_file


@pytest.fixture
def database_url(databases, tmp_path):
    return databases.sqlite(tmp_path, tables=True)


def analyze(lab, files, status=200, **params):
    form = [(field, (f"{field}{n}.s2p", data)) for n, (field, data) in enumerate(files)]
    return lab.call("POST", "/analyze", status, files=form, params=params)


def test_a_worn_kit_is_judged_and_no_table_changes(lab, database_url):
    def contents():
        with closing(sqlite3.connect(database_url.removeprefix("sqlite:///"))) as connection:
            return list(connection.iterdump())

    bench, before = Bench(seed=3, slop=10), contents()
    thrus, lines = ([measured_file(bench, name) for _ in range(3)] for name in ("thru", "line"))
    files = [*(("thru", data) for data in thrus), *(("line", data) for data in lines)]
    found = analyze(lab, files, length_m=["25mm", "2.5 cm", "0.025m"], tolerance=0.1)
    wanted = halfwave.analyze(
        thrus[2], lines[2], "25mm", repeat_thrus=thrus[:2], repeat_lines=lines[:2], tolerance=0.1
    )
    assert found.pop("kit")[1] == {
        "name": "line",
        "kind": "line",
        "length_m": 0.025,
        "files": [0, 1, 2],
    }
    assert found == wanted.to_dict()
    assert found["verdict"]["state"] == "critical"
    assert any(row.startswith("CREATE TABLE alerts") for row in before) and contents() == before


def test_what_cannot_be_analysed_is_refused_with_its_cause(lab, bench):
    thru, line = ((name, measured_file(bench, name)) for name in ("thru", "line"))
    for files, lengths, status, cause in [
        ([thru, line], ["25"], 422, "unit"),
        ([thru, line], [], 422, "1 file(s) and 0 length(s)"),
        ([thru], [], 422, "no file of a line"),
        ([thru, ("line", b"nonsense")], ["25mm"], 422, "line1.s2p"),
        ([thru, ("file", line[1])], ["25mm"], 422, "fields thru, line"),
        ([thru, line, ("forward", b"")], ["25mm"], 422, "two one-port files"),
        ([("thru", line[1]), ("line", thru[1])], ["25mm"], 422, "swapped"),
        ([("thru", b"")] * MAX_FILES + [line], ["25mm"], 413, f"{MAX_FILES} sweeps"),
        ([thru] + [("line", b"")] * 50, [f"{n + 1}mm" for n in range(50)], 413, "49 lines"),
    ]:
        assert cause in analyze(lab, files, status, length_m=lengths)
    assert "tolerance" in analyze(lab, [thru, line], 422, length_m="25mm", tolerance="tight")
    too_long = {"Content-Length": str(MAX_UPLOAD_BYTES + 1)}
    assert f"{MAX_UPLOAD_BYTES // 2**20} MiB" in lab.call("POST", "/analyze", 413, headers=too_long)


def test_the_client_sends_a_real_kit_with_its_switch_terms(client, measured):
    folder = measured / "fr4-kit"
    thru, *lines = (folder / f"line_{mm}_0mm.s2p" for mm in (0, 10, 15, 50))
    terms = [folder / "Gamma_21.s1p", folder / "Gamma_12.s1p"]
    lengths = [0.01, "15mm", 0.05]
    found = client.analyze_files(thru, lines, lengths, switch_terms=terms, band_hz=(1e8, "14GHz"))
    wanted = halfwave.analyze(thru, lines, lengths, switch_terms=terms, band="0.1GHz:14GHz")
    np.testing.assert_array_equal(found.alpha_np_per_m, wanted.alpha_np_per_m)
    np.testing.assert_array_equal(found.trusted, wanted.trusted)
    assert [each.name for each in found.kit] == ["thru", "10 mm", "15 mm", "50 mm"]
    assert wanted.verdict.summary in str(found) + found._repr_html_()
    assert client.fixtures() == []
