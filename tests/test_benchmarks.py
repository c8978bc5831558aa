from importlib import import_module
from itertools import count

import pytest

from benchmarks.__main__ import PARTS
from benchmarks.timing import Figure, report, speedup, timings


@pytest.mark.parametrize("name", PARTS)
def test_each_named_benchmark_can_be_loaded(name):
    module = import_module(f"benchmarks.{name}")
    assert hasattr(module, "figures") or hasattr(module, "main")


def test_tasks_take_turns_and_a_batch_counts_each_call():
    calls = []
    first, second = (lambda: calls.append("a")), (lambda: calls.append("b"))
    seconds = timings(first, second, second, rounds=2, clock=count().__next__, batch_s=2)
    assert "".join(calls) == "aabbbb" * 2
    assert seconds == [[1, 1], [1, 1, 1, 1]]


def test_a_missed_target_is_marked_and_fails_the_run(capsys):
    assert report([speedup("quick", 0.05, 1.0, 20), Figure("plain", 3, " MB")]) == 0
    assert "| quick | 20.0× | ≥ 20×: met |" in capsys.readouterr().out
    assert report([speedup("slow", 0.1, 1.0, 20)]) == 1
    assert report([Figure("grown", 1.6, "×", at_most=1.5)]) == 1
    assert capsys.readouterr().out.count("MISSED") == 2
