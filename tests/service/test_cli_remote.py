import json
import os
import sys

import pytest

from tests.service.lab import SWITCHED, measured_file


def test_daily_work_from_the_shell(halfwave, client, vna, bench, tmp_path):
    client.add_instrument("vna", vna.resource)
    client.create_fixture("kit", SWITCHED)
    assert "Stored as sweep" in halfwave("capture", "vna", "kit", "thru", "--if-bandwidth", "10kHz")
    (thru,) = client.sweeps("kit")
    assert thru.settings["if_bandwidth_hz"] == 10e3
    line = tmp_path / "line.s2p"
    line.write_bytes(measured_file(bench, "line", client.network(thru.id).f))
    assert "stored as sweep" in halfwave("upload", "kit", "line", line)
    assert "No alerts" in halfwave("alerts")

    client.change_fixture("kit", repeatability=0.2)
    assert "stored already" in halfwave("upload", "kit", "line", line, exits=3)
    alert = json.loads(halfwave("alerts", "kit", "--json", exits=3))[0]
    halfwave("alerts", "--acknowledge", alert["id"], "--note", "mine")
    assert "acknowledged" in halfwave("alerts", exits=3)
    assert "is excluded" in halfwave("exclude", thru.id, "--reason", "loose")  # no pair is left
    assert client.sweep(thru.id).exclusion_reason == "loose"
    assert "counts again" in halfwave("exclude", thru.id, "--undo", exits=3)
    assert client.sweep(thru.id).excluded_at is None
    assert "no fixture named 'other'" in halfwave("upload", "other", "line", line, exits=2)
    assert "cannot be read" in halfwave("upload", "kit", "line", tmp_path / "absent", exits=2)


def test_a_folder_is_imported_in_the_order_it_was_measured(halfwave, client, bench, tmp_path):
    client.create_fixture("kit", {"thru": 0, "line": "25mm"})
    folder = tmp_path / "kit"
    (folder / "line").mkdir(parents=True)
    for name, standard, time_s in [
        ("line/b.s2p", "line", 1.6e9),
        ("line/a.txt", "line", 1.7e9),
        ("Thru_1.S2P", "thru", 1.65e9),
    ]:
        (folder / name).write_bytes(measured_file(bench, standard))
        os.utime(folder / name, (time_s, time_s))
    (folder / "notes.txt").write_text("torque 0.9 N m")
    output = halfwave("import", folder)
    assert "3 stored, 0 stored already, 0 refused" in output
    assert "notes.txt holds no sweep" in output
    assert [(s.filename, s.measured_at.timestamp()) for s in client.sweeps("kit")] == [
        ("line/a.txt", 1.7e9),
        ("Thru_1.S2P", 1.65e9),
        ("line/b.s2p", 1.6e9),
    ]

    (folder / "thru 2.s2p").write_bytes(measured_file(bench, "thru")[:-40])
    (folder / "unnamed.s2p").write_bytes(measured_file(bench, "thru"))
    output = halfwave("import", folder, exits=2)
    assert "0 stored, 3 stored already, 2 refused" in output
    assert client.fixture("kit").connections == 3


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have only Unicode names")
def test_a_retired_standard_or_an_odd_name_stops_no_import(halfwave, client, bench, tmp_path):
    client.create_fixture("kit", {"thru": 0, "line": "25mm", "spare": "9mm"})
    client.retire_standard("kit", "spare")
    (folder := tmp_path / "kit").mkdir()
    for name in (b"spare.s2p", b"thru 25\xb0C.s2p"):
        (folder / os.fsdecode(name)).write_bytes(measured_file(bench, "thru"))
    output = halfwave("import", folder, exits=2)
    assert "1 stored, 0 stored already, 1 refused" in output and "'spare' is retired" in output
    assert [sweep.filename for sweep in client.sweeps("kit")] == ["thru 25?C.s2p"]
    client.retire_fixture("kit")
    assert halfwave("import", folder, exits=2).count("'kit' is retired") == 1
