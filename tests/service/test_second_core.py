"""While uploads queue, other processes analyse them. The results are the same, with or without."""

import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from halfwave.service.pipeline import second_core, solving, uploads
from halfwave.simulated_vna import Bench
from tests.service.lab import STANDARDS, eventually, halfwave_process, lab_at, measured_file

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.cpu_count() == 1, reason="it has one core")]
KIT = [*STANDARDS, {"name": "short", "kind": "line", "length_m": 0.011}]
OF_STORAGE = ("id", "fixture", "created_at", "measured_at", "inputs")


def test_the_guesses_hit_and_a_dead_process_costs_nothing(lab, monkeypatch):
    bench = Bench(seed=1, lengths_m={each["name"]: each.get("length_m", 0) for each in KIT})
    first, second, third = (
        [(each["name"], measured_file(bench, each["name"]), True) for each in KIT] for _ in range(3)
    )
    second.append(("short", measured_file(bench, "short", reconnect=False), False))

    def send(name, files):
        for standard, data, reconnected in files:
            lab.upload(standard, data, fixture=name, reconnected=reconnected)
        return {key: value for key, value in lab.latest(name).items() if key not in OF_STORAGE}

    for name in ("here", "there"):
        lab.fixture(name, KIT)
        send(name, first)
    expected = send("here", second), send("here", third)

    core = second_core.SecondCore()
    monkeypatch.setattr(uploads, "second_core", core)
    monkeypatch.setattr(second_core, "BUSY", 1)
    monkeypatch.setattr(second_core, "_PROCESSES", 1)

    def is_ready():
        with core.wanted() as ready:
            return ready

    with core.allowed():
        eventually(is_ready)
        with monkeypatch.context() as here:
            here.setattr(solving, "_analysis", None)
            assert send("there", second) == expected[0]
        assert "junk" in lab.upload("thru", b"junk", 422, fixture="there", filename="junk")
        (process,) = multiprocessing.active_children()
        process.kill()
        assert send("there", third) == expected[1]


def test_they_start_under_load_and_end_with_a_service_that_is_killed(tmp_path, bench):
    def send(name):
        lab.upload("thru", files[name].pop(), fixture=name)

    def is_running(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    files = {name: [measured_file(bench, "thru") for _ in range(3)] for name in "abcdef"}
    command = ("serve", "--port", 0, "--data-dir", tmp_path)
    with halfwave_process(tmp_path / "log", *command) as (process, url), lab_at(url) as lab:
        for name in files:
            lab.fixture(name)
        assert psutil.Process(process.pid).children() == []
        with ThreadPoolExecutor(len(files)) as pool:
            list(pool.map(send, [*files] * 3))
        children = psutil.Process(process.pid).children()
        assert children
        process.kill()
        eventually(lambda: not any(map(is_running, children)))
