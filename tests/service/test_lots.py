"""Boards of a lot against loss limits. The simulator knows each one's true loss."""

import csv
import io
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from halfwave.service.maintenance.retention import remove_older
from halfwave.service.store.base import now
from tests.service.coupons import (
    GRID_HZ,
    STANDARDS,
    board,
    limits,
    measure,
    results,
    samples,
    true_loss,
)
from tests.service.lab import measured_file

sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.fixture
def lab(lab):
    lab.fixture(standards=STANDARDS, limits=limits())
    return lab


def analysis_of(lab, name, **params):
    return lab.get(f"/analyses/{samples(lab, **params)[name]['analysis_id']}")


def a_lot(lab, slop, studied):
    boards = {f"B{n}": board(n, slop=slop, lossier=1.3 if n == 7 else 1) for n in range(1, 21)}
    for name, bench in boards.items():
        measure(lab, bench, name, times=5 if name == studied else 1)
    return boards


def assert_bounds_hold(found, boards):
    for name, sample in found.items():
        for check, truth in zip(sample["checks"], true_loss(boards[name]), strict=True):
            if check["result"] != "undecided":
                assert (truth > check["max_loss_db_per_m"]) == (check["result"] == "fail")


@sqlite_only
@pytest.mark.parametrize("studied", ["B1", "B20", None])
def test_in_a_lot_of_20_only_the_lossy_board_fails_and_no_alert_fires(lab, studied):
    boards = a_lot(lab, 0.1, studied)
    found = samples(lab, lot="L")
    assert results(lab) == {name: "fail" if name == "B7" else "pass" for name in boards}
    assert_bounds_hold(found, boards)
    assert "over the limit" in found["B7"]["reason"]
    source = "measured" if studied else "inferred"
    assert {sample["repeatability_source"] for sample in found.values()} == {source}
    assert lab.alerts(state=None) == []
    assert lab.get("/overview")["items"][0]["state"] == "ok"

    lot = lab.get("/fixtures/kit/lots/L")
    assert (lot["passed"], lot["failed"], lot["undecided"]) == (19, 1, 0)
    truth = np.array([true_loss(bench) for bench in boards.values()])
    for figure, wanted in (("mean", truth.mean(axis=0)), ("std", truth.std(axis=0, ddof=1))):
        found = [each[f"{figure}_db_per_m"] for each in lot["statistics"]]
        np.testing.assert_allclose(found, wanted, rtol=0.05)


@sqlite_only
def test_with_worn_connectors_the_fixture_alerts_and_doubtful_boards_are_undecided(lab):
    boards = a_lot(lab, 6, "B1")
    found = samples(lab)
    assert_bounds_hold(found, boards)
    assert found["B7"]["result"] != "pass"
    assert [name for name in found if found[name]["result"] == "fail"] in ([], ["B7"])
    assert sum(sample["result"] == "undecided" for sample in found.values()) >= 10
    (alert,) = lab.alerts("accuracy", state=None)
    assert (alert["state"], alert["details"]["cause"]) == ("firing", "reconnection")
    assert "sample 'B20' of lot 'L'" in alert["message"]


@sqlite_only
def test_a_lucky_board_does_not_clear_worn_connectors_but_reconnecting_good_ones_does(lab):
    measure(lab, board(1), "B1", times=3)
    states = []
    for n in range(2, 18):
        measure(lab, board(n, slop=3), f"B{n}")
        states.append(lab.latest()["verdict"]["state"])
    assert "ok" in states[states.index("critical") :]
    (alert,) = lab.alerts("accuracy", state=None)
    assert alert["state"] == "firing"
    measure(lab, board(18), "B18")
    assert lab.alerts("accuracy") and lab.get("/overview")["items"][0]["state"] == "warning"
    measure(lab, board(19), "B19", times=3)
    assert lab.alerts() == []


def test_a_boards_standards_are_paired_with_each_other_only(lab):
    boards = {name: board(n) for n, name in enumerate("ABC")}
    thrus = {n: measure(lab, b, n, standards=["thru"])[0]["id"] for n, b in boards.items()}
    assert "no analysis yet" in lab.latest(status=404)
    assert all("needs a sweep" in sample["reason"] for sample in samples(lab).values())
    for name in "BA":
        # Said to be no new connection, yet it cannot be one of another board.
        (line,) = measure(lab, boards[name], name, standards=["line"], reconnected=False)
        assert line["reconnected"] and line["analysis_ids"] == [lab.latest()["id"]]
        made = analysis_of(lab, name)
        assert made["id"] == lab.latest()["id"]
        assert made["inputs"]["thru"]["repeat_sweep_ids"] == [thrus[name]]
        assert made["inputs"]["lines"][0]["repeat_sweep_ids"] == [line["id"]]
    assert results(lab) == {"A": "pass", "B": "pass", "C": "undecided"}
    measure(lab, board(9, lossier=1.3), "A", lot="M")
    assert (results(lab, lot="L")["A"], results(lab, lot="M")) == ("pass", {"A": "fail"})
    lots = lab.get("/fixtures/kit/lots", limit=1)
    lots["items"] += lab.get("/fixtures/kit/lots", cursor=lots["next"])["items"]
    assert [(lot["name"], lot["samples"]) for lot in lots["items"]] == [("M", 1), ("L", 3)]
    assert "names no lot" in measure(lab, board(10), "A", lot=None)[0]["warnings"][0]
    assert len(lab.get("/fixtures/kit/sweeps", sample="A", lot="L")["items"]) == 2
    assert lab.get("/fixtures/kit/standards/thru/baseline")["sweep_ids"] == []


def test_the_bench_bounds_its_own_lot_and_later_ones_but_leaves_earlier_lots_alone(lab):
    measure(lab, board(1), None, None, times=3)  # the fixture's own coupon
    measure(lab, board(2), "early", "L")
    first = samples(lab)["early"]
    assert (first["result"], first["repeatability_source"]) == ("pass", "measured")
    measure(lab, board(3), "lucky", "M")
    assert results(lab)["lucky"] == "pass"
    worn = measure(lab, board(4, slop=30), "worn", "M", times=3)
    measure(lab, board(5), "next", "N")
    assert samples(lab)["early"] == first
    assert [results(lab)[name] for name in ("lucky", "next")] == ["undecided"] * 2
    assert "sample 'worn'" in " ".join(analysis_of(lab, "next")["warnings"])
    for sweep in worn[2:]:
        lab.call("PUT", f"/sweeps/{sweep['id']}/exclusion", 200, json={"reason": "loose"})
    assert [results(lab)[name] for name in ("lucky", "next")] == ["pass"] * 2
    assert lab.alerts("accuracy") == []


def test_results_follow_the_limits_the_lengths_and_a_corrected_serial_number(lab):
    measure(lab, board(1), "A")
    mistyped = measure(lab, board(2, lossier=1.3), "A")
    for sweep in mistyped:
        lab.call("PUT", f"/sweeps/{sweep['id']}/sample", 200, json={"sample": "X", "lot": "L"})
    for sweep in mistyped:
        lab.call("PUT", f"/sweeps/{sweep['id']}/sample", 200, json={"sample": "B", "lot": "L"})
    assert results(lab) == {"A": "pass", "B": "fail"}
    assert lab.alerts() == [] and lab.latest()["inputs"]["sample"] == "B"
    lab.patch("/fixtures/kit", limits=limits(1.5))
    assert results(lab) == {"A": "pass", "B": "pass"}
    lab.patch("/fixtures/kit/standards/line", length_m="30mm")
    assert results(lab) == {"A": "fail", "B": "fail"}
    lab.patch("/fixtures/kit/standards/line", length_m="50mm")

    check = samples(lab)["A"]["checks"][0]
    near = check["loss_db_per_m"] + check["loss_error_db_per_m"] / 2
    for limit, reason in (
        ([{"frequency_hz": "4GHz", "max_loss_db_per_m": near}], "within the error bound"),
        ([{"frequency_hz": "28GHz", "max_loss_db_per_m": 1e3}], "no loss at 28 GHz"),
        ([], "no loss limits"),
    ):
        lab.patch("/fixtures/kit", limits=limit)
        sample = samples(lab, sample="A")["A"]
        assert sample["result"] == "undecided" and reason in sample["reason"]


@sqlite_only
def test_boards_that_arrive_in_any_order_get_the_same_results(lab):
    start, files = datetime(2024, 1, 1, tzinfo=UTC), []
    for n, times in enumerate((1, 3, 1, 2)):
        bench = board(n, slop=1)
        for standard in ("thru", "line") * times:
            at = (start + timedelta(minutes=len(files))).isoformat()
            labels = {"sample": f"B{n}", "lot": "L", "measured_at": at}
            files.append((standard, measured_file(bench, standard, GRID_HZ), labels))
    lab.fixture("other", STANDARDS, limits=limits())
    for fixture, order in ("kit", range(14)), ("other", np.random.default_rng(1).permutation(14)):
        for standard, data, labels in (files[n] for n in order):
            lab.upload(standard, data, fixture=fixture, **labels)
    ordered, shuffled = (
        {s["name"]: s["checks"] for s in lab.get(f"/fixtures/{name}/samples")["items"]}
        for name in ("kit", "other")
    )
    assert ordered == shuffled
    assert lab.latest()["alpha_error_np_per_m"] == lab.latest("other")["alpha_error_np_per_m"]


@sqlite_only
def test_a_repeat_that_is_given_to_its_true_board_bounds_the_others_anew(lab):
    """The bench's connections are the same ones afterwards, but their boards' means are not."""
    lab.fixture("right", STANDARDS, limits=limits())
    boards = {"A": board(1), "B": board(2, lossier=1.3), "C": board(3)}
    mistyped = []
    for name, typed in zip("AAABBBC", "AABBBBC", strict=True):
        for standard in ("thru", "line"):
            data = measured_file(boards[name], standard, GRID_HZ)
            lab.upload(standard, data, fixture="right", sample=name, lot="L")
            sweep = lab.upload(standard, data, sample=typed, lot="L")
            if name != typed:
                mistyped.append(sweep["id"])
    for id in mistyped:
        lab.call("PUT", f"/sweeps/{id}/sample", 200, json={"sample": "A", "lot": "L"})
    corrected, right = (
        {s["name"]: s["checks"] for s in lab.get(f"/fixtures/{name}/samples")["items"]}
        for name in ("kit", "right")
    )
    assert corrected == right


@sqlite_only
def test_a_kit_is_judged_whole_while_the_next_board_is_measured(lab):
    lab.post("/fixtures/kit/standards", name="short", kind="line", length_m="11mm")
    kit = {"lengths_m": {"thru": 0, "line": 0.05, "short": 0.011}}
    measure(lab, board(1, **kit), "A", standards=["thru", "line", "short"])
    whole, second = lab.latest(), board(2, **kit)
    measure(lab, second, "B")
    assert lab.latest() == whole and analysis_of(lab, "B")["line"] == "line"
    measure(lab, second, "B", standards=["short"])
    assert lab.latest() == analysis_of(lab, "B") and lab.latest()["line"] is None
    lab.call("DELETE", "/fixtures/kit/standards/short", 204, params={"with_data": True})
    assert results(lab) == {"A": "pass", "B": "pass"}
    lab.call("DELETE", "/fixtures/kit", 204, params={"with_data": True})


def test_samples_outlive_an_archive_and_are_pruned_whole_or_not_at_all(lab, database):
    measure(lab, board(1), "study", times=2)
    measure(lab, board(2), "old")
    slow = board(3, lossier=1.3)
    measure(lab, slow, "slow", standards=["thru"])
    cutoff = now()
    measure(lab, slow, "slow", standards=["line"])
    before = samples(lab)
    archive = lab.get("/fixtures/kit/archive").content
    lab.call("DELETE", "/fixtures/kit", 204, params={"with_data": True})
    lab.call("POST", "/archives", 201, content=archive)
    assert samples(lab) == before
    foreseen = remove_older(database, cutoff, dry_run=True)
    assert samples(lab) == before
    assert remove_older(database, cutoff) == foreseen and foreseen.sweeps == 2
    lab.patch("/fixtures/kit", tolerance=0.21)
    assert list(samples(lab)) == ["slow"]
    assert samples(lab)["slow"]["checks"] == before["slow"]["checks"]


@sqlite_only
def test_mistakes_are_refused_by_name(lab):
    bench = board(1)
    data = measured_file(bench, "thru", GRID_HZ)
    assert "needs a sample" in lab.upload("thru", data, 422, lot="L")
    thru = lab.upload("thru", data, sample="A", lot="L")
    assert lab.upload("thru", data, 200, sample="A", lot="L")["id"] == thru["id"]
    assert "for sample 'A' of lot 'L'" in lab.upload("thru", data, 422, sample="B", lot="L")
    elsewhere = measured_file(bench, "line", GRID_HZ + 3e7)
    assert "Sample 'A' cannot be analysed" in lab.upload(
        "line", elsewhere, 422, sample="A", lot="L"
    )
    assert "no sample of a lot 'M'" in lab.get("/fixtures/kit/lots/M", 404)
    pin = {"sweep_ids": [thru["id"]]}
    assert "sample 'A'" in lab.call("PUT", "/fixtures/kit/standards/thru/baseline", 422, json=pin)
    lab.patch("/fixtures/kit", 422, limits=[{"frequency_hz": 1e9, "max_loss_db_per_m": 0}])


@sqlite_only
def test_the_table_the_curves_and_the_report_show_the_lot_and_keep_text_as_text(lab):
    serial, bench = "=1+1 <b>&", board(1, lossier=1.3)
    measure(lab, bench, serial)
    measure(lab, board(2), "half", standards=["thru"])
    text = lab.get("/fixtures/kit/lots/L/csv", unit="inch").content.decode("utf-8-sig")
    first, half = csv.DictReader(io.StringIO(text))
    assert (first["sample"], first["result"], half["result"]) == (f"'{serial}", "fail", "undecided")
    truth = true_loss(bench)[2] * 0.0254
    assert float(first["loss_db_per_inch_at_12.89_ghz"]) == pytest.approx(truth, rel=0.01)
    (curve,) = lab.get("/fixtures/kit/lots/L/curves")["samples"]
    assert curve["loss_db_per_m"] == lab.latest()["loss_db_per_m"]

    path = f"/analyses/{lab.latest()['id']}/report"
    page = lab.get(path, unit="inch", frequency_hz=["5GHz", "7.25GHz"]).text
    assert "=1+1 &lt;b&gt;&amp;" in page and serial not in page
    shown = ('data-result="fail"', "dB/inch", "7.25 GHz", "12.89 GHz", f"{truth:.2f}", "Delta-L")
    assert [each for each in shown if each not in page] == []
    assert "dB/m" not in page and "Another analysis" not in page
    assert "outside the analysis" in lab.get(path, 422, frequency_hz="50GHz")
    measure(lab, bench, serial)
    assert "Another analysis speaks for this sample" in lab.get(path).text


@sqlite_only
def test_captures_and_runs_name_their_board(live, vna):
    live.patch("/fixtures/kit", limits=[{"frequency_hz": "5GHz", "max_loss_db_per_m": 100}])
    small = {"settings": {"points": 101}, "lot": "L"}
    asked = {"instrument": "vna", "fixture": "kit", "repeats": 2, "sweeps_per_connection": 1}
    assert "needs a sample" in live.post("/runs", 422, **asked, **small)
    run = live.ended(live.post("/runs", 202, **asked, **small, sample="A"), "/runs")
    assert (run["state"], run["request"]["sample"]) == ("done", "A")
    for standard in ("thru", "line"):
        sweep = live.get(f"/sweeps/{live.capture(standard, sample='B', **small)['sweep_id']}")
        assert (sweep["sample"], sweep["lot"]) == ("B", "L")
    assert results(live, lot="L") == {"A": "pass", "B": "pass"}
    assert samples(live)["B"]["repeatability_source"] == "measured"
