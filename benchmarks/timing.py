"""What the speed benchmarks share: one way to time, and one way to report."""

import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

Task = Callable[[], object]


def timings(
    *tasks: Task, rounds: int, clock: Callable[[], float] = time.perf_counter, batch_s: float = 0.0
) -> list[list[float]]:
    """Return each task's seconds a call. They take turns, so that a busy spell slows all alike.

    A task that is listed twice gets two turns a round, and one list. A turn repeats its task for
    `batch_s`, which evens out a coarse clock.
    """
    seconds: dict[Task, list[float]] = {task: [] for task in tasks}
    for task in tasks * rounds:
        start_s, calls, spent_s = clock(), 0, 0.0
        while not calls or spent_s < batch_s:
            task()
            calls, spent_s = calls + 1, clock() - start_s
        seconds[task].append(spent_s / calls)
    return list(seconds.values())


def best_cpu_seconds(*tasks: Task, rounds: int) -> list[float]:
    return list(map(min, timings(*tasks, rounds=rounds, clock=time.process_time, batch_s=0.1)))


class Figure(NamedTuple):
    """A result, what it was worked out from, and the bound that it must keep, if it has one."""

    name: str
    value: float
    unit: str
    basis: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        high_enough = self.at_least is None or self.value >= self.at_least
        return high_enough and (self.at_most is None or self.value <= self.at_most)

    @property
    def target(self) -> str:
        bounds = {"≥": self.at_least, "≤": self.at_most}
        named = [f"{sign} {b:,g}{self.unit}" for sign, b in bounds.items() if b is not None]
        return f"{', '.join(named)}: {'met' if self.met else 'MISSED'}" if named else ""


def speedup(name: str, ours_s: float, theirs_s: float, at_least: float | None = None) -> Figure:
    basis = f"halfwave {duration(ours_s)}, scikit-rf {duration(theirs_s)}"
    return Figure(name, theirs_s / ours_s, "×", basis, at_least)


def duration(seconds: float) -> str:
    return f"{rounded(seconds)} s" if seconds >= 1 else f"{rounded(seconds * 1e3)} ms"


def rounded(value: float) -> str:
    return f"{value:,.{0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2}f}"


def report(figures: Iterable[Figure]) -> int:
    """Print the figures as they come, and return the exit code: 1 if any misses its target."""
    print("| Figure | Result | Target | From |\n|---|---|---|---|", flush=True)
    missed = False
    for figure in figures:
        result = rounded(figure.value) + figure.unit
        print(f"| {figure.name} | {result} | {figure.target} | {figure.basis} |", flush=True)
        missed |= not figure.met
    return int(missed)
