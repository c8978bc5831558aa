import gc
import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.needs import missing

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks every imported module


def pytest_terminal_summary(terminalreporter):
    """One line for each reason to skip; `-rs` names the tests."""
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    for reason, count in reasons.most_common():
        terminalreporter.write_line(f"Skipped {count}: {reason}", yellow=True)


@pytest.fixture(scope="session")
def measured():
    """The folder of published thru and line measurements."""
    folder = os.environ.get("HALFWAVE_MEASURED_DIR")
    if not folder or not Path(folder).is_dir():
        missing("HALFWAVE_MEASURED_DIR does not name the folder of measured sweeps")
    return Path(folder)
