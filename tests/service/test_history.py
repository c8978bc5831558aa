"""Ordinary sequences that must not turn a bad fixture green, nor a good one red."""

import io
import os
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from halfwave.service.cli.main import main
from halfwave.service.maintenance.retention import remove_older
from halfwave.service.models.fixtures import MAX_STANDARDS
from halfwave.service.pipeline import solving
from halfwave.service.store import timeline
from halfwave.service.store.base import now
from halfwave.simulated_vna import Bench
from tests.service.lab import STANDARDS, measured_file

GRID_HZ = np.linspace(0.1e9, 5e9, 60)
PAIR = ("thru", "line")
LONG_AGO = datetime(2023, 5, 1, tzinfo=UTC)
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def send(lab, bench, standard, *, at=None, again=False, grid_hz=GRID_HZ, header="", fixture="kit"):
    data = header.encode() + measured_file(bench, standard, grid_hz, reconnect=not again)
    params = {"measured_at": at.isoformat()} if at else {}
    stored = lab.upload(
        standard, data, 201, fixture, reconnected=not again, keep_unpaired=True, **params
    )
    return stored | {"data": data}


def pairs(lab, bench, times, since=None, **options):
    return [
        send(lab, bench, standard, at=since and since + timedelta(hours=hour), **options)
        for hour, standard in enumerate(PAIR * times)
    ]


def exclude(lab, sweep):
    lab.call("PUT", f"/sweeps/{sweep['id']}/exclusion", 200, json={"reason": "loose"})


def include(lab, sweep):
    lab.call("DELETE", f"/sweeps/{sweep['id']}/exclusion", 200)


def open_ids(lab):
    return {alert["id"] for alert in lab.alerts()}


def baseline(lab, standard="thru"):
    return lab.get(f"/fixtures/kit/standards/{standard}/baseline")


def trend(lab, **params):
    return lab.get("/fixtures/kit/trend", **params)["items"]


def worn(lab, times=3, **options):
    lab.fixture()
    sent = pairs(lab, Bench(seed=3, slop=10), times, **options)
    assert lab.latest()["verdict"]["state"] == "critical"
    return sent


def test_a_connection_counts_while_any_of_its_sweeps_does(lab, bench):
    lab.fixture()
    pairs(lab, bench, 2)
    bench.slop = 10
    first, second = send(lab, bench, "line"), send(lab, bench, "line", again=True)
    before = lab.latest()
    exclude(lab, first)
    after = lab.latest()
    assert after["inputs"]["lines"][0]["repeat_sweep_ids"][0] == second["id"]
    assert np.median(after["repeatability"]) == pytest.approx(
        np.median(before["repeatability"]), 0.05
    )
    exclude(lab, second)
    third = send(lab, bench, "line", again=True)
    assert lab.latest()["inputs"]["lines"][0]["repeat_sweep_ids"][0] == third["id"]
    include(lab, first)
    assert (
        lab.latest()["inputs"]["lines"][0]["repeat_sweep_ids"]
        == before["inputs"]["lines"][0]["repeat_sweep_ids"]
    )


@on_sqlite
def test_the_wear_baseline_forgets_an_excluded_sweep(lab, bench):
    lab.fixture()
    lab.fixture("without")
    bad = send(lab, Bench(seed=1, slop=4), "line")
    for sweep in pairs(lab, bench, 12):
        lab.upload(sweep["standard"], sweep["data"], fixture="without")

    def wear(fixture):
        return [band["wear"] for band in lab.latest(fixture)["critical"]]

    assert wear("kit")[0] < 0.7 * wear("without")[0]
    exclude(lab, bad)
    assert wear("kit") == wear("without")


def test_pruned_files_that_are_sent_again_go_back_to_their_place(lab, database, bench):
    lab.fixture()
    good = pairs(lab, bench, 7)
    exclude(lab, good[10])
    bench.slop = 10
    pairs(lab, bench, 11)
    alerts, latest, connections = (
        open_ids(lab),
        lab.latest(),
        lab.get("/fixtures/kit")["connections"],
    )
    assert alerts and remove_older(database, now()).sweeps
    kept = {sweep["id"] for sweep in lab.sweeps()}
    assert good[10]["id"] not in kept
    for sweep in good:
        back = lab.upload(sweep["standard"], sweep["data"], 200 if sweep["id"] in kept else 201)
        assert back["measured_at"] == sweep["measured_at"]
        assert bool(back["excluded_at"]) == (sweep is good[10])
    assert (open_ids(lab), lab.latest()["id"]) == (alerts, latest["id"])
    assert lab.get("/fixtures/kit")["connections"] == connections


def test_old_sweeps_take_their_place_until_their_clock_is_overruled(lab):
    worn(lab)
    alerts, latest = open_ids(lab), lab.latest()["inputs"]
    old = pairs(lab, Bench(seed=3), 6, since=LONG_AGO)
    assert all("--measured-at" in sweep["warnings"][0] for sweep in old)
    assert alerts <= open_ids(lab)
    assert lab.latest()["inputs"]["thru"]["sweep_id"] == latest["thru"]["sweep_id"]
    assert len(trend(lab, until="2024-01-01T00:00:00Z")) == len(old) - 1

    for sweep in old:
        moved = lab.call("PUT", f"/sweeps/{sweep['id']}/time", 200, json={"measured_at": "now"})
    assert "--measured-at" not in str(moved["warnings"])
    assert (lab.latest()["verdict"]["state"], trend(lab, until="2024-01-01T00:00:00Z")) == (
        "ok",
        [],
    )
    future = {"measured_at": "2999-01-01T00:00:00Z"}
    assert "future" in lab.call("PUT", f"/sweeps/{moved['id']}/time", 422, json=future)


@on_sqlite
def test_a_corrected_date_leaves_the_chart_of_another_standard_alone(lab, bench):
    """The move renumbers every connection, and the thru has stayed on all the while."""
    for name in ("kit", "untouched"):
        lab.fixture(name)
    sent = [*pairs(lab, bench, 8), send(lab, bench, "thru")]
    lab.call("PUT", f"/sweeps/{sent[1]['id']}/time", 200, json={"measured_at": "now"})
    held = [send(lab, bench, "thru", again=True) for _ in range(4)]
    for sweep in sent[::2] + held:
        lab.upload("thru", sweep["data"], fixture="untouched", reconnected=sweep not in held)
    untouched = lab.get("/fixtures/untouched/standards/thru/baseline")["readings"]
    assert baseline(lab)["readings"] == untouched and len(untouched) == 3


def test_a_sweep_from_before_a_servicing_stays_out_of_the_new_history(lab, bench):
    lab.fixture()
    lab.post("/fixtures/kit/servicings")
    old = pairs(lab, Bench(seed=3, slop=10), 2, since=LONG_AGO)
    assert [(sweep["history"], sweep["connection"]) for sweep in old] == [
        (1, n) for n in (1, 2, 3, 4)
    ]
    assert "serviced" in old[0]["warnings"][0]
    assert (lab.alerts(state=None), lab.get("/fixtures/kit")["connections"]) == ([], 0)
    dated = b"! Date: 2023-05-01 12:00:00\n" + measured_file(bench, "thru", GRID_HZ)
    assert lab.upload("thru", dated, measured_at="now")["history"] == 2


def test_a_servicing_can_be_dated_in_the_past(lab):
    worn(lab, since=LONG_AGO)
    pairs(lab, Bench(seed=3), 2, since=LONG_AGO + timedelta(days=2))
    assert lab.alerts()
    fixture = lab.post("/fixtures/kit/servicings", serviced_at="2023-05-02T00:00:00Z")
    assert (fixture["history"], fixture["connections"]) == (2, 4)
    assert (lab.alerts(), lab.latest()["verdict"]["state"]) == ([], "ok")
    assert (len(trend(lab)), len(trend(lab, history=1))) == (3, 5)

    latest = lab.latest()["id"]
    lab.post("/fixtures/kit/servicings", serviced_at="2023-05-01T01:30:00Z")
    assert [sweep["history"] for sweep in lab.sweeps()] == [3] * 4 + [2] * 4 + [1] * 2
    assert lab.latest()["id"] == latest
    assert "future" in lab.post("/fixtures/kit/servicings", 422, serviced_at="2999-01-01T00:00:00Z")


@on_sqlite
def test_a_servicing_sends_no_all_clear_for_what_is_still_wrong(lab):
    worn(lab, 4, since=LONG_AGO)
    (alert,) = lab.alerts("accuracy")
    lab.post("/fixtures/kit/servicings", serviced_at="2023-05-01T01:30:00Z")
    assert [each["id"] for each in lab.alerts("accuracy", None)] == [alert["id"]]
    assert alert["id"] in open_ids(lab)


@on_sqlite
def test_a_servicing_can_be_dated_before_a_run(live):
    small = {"start_hz": 0.1e9, "stop_hz": 5e9, "points": 50}
    assert live.capture("thru", settings=small)["state"] == "done"
    run = live.post("/runs", 202, instrument="vna", fixture="kit", repeats=2, settings=small)
    assert live.ended(run, "/runs")["state"] == "done"
    live.post("/fixtures/kit/servicings", before_run=run["id"])
    *of_the_run, before = live.sweeps()
    assert ({sweep["history"] for sweep in of_the_run}, before["history"]) == ({2}, 1)
    assert live.latest()["history"] == 2
    live.fixture("other")
    assert "is of fixture 'kit'" in live.post(
        "/fixtures/other/servicings", 422, before_run=run["id"]
    )


@on_sqlite
def test_a_date_in_the_future_is_replaced_with_a_warning(lab, bench):
    lab.fixture()
    for options in (
        {"header": "! Date: 2150-05-01 12:00:00\n"},
        {"at": now() + timedelta(hours=5)},
    ):
        sweep = send(lab, bench, "thru", **options)
        assert "in the future" in sweep["warnings"][0]
        assert datetime.fromisoformat(sweep["measured_at"]) <= now()


def test_sweeps_count_again_once_a_clock_that_ran_ahead_is_corrected(lab, bench, monkeypatch):
    lab.fixture()
    with monkeypatch.context() as wrong:
        wrong.setattr(timeline, "now", lambda: now() + timedelta(days=400))
        pairs(lab, bench, 1)
        lab.post("/fixtures/kit/servicings")
        ahead = pairs(lab, bench, 1)
    thru = send(lab, bench, "thru", at=now())
    assert (thru["history"], thru["warnings"]) == (2, [])
    assert lab.latest()["inputs"]["thru"]["repeat_sweep_ids"] == [thru["id"], ahead[0]["id"]]


def test_the_order_of_arrival_decides_between_dates_too_coarse_to_tell(lab, bench):
    lab.fixture()
    lab.post("/fixtures/kit/servicings", serviced_at="2023-05-01T00:00:20Z")
    same_minute = [send(lab, bench, standard, at=LONG_AGO) for standard in PAIR * 2]
    assert [(sweep["history"], sweep["warnings"]) for sweep in same_minute] == [(2, [])] * 4
    assert lab.latest()["inputs"]["lines"][0]["sweep_id"] == same_minute[-1]["id"]

    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as folder:
        for name in ("line-1", "line-2", "line-3"):
            info = zipfile.ZipInfo(f"{name}.s2p", (2024, 5, 1, 12, 0, 2))
            folder.writestr(info, measured_file(bench, "line", GRID_HZ))
    files = lab.call("POST", "/fixtures/kit/sweeps", 201, content=archive.getvalue())["files"]
    repeats = lab.latest()["inputs"]["lines"][0]["repeat_sweep_ids"]
    assert repeats[:3] == [file["id"] for file in files[::-1]]


@on_sqlite
def test_a_band_in_the_wrong_unit_leaves_no_trace_once_it_is_put_back(lab, bench):
    lab.fixture()
    pairs(lab, bench, 1)
    for number in range(10):
        bench.chip = number > 5
        send(lab, bench, "thru", again=number > 0)
    before, alerts = baseline(lab), open_ids(lab)
    assert before["state"] == "drifting"
    lab.patch("/fixtures/kit", band_hz=[100, 5000])
    lab.patch("/fixtures/kit", band_hz=None)
    assert (baseline(lab), open_ids(lab)) == (before, alerts)


@on_sqlite
def test_pruning_keeps_the_standards_of_a_device_that_it_keeps(lab, database, bench):
    others = [{"name": "reflect", "kind": "reflect"}, {"name": "dut", "kind": "device"}]
    lab.fixture(standards=STANDARDS + others)
    send(lab, bench, "reflect")
    pairs(lab, bench, 7)
    send(lab, bench, "reflect")
    path = f"/sweeps/{send(lab, bench, 'dut')['id']}/deembedded/data"
    send(lab, bench, "reflect")
    pairs(lab, bench, 11)
    before = lab.get(path)
    assert remove_older(database, now()).sweeps
    assert lab.get(path) == before


@on_sqlite
def test_drift_is_watched_with_two_grids_by_turns(lab, bench):
    lab.fixture()
    for number in range(20):
        bench.chip = number > 12
        send(lab, bench, "thru", again=True, grid_hz=GRID_HZ + 3e7 * (number % 2))
        if number == 12:
            assert baseline(lab)["state"] == "in_control"
    assert len(lab.alerts("drift")) == 1


@on_sqlite
def test_a_change_of_analyzer_is_not_blamed_on_the_connectors(lab):
    lab.fixture()
    pairs(lab, Bench(seed=1), 3, header="! Instrument: Acme,VNA1,100,1.0\n")
    other, header = Bench(seed=2), "! Instrument: Acme,VNA2,200,1.0\n"
    other.chip = True  # its calibration is not the first one's
    send(lab, other, "thru", header=header)
    verdict = lab.latest()["verdict"]
    assert verdict["cause"] == "analyzers_differ" and "connectors" not in verdict["summary"]
    pairs(lab, other, 2, header=header)
    latest = lab.latest()
    assert "analyzer_changed" in [note["code"] for note in latest["notes"]]
    assert (latest["verdict"]["state"], latest["thru_connections"], lab.alerts()) == ("ok", 3, [])
    pairs(lab, other, 1, header=header.replace("1.0", "2.0"))
    assert lab.latest()["thru_connections"] == 4


def test_excluding_and_including_a_sweep_leaves_the_trend_as_it_was(lab, bench):
    lab.fixture()
    sent = pairs(lab, bench, 3)

    def points():
        return [(p["measured_at"], p["values"], p["repeatability"]) for p in trend(lab)]

    before = points()
    for sweep in sent[::-1]:
        exclude(lab, sweep)
        include(lab, sweep)
        assert points() == before


@on_sqlite
@pytest.mark.slow
def test_a_fixture_with_all_the_lines_it_can_have_is_analysed(lab):
    lengths_m = {f"line {n}": 0.01 + 0.001 * n for n in range(1, MAX_STANDARDS)}
    lines = [{"name": n, "kind": "line", "length_m": m} for n, m in lengths_m.items()]
    lab.fixture(standards=[STANDARDS[0], *lines])
    bench = Bench(seed=1, lengths_m={"thru": 0, **lengths_m})
    files = {name: measured_file(bench, name, GRID_HZ) for name in (*lengths_m, "thru")}
    lab.call("POST", "/fixtures/kit/sweeps", 201, files=files)
    latest = lab.latest()
    assert len(latest["inputs"]["lines"]) == 49
    np.testing.assert_allclose(latest["beta_rad_per_m"], bench.true_gamma(GRID_HZ).imag, rtol=0.01)


@on_sqlite
def test_lines_that_cannot_be_analysed_together_raise_an_alert(lab, monkeypatch):
    lab.fixture(standards=[*STANDARDS, {"name": "long", "kind": "line", "length_m": 0.04}])
    bench = Bench(seed=1, lengths_m={"thru": 0, "line": 0.025, "long": 0.04})
    with monkeypatch.context() as broken:
        broken.setattr(solving, "analyze_kit", lambda *args, **kwargs: 1 / 0)
        for standard in (*PAIR, "long"):
            send(lab, bench, standard)
    assert "analysed together" in lab.alerts("setup")[0]["message"]
    assert lab.get("/overview")["items"][0]["state"] == "critical"
    send(lab, bench, "long")
    assert lab.alerts("setup") == []


def test_a_wrong_clock_is_overruled_from_the_shell(client, bench, tmp_path, capsys):
    def halfwave(*args):
        assert main([*map(str, args), "--url", client.url]) == 0
        return capsys.readouterr().err

    client.create_fixture("kit", STANDARDS)
    client.mark_serviced("kit", serviced_at=LONG_AGO + timedelta(days=10))
    (folder := tmp_path / "kit").mkdir()
    for standard in PAIR:
        (file := folder / f"{standard}.s2p").write_bytes(measured_file(bench, standard, GRID_HZ))
        os.utime(file, (LONG_AGO.timestamp(),) * 2)
    assert "earlier history" in halfwave("import", folder)
    for _ in range(2):
        halfwave("import", folder, "--clock-behind", "30d")
        assert client.analysis("kit").measured_at == LONG_AGO + timedelta(days=30)
    halfwave("upload", "kit", "line", file, "--measured-at", "2024-02-03T04:05+00:00")
    assert client.analysis("kit").measured_at == datetime(2024, 2, 3, 4, 5, tzinfo=UTC)
    assert len(client.sweeps("kit")) == 2


@pytest.mark.parametrize("flag", ["--clock-behind", "--clock-ahead"])
def test_correcting_a_folders_clock_sends_no_all_clear_and_keeps_its_order(
    client, bench, tmp_path, flag
):
    client.create_fixture("kit", STANDARDS)
    (folder := tmp_path / "kit").mkdir()
    for number, bench.slop in enumerate([0.1] * 5 + [10] * 2):
        for place, standard in enumerate(PAIR):  # a pair shares one date
            file = folder / f"{number} {place} {standard}.s2p"
            file.write_bytes(measured_file(bench, standard, GRID_HZ))
            os.utime(file, ((LONG_AGO + timedelta(hours=number)).timestamp(),) * 2)
    command = ["import", str(folder), "--url", client.url]
    assert main(command) == 3
    before, ids = client.analysis("kit"), [sweep.id for sweep in client.sweeps("kit")]
    (alert,) = (alert for alert in client.alerts("kit") if alert.rule == "accuracy")

    assert main([*command, flag, "30d"]) == 3
    assert abs(client.analysis("kit").measured_at - before.measured_at) == timedelta(days=30)
    assert [sweep.id for sweep in client.sweeps("kit")] == ids
    assert alert.id in [alert.id for alert in client.alerts("kit")]


def test_dating_stored_files_anew_sends_no_all_clear_and_keeps_their_order(client, bench, tmp_path):
    client.create_fixture("kit", STANDARDS)
    client.upload("kit", "thru", measured_file(bench, "thru", GRID_HZ), measured_at=LONG_AGO)
    files = [tmp_path / f"{number}.s2p" for number in range(8)]
    for file, bench.slop in zip(files, [0.1] * 6 + [10] * 2, strict=True):
        file.write_bytes(measured_file(bench, "line", GRID_HZ))
    command = ["upload", "kit", "line", "--url", client.url]
    assert main([*command, *map(str, files[:-1]), "--measured-at", "2024-02-03T04:05+00:00"]) == 3
    (alert,) = (alert for alert in client.alerts("kit") if alert.rule == "accuracy")

    assert main([*command, *map(str, files), "--measured-at", "now"]) == 3
    lines = sorted(client.sweeps("kit", "line"), key=lambda sweep: sweep.measured_at)
    assert [sweep.filename for sweep in lines] == [file.name for file in files]
    assert datetime.now(UTC) - lines[0].measured_at < timedelta(hours=1)
    assert alert.id in [alert.id for alert in client.alerts("kit")]
