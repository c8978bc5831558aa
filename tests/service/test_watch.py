"""`halfwave watch`, with a clock that the tests move."""

import os
import signal
import sys
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import httpx
import pytest

from halfwave.core.errors import InputError
from halfwave.service.cli.labels import Labelling
from halfwave.service.cli.main import main
from halfwave.service.cli.watching import sender, watcher
from halfwave.service.cli.watching.ledger import Ledger
from halfwave.service.client import Client
from halfwave.simulated_vna import PairBench
from tests.service.lab import eventually, halfwave_process, measured_file

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "kit").mkdir()
    return tmp_path / "kit"


@pytest.fixture
def link(lab):
    """A client of the API, and a switch that takes the service away."""
    lab.fixture()
    link = SimpleNamespace(up=True, uploads=0, client=Client("http://127.0.0.1"))

    def forward(request):
        if not link.up:
            raise httpx.ConnectError("refused")
        link.uploads += request.method == "POST"
        answer = lab.http.request(
            request.method, str(request.url), content=request.read(), headers=dict(request.headers)
        )
        return httpx.Response(answer.status_code, content=answer.content)

    link.client._http = httpx.Client(
        base_url="http://127.0.0.1/api/v1", transport=httpx.MockTransport(forward)
    )
    return link


@pytest.fixture
def watching(link, folder, tmp_path, monkeypatch):
    clock = SimpleNamespace(s=0.0)
    for module in (watcher, sender):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.s))

    @contextmanager
    def watching(**options):
        with Ledger(tmp_path / "state", folder, "kit") as ledger:
            one = watcher.Watcher(
                link.client, ledger, watcher.Options(folder=folder, fixture="kit", **options)
            )

            def wait(seconds):
                one.look()
                clock.s += seconds
                one.look()

            yield wait

    return watching


def first_lines(data, count):
    return b"".join(data.splitlines(keepends=True)[:count])


def stored(lab):
    return [(s["filename"], s["points"]) for s in reversed(lab.sweeps()) if not s["excluded_at"]]


def test_a_cut_file_is_never_stored_however_long_its_writer_pauses(
    lab, bench, folder, watching, capsys
):
    thru, line = measured_file(bench, "thru"), measured_file(bench, "line")
    points = lab.upload("thru", thru)["points"]
    with watching() as wait:
        for part in (b"", first_lines(line, 60), first_lines(line, 90)[:-3], line[:-60]):
            (folder / "line.s2p").write_bytes(part)
            wait(86400)
        (folder / "line.s2p").write_bytes(line[:-3])
        wait(10)
        assert len(stored(lab)) == 1 and f"of {points} points" in capsys.readouterr().err
        (folder / "line.s2p").write_bytes(line)
        wait(2)
    assert stored(lab)[1:] == [("line.s2p", points)]


def test_a_first_file_that_grows_after_all_replaces_its_beginning(lab, bench, folder, watching):
    thru = measured_file(bench, "thru")
    (folder / "thru.s2p").write_bytes(first_lines(thru, 60))
    with watching() as wait:
        wait(14)
        assert lab.sweeps() == []
        wait(1)
    (folder / "thru.s2p").write_bytes(thru)
    with watching() as wait:
        wait(15)
    whole, half = lab.sweeps()
    assert whole["points"] > half["points"] and "half written" in half["exclusion_reason"]
    assert not whole["excluded_at"]


@pytest.mark.skipif(sys.platform not in ("linux", "win32"), reason="the system does not tell")
def test_a_file_waits_while_it_is_open_for_writing(lab, bench, folder, watching):
    with watching() as wait, (folder / "thru.s2p").open("wb", buffering=0) as file:
        file.write(first_lines(measured_file(bench, "thru"), 60))
        wait(86400)
        assert lab.sweeps() == []
        file.close()
        with (folder / "thru.s2p").open("rb"):
            wait(1)
    assert len(lab.sweeps()) == 1


def test_a_sweep_that_was_narrowed_on_purpose_gets_in(lab, bench, folder, watching):
    lab.reconnect(bench)
    for standard in ("thru", "line"):
        (folder / f"{standard}.s2p").write_bytes(first_lines(measured_file(bench, standard), 90))
    with watching() as wait:
        wait(599)
        assert len(lab.sweeps()) == 2
        wait(1)
    assert len(lab.sweeps()) == 4


def test_rewrites_outages_and_restarts_store_each_sweep_once(lab, bench, folder, watching, link):
    versions = [measured_file(bench, "thru") for _ in range(3)]
    link.up = False
    with watching() as wait:
        with pytest.raises(InputError, match="Another"), watching():
            pass
        for data in versions:
            (folder / "thru.s2p").write_bytes(data)
            wait(15)
        away = folder.rename(folder.with_name("away"))
        wait(15)
        away.rename(folder)
    link.up = True
    with watching() as wait:
        wait(15)
        (folder / "thru copy.s2p").write_bytes(versions[0])
        os.utime(folder / "thru.s2p")
        wait(15)
    with watching() as wait:
        wait(15)
    assert [link.client.original(s["id"]) for s in reversed(lab.sweeps())] == versions
    assert link.uploads == 3


def test_a_date_in_the_future_is_passed_over_with_a_warning(lab, watching, folder, bench, capsys):
    data = b"! Date: 2150-05-01 12:00:00\n" + measured_file(bench, "thru")
    (folder / "thru.s2p").write_bytes(data)
    with watching() as wait:
        wait(60)
    assert lab.sweeps()[0]["measured_at"] < "2150"
    assert capsys.readouterr().err.count("in the future") == 1


def test_a_bad_file_is_named_once_and_holds_up_no_other(lab, bench, folder, watching, capsys):
    (folder / "notes.txt").write_text("Cleaned the launches.")
    (folder / "line.s2p.tmp").write_bytes(measured_file(bench, "line"))
    (folder / "a.s2p").write_bytes(measured_file(bench, "line"))
    (folder / "thru.s2p").write_bytes(measured_file(bench, "thru"))
    with watching() as wait:
        wait(15)
        wait(15)
        said = capsys.readouterr().err
        assert said.count("Not stored") == 2 and "notes.txt" in said and "a.s2p" in said
        (folder / "a.s2p").rename(folder / "line.s2p")
        wait(15)
    assert {name for name, _ in stored(lab)} == {"thru.s2p", "line.s2p"}


def test_a_retired_standard_holds_up_no_other_and_a_retired_fixture_loses_nothing(
    lab, bench, folder, watching, capsys
):
    lab.post("/fixtures/kit/standards", name="spare", kind="line", length_m=0.01)
    lab.patch("/fixtures/kit/standards/spare", retired=True)
    (folder / "spare.s2p").write_bytes(measured_file(bench, "line"))
    with watching() as wait:
        wait(15)
        (folder / "thru.s2p").write_bytes(measured_file(bench, "thru"))
        wait(15)
        assert [name for name, _ in stored(lab)] == ["thru.s2p"]
        assert "Not stored: spare.s2p: Standard 'spare' is retired" in capsys.readouterr().err

        lab.patch("/fixtures/kit", retired=True)
        (folder / "line.s2p").write_bytes(measured_file(bench, "line"))
        wait(15)
        (folder / "line.s2p").unlink()
        lab.patch("/fixtures/kit", retired=False)
        wait(15)
    lab.patch("/fixtures/kit/standards/spare", retired=False)
    with watching() as wait:
        wait(15)
    assert {name for name, _ in stored(lab)} == {"thru.s2p", "line.s2p", "spare.s2p"}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have only Unicode names")
def test_a_board_named_in_another_code_page_holds_up_no_other(lab, bench, folder, watching, capfd):
    for name in (b"\xc41_thru.s2p", b"B1_thru.s2p\xe9"):
        (folder / os.fsdecode(name)).write_bytes(measured_file(bench, "thru"))
    with watching(labelling=Labelling(pattern="{sample}_{standard}.*")) as wait:
        wait(15)
    assert [(s["sample"], s["filename"]) for s in lab.sweeps()] == [("B1", "B1_thru.s2p?")]
    assert "is not UTF-8" in capfd.readouterr().err


def test_the_command(service, bench, folder, tmp_path, capsys):
    flags = ["watch", str(folder), "--url", service.url, "--data-dir", str(tmp_path / "state")]
    assert main(flags) == 2 and "'kit'" in capsys.readouterr().err
    with ExitStack() as stack:
        client = stack.enter_context(Client(service.url))
        client.create_fixture("kit", {"thru": 0, "line": "25mm"})
        command = halfwave_process(tmp_path / "log", *flags, "--settle-s", 0.1, ready="(Watching)")
        process, _ = stack.enter_context(command)
        (folder / "thru.s2p").write_bytes(measured_file(bench, "thru"))
        eventually(lambda: client.sweeps("kit"))
        if os.name == "posix":
            process.send_signal(signal.SIGTERM)
            assert process.wait(30) == 0


def test_the_path_names_the_board_of_a_pair(lab, link, folder, watching, capsys):
    lab.patch("/fixtures/kit", mode="differential")
    bench, link.up = PairBench(seed=1), False
    for name, standard in {"A_thru": "thru", "A_line": "line", "thru": "thru"}.items():
        (folder / f"{name}.s4p").write_bytes(measured_file(bench, standard))
    with watching(labelling=Labelling(pattern="{sample}_{standard}.*")) as wait:
        wait(60)
        link.up = True
        wait(60)
    assert [(sweep["sample"], sweep["ports"]) for sweep in lab.sweeps()] == [("A", 4)] * 2
    assert "Not stored: thru.s4p: Its path does not fit" in capsys.readouterr().err
