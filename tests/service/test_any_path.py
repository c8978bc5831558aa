"""Whatever path led to a fixture's facts, it is judged as a fresh installation judges them.

For a longer search, set HALFWAVE_HISTORY_EXAMPLES, and any HALFWAVE_HISTORY_SEED.
"""

import os

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.service.lab import opened
from tests.service.life import ANALYZERS, CHANGES, PRUNABLE_PAIRS, Life

EXAMPLES = int(os.environ.get("HALFWAVE_HISTORY_EXAMPLES", "2"))
SEED = int(os.environ.get("HALFWAVE_HISTORY_SEED", "0"))
STEPS = 20 if "HALFWAVE_HISTORY_EXAMPLES" in os.environ else 6

pytestmark = pytest.mark.slow


@pytest.fixture
def fresh(databases, tmp_path):
    with opened(databases.sqlite(tmp_path / "fresh", tables=True)) as lab:
        yield lab


@pytest.mark.timeout(90 * max(EXAMPLES, 2))
def test_any_path_leads_to_the_state_of_a_fresh_installation(database, database_url, fresh):
    search = settings(
        max_examples=EXAMPLES,
        stateful_step_count=STEPS,
        phases=[Phase.generate],  # a step takes too long to shrink by
        suppress_health_check=list(HealthCheck),
        derandomize=False,
    )
    life = seed(2 * SEED + database.is_sqlite)(lambda: Life(database_url, fresh))
    run_state_machine_as_test(life, settings=search)


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)  # the fresh one is SQLite
def test_one_path_takes_every_kind_of_step(database, database_url, fresh):
    """A short random search leaves some kinds out, and seldom finds anything to prune."""
    life, untaken = (
        Life(database_url, fresh),
        {rule.function.__name__ for rule in Life.setup_state().rules},
    )

    def step(name, *args):
        getattr(life, name)(*args)
        life.agrees_with_a_fresh_installation()
        untaken.discard(name)

    with life.stack:
        life.begin(3, PRUNABLE_PAIRS)
        life.reconnect(1, 10)
        step("prune")
        assert len(life.stored()) < len(life.sweeps) and life.lab.alerts(fixture=life.name)
        step("import_again", True)
        step("service", 0.9)
        step("upload_late", "line", 0.95, False, 0.1)
        step("sweep_again", "line", 2, True)
        step("pin_or_unpin", "line", 0.9)
        step("change_settings", CHANGES[0], True)
        step("change_length", 10, True)
        step("exclude_or_include", 0.06)
        step("export_delete_and_import")
        step("restart")
        step("correct_a_date", 0.1, 0.5)
        step("change_setup", True, ANALYZERS[1])
        step("reconnect", 1, 1)
    assert not untaken
