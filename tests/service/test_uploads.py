import io
import zipfile

import numpy as np
import pytest
import skrf
from sqlalchemy import update

from halfwave.core.errors import InputError
from halfwave.core.files import read_sweep, write_touchstone
from halfwave.core.sweep import Sweep
from halfwave.service.api.limits import MAX_UPLOAD_BYTES
from halfwave.service.pipeline import solving
from halfwave.service.standard_names import standard_of
from halfwave.service.store.sweep_data import SweepBlobRow
from halfwave.simulated_vna import PairBench
from tests.service.lab import FREQUENCY_HZ, measured_file

OTHER_GRID_HZ = np.linspace(11e9, 12e9, 50)


def send_files(lab, files, status=201, **params):
    return lab.call("POST", "/fixtures/kit/sweeps", status, files=files, params=params)


def one_port(frequency_hz, values):
    rows = [
        f"{f:.17g} {v.real:.17g} {v.imag:.17g}" for f, v in zip(frequency_hz, values, strict=True)
    ]
    return "\n".join(["# Hz S RI R 50", *rows, ""]).encode()


def test_a_sweep_keeps_its_bytes_and_its_full_precision(lab, bench, tmp_path):
    lab.fixture()
    data = measured_file(bench, "thru")
    stored = lab.upload("thru", data, filename='a "µ".s2p')
    assert stored["checksum"] == read_sweep(data).checksum()
    original = lab.get(f"/sweeps/{stored['id']}/original")
    assert original.content == data
    assert 'filename="a____.s2p"' in original.headers["content-disposition"]
    (tmp_path / "back.s2p").write_bytes(lab.get(f"/sweeps/{stored['id']}/touchstone").content)
    np.testing.assert_array_equal(skrf.Network(str(tmp_path / "back.s2p")).s, read_sweep(data).s)
    assert lab.get(f"/sweeps/{stored['id']}/data")["s12_im"] == list(read_sweep(data).s12.imag)


def test_the_same_sweep_is_never_counted_twice(lab, bench):
    lab.fixture()
    data = measured_file(bench, "thru")
    first = lab.upload("thru", data)
    again = lab.upload("thru", b"! saved again\n" + data, 200)
    assert (again["id"], again["duplicate"]) == (first["id"], True)
    assert "same sweep is stored already, as 'thru'" in lab.upload("line", data, 422)
    assert len(lab.sweeps()) == lab.get("/fixtures/kit")["connections"] == 1


def test_only_a_reconnection_counts_towards_repeatability(lab, bench):
    lab.fixture()
    thru, line = lab.reconnect(bench)
    again = lab.upload("line", measured_file(bench, "line", reconnect=False), reconnected=False)
    assert again["connection"] == line["connection"] != thru["connection"]
    analysis = lab.latest()
    assert analysis["repeatability_source"] == "inferred"
    assert analysis["inputs"]["lines"][0]["sweep_id"] == again["id"]
    assert analysis["inputs"]["lines"][0]["repeat_sweep_ids"] == [line["id"]]
    assert "reconected" in lab.upload("line", measured_file(bench, "line"), 422, reconected=False)


def test_a_grid_that_does_not_match_is_refused_and_there_is_a_way_to_a_new_one(lab, bench):
    lab.fixture()
    lab.reconnect(bench)
    before = lab.latest()["id"]
    thru, line = (measured_file(bench, name, OTHER_GRID_HZ) for name in ("thru", "line"))
    assert "keep_unpaired" in lab.upload("thru", thru, 422)
    assert (len(lab.sweeps()), lab.latest()["id"]) == (2, before)

    kept = lab.upload("thru", thru, keep_unpaired=True)
    assert "cannot be analysed" in kept["warnings"][0]
    assert "cannot be analysed" in lab.latest(status=404)
    assert len(lab.alerts("setup")) == 1
    lab.upload("line", line)
    assert lab.latest()["frequency_hz"] == list(OTHER_GRID_HZ)
    assert lab.alerts("setup") == []


def test_several_files_are_stored_all_or_none(lab, bench):
    lab.fixture()
    thru, line = measured_file(bench, "thru"), measured_file(bench, "line")
    detail = send_files(lab, {"thru": ("a.s2p", thru), "line": ("b.s2p", line[:-30])}, 422)
    assert "b.s2p" in detail
    assert lab.sweeps() == []
    upload = send_files(lab, {"thru": ("a.s2p", thru), "line": ("b.s2p", line)})
    assert [file["standard"] for file in upload["files"]] == ["thru", "line"]
    assert upload["analysis_ids"] == [lab.latest()["id"]]


def test_a_zip_is_taken_in_the_order_it_was_measured(lab, bench):
    lab.fixture()
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as folder:
        for name, standard, day in [("line/x.s2p", "line", 3), ("Thru 2.s2p", "thru", 2)]:
            info = zipfile.ZipInfo(name, (2024, 5, day, 12, 0, 0))
            folder.writestr(info, measured_file(bench, standard))
        folder.writestr("__MACOSX/._x.s2p", b"\0\5")
    upload = lab.call("POST", "/fixtures/kit/sweeps", 201, content=archive.getvalue())
    assert [file["standard"] for file in upload["files"]] == ["thru", "line"]
    assert upload["measured_at"].startswith("2024-05-0")


@pytest.mark.parametrize(
    ("path", "standard"),
    [
        ("THRU_003.s2p", "thru"),
        ("line 2/a.s2p", "line 2"),
        ("line-7.s2p", "line"),
        ("kit\\line_15mm\\thru.s2p", "line"),
        ("thru_vs_line.s2p", None),
        ("online.s2p", None),
    ],
)
def test_a_files_standard_is_read_from_its_name_only_when_that_is_plain(path, standard):
    if standard:
        assert standard_of(path, ["thru", "line", "line 2"]) == standard
    else:
        with pytest.raises(InputError, match="does not say"):
            standard_of(path, ["thru", "line", "line 2"])


def test_switch_terms_correct_raw_sweeps(lab, bench):
    lab.fixture()
    for standard in ("thru", "line"):
        bench.connect(standard)
        raw = bench.measure(FREQUENCY_HZ, raw=True)
        files = {
            "reverse": ("r.s1p", one_port(FREQUENCY_HZ, raw.switch_terms.reverse)),
            "file": ("raw.s2p", write_touchstone(Sweep(raw.frequency_hz, raw.s))),
            "forward": ("f.s1p", one_port(FREQUENCY_HZ, raw.switch_terms.forward)),
        }
        assert send_files(lab, files, standard=standard)["has_switch_terms"]
    true = bench.true_gamma(FREQUENCY_HZ)
    np.testing.assert_allclose(lab.latest()["beta_rad_per_m"], true.imag, atol=0.2)
    del files["forward"]
    assert "`forward` and `reverse`" in send_files(lab, files, 422, standard="line")


def test_what_is_no_sweep_is_refused(lab):
    lab.fixture()
    assert "no sweep" in lab.upload("thru", b"", 422)
    assert lab.upload("thru", b"\x80\x04cos\nsystem\n.", 422)
    assert "which standard" in lab.call("POST", "/fixtures/kit/sweeps", 422, content=b"x")
    too_long = {"content-length": str(MAX_UPLOAD_BYTES + 1)}
    assert "limit" in lab.call("POST", "/fixtures/kit/sweeps", 413, content=b"x", headers=too_long)
    assert "limit" in lab.call("POST", "/fixtures", 413, content=iter([b" " * 2**20, b"{}"]))
    assert lab.sweeps() == []


def test_damaged_storage_is_reported_and_never_served(lab, bench, database):
    lab.fixture()
    thru, _ = lab.reconnect(bench)
    with database.write() as session:
        blob = session.get_one(SweepBlobRow, (thru["id"], "arrays"))
        session.execute(
            update(SweepBlobRow).filter_by(sha256=blob.sha256).values(data=blob.data[:-1] + b"!")
        )
    assert "checksum" in lab.get(f"/sweeps/{thru['id']}/touchstone", 500)


def test_a_fault_in_the_analysis_does_not_cost_a_sweep_that_must_be_kept(lab, bench, monkeypatch):
    lab.fixture()
    lab.upload("thru", measured_file(bench, "thru"))
    monkeypatch.setattr(solving, "analyze", lambda *args, **kwargs: 1 / 0)
    lab.upload("line", measured_file(bench, "line"), keep_unpaired=True)
    assert len(lab.sweeps()) == 2
    assert "ZeroDivisionError" in lab.alerts("setup")[0]["message"]


def test_an_upload_follows_a_change_of_the_fixture_since_the_last_one(lab, bench):
    lab.fixture()
    lab.upload("thru", measured_file(bench, "thru"))
    lab.patch("/fixtures/kit/standards/line", name="long")
    assert "'long'" in lab.upload("line", data := measured_file(bench, "line"), 404)
    assert lab.upload("long", data)["standard"] == "long"
    lab.patch("/fixtures/kit", mode="differential")
    assert "four" in lab.upload("thru", measured_file(bench, "thru"), 422)
    lab.patch("/fixtures/kit", mode=None)
    assert "`mode`" in lab.upload("thru", measured_file(PairBench(seed=1), "thru"), 422)
    assert len(lab.sweeps()) == 2
