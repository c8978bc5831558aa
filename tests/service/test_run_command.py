import json
import os
import signal
import subprocess

import pytest

from halfwave.service.cli.main import main
from halfwave.service.client import JobError
from tests.service.lab import HALFWAVE, STANDARDS, SWITCHED, eventually


@pytest.fixture
def client(client, vna):
    client.add_instrument("vna", vna.resource)
    client.create_fixture("kit", SWITCHED)
    client.create_fixture("manual", STANDARDS)
    return client


@pytest.mark.slow
def test_the_exit_code_gives_the_verdict(client, vna, capsys):
    def halfwave_run(*args):
        return main(["run", "--url", client.url, *args]), capsys.readouterr()

    vna.bench.slop = 10
    code, said = halfwave_run(
        "vna", "kit", "--repeats=2", "--sweeps-per-connection=1", "--points=101"
    )
    assert (code, "Past the budget" in said.out, "Reconnection" in said.out) == (3, True, True)
    (run,) = client.runs()
    code, said = halfwave_run("--attach", run.id, "--json")
    assert (code, json.loads(said.out)["sweep_ids"]) == (3, run.sweep_ids)
    code, said = halfwave_run("vna", "kit", "--standard", "thru", "--repeats", "1")
    assert (code, "Not every critical band could be judged" in said.out) == (3, True)
    assert "CRITICAL: Do not trust the loss" in said.out
    assert halfwave_run("vna")[0] == halfwave_run("--attach", run.id, "--repeats", "2")[0] == 2


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl+C to one process")
@pytest.mark.slow
def test_one_enter_confirms_one_prompt_and_ctrl_c_cancels(client, vna, tmp_path):
    log = tmp_path / "terminal.log"
    run = client.start_run("vna", "manual", sweeps_per_connection=1, settings={"points": 101})
    command = [*HALFWAVE, "run", "--url", client.url, "--attach", run.id]
    with log.open("wb") as output:
        process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stderr=output,
            bufsize=0,
            # A test run that a shell put in the background would pass on its deafness to Ctrl+C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def shown(text):
        eventually(lambda: text in log.read_text(encoding="utf-8", errors="replace"))

    try:
        shown("Round 1 of 5: Connect 'thru'")
        process.stdin.write(b"\n\n")
        shown("Round 1 of 5: Connect 'line'")
        process.stdin.write(b"no\n")
        eventually(lambda: log.read_bytes().count(b"Press Enter") == 3)
        assert len(vna.sweeps) == 1
        process.stdin.write(b"\n")
        shown("looks like the last one of 'thru'")
        vna.bench.connect("line")
        client.confirm_run(run.id, client.wait_for_prompt(run.id).id)
        shown("Round 2 of 5: Connect 'thru'")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    finally:
        process.kill()
        process.stdin.close()
    shown("ended as cancelled. Sweeps kept: 2.")
    with pytest.raises(JobError, match="cancelled"):
        client.wait_for_run(run.id)


def test_the_client_manages_schedules(client):
    made = client.add_schedule("every night", "vna", "kit", cron="@daily")
    assert client.schedules(fixture="kit") == [made] == [client.schedule("every night")]
    assert client.change_schedule("every night", paused=True).next_due_at is None
    client.delete_schedule("every night")
    assert client.schedules() == []
