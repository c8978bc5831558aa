"""Every surface gives the state that `core` worked out. The dashboard's is in its own tests."""

import json
import re

import pytest

import halfwave
from halfwave.service.cli.main import main
from halfwave.service.client import Analysis
from halfwave.service.pipeline.run_study import study_of
from halfwave.service.store import fixtures, sweeps
from tests.service.lab import FREQUENCY_HZ, measured_file

CASES = {
    "ok": ({}, 3, None, FREQUENCY_HZ),
    "critical": ({"slop": 4, "wear": "impedance"}, 3, None, FREQUENCY_HZ),
    "warning": ({}, 1, 0.025, FREQUENCY_HZ),
    "unknown": ({}, 1, None, FREQUENCY_HZ[10:70:12]),
}


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
@pytest.mark.parametrize("state", CASES)
def test_every_surface_gives_the_same_state(state, lab, database, tmp_path, capsys):
    options, count, declared, grid_hz = CASES[state]
    bench, files, stored = halfwave.Bench(1, **options), {"thru": [], "line": []}, []
    lab.fixture(repeatability=declared)
    for number in range(count):
        for name, paths in files.items():
            paths.insert(0, tmp_path / f"{name}{number}.s2p")
            paths[0].write_bytes(measured_file(bench, name, grid_hz))
            stored.append(lab.upload(name, paths[0].read_bytes())["id"])
    (thru, *thrus), (line, *lines) = files.values()
    result = halfwave.analyze(
        thru, line, "25mm", repeat_thrus=thrus, repeat_lines=lines, repeatability=declared
    )
    command = [
        "analyze",
        thru,
        line,
        "--length",
        "25mm",
        *["--repeatability", declared] * bool(declared),
    ]
    command += [part for n in files for path in files[n][1:] for part in (f"--repeat-{n}", path)]
    code, table = main(list(map(str, command))), capsys.readouterr().out
    main([*map(str, command), "--json"])
    latest, (overview,) = lab.latest(), lab.get("/overview")["items"]
    report = lab.get(f"/analyses/{latest['id']}/report").text
    with database.read() as session:
        rows = [sweeps.get(session, id) for id in stored]
        study = study_of(session, fixtures.get(session, "kit"), rows)

    assert {
        "library": result.verdict.state,
        "table": table.partition(":")[0].lower(),
        "--json": json.loads(capsys.readouterr().out)["verdict"]["state"],
        "analysis": latest["verdict"]["state"],
        "client": Analysis.model_validate(latest).verdict.state,
        "loss": lab.get(f"/analyses/{latest['id']}/loss")["verdict"]["state"],
        "overview": overview["state"],
        "report": re.search(r'data-state="(\w+)"', report)[1],
        "run": study.verdict.state,
        "metrics": re.search(r'_verdict\{.*state="(\w+)"', lab.http.get("/metrics").text)[1],
    } == dict.fromkeys(
        (
            "library",
            "table",
            "--json",
            "analysis",
            "client",
            "loss",
            "overview",
            "report",
            "run",
            "metrics",
        ),
        state,
    )
    assert overview["reason"] == latest["verdict"]["summary"] == result.verdict.summary
    assert (code, bool(lab.alerts())) == ((0, False) if state == "ok" else (3, True))


def test_the_whole_wafer_kit_passes_in_a_few_words(measured, capsys):
    microns = (200, 450, 900, 1800, 3500, 5250)
    files = [str(measured / f"wafer-cpw/Cascade_line_{n:04}u.s2p") for n in microns]
    lengths = [f"--length={n}um" for n in microns[1:]]
    assert main(["analyze", *files, *lengths, "--thru-length=200um", "--band=0Hz:110GHz"]) == 0
    prose = [line for line in capsys.readouterr().out.splitlines() if "  " not in line]
    assert 10 < len(" ".join(prose).split()) < 150
