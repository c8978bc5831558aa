import gc
import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests import quick
from tests.needs import missing

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("quick", settings.get_profile("seeded"), max_examples=10)
# At Python's 700, imports and generated data spend much of their time in searches for garbage.
gc.set_threshold(50_000)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run a part of each layer's tests")


def pytest_configure(config):
    settings.load_profile("quick" if config.getoption("quick") else "seeded")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        kept = quick.chosen(items)
        config.hook.pytest_deselected(items=list(set(items) - set(kept)))
        items[:] = kept


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks every imported module


def pytest_terminal_summary(terminalreporter, config):
    """One line for each reason to skip (`-rs` names the tests), and for what slows `--quick`."""
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    for reason, count in reasons.most_common():
        terminalreporter.write_line(f"Skipped {count}: {reason}", yellow=True)
    for report in terminalreporter.stats.get("passed", []):
        if config.getoption("quick") and report.duration > quick.SLOW_S:
            terminalreporter.write_line(f"Mark as slow? {report.duration:.0f} s: {report.nodeid}")


@pytest.fixture(scope="session")
def measured():
    """The folder of published thru and line measurements."""
    folder = os.environ.get("HALFWAVE_MEASURED_DIR")
    if not folder or not Path(folder).is_dir():
        missing("HALFWAVE_MEASURED_DIR does not name the folder of measured sweeps")
    return Path(folder)
