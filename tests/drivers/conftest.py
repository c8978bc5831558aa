from contextlib import ExitStack

import pytest

from halfwave.drivers import scpi, unanswered
from halfwave.simulated_vna import MODELS, SimulatedVna


@pytest.fixture(autouse=True)
def quick_silences(monkeypatch):
    """Wait briefly for an optional query, and remember no analyzer whose TCP port is used again."""
    monkeypatch.setattr(scpi, "OPTIONAL_WAIT_S", 0.02)
    unanswered._by_analyzer.clear()


@pytest.fixture(params=MODELS)
def model(request):
    return request.param


@pytest.fixture
def start():
    """Start a simulated analyzer whose sweeps take no time, unless `time_scale` says so."""
    with ExitStack() as stack:
        yield lambda model, **options: stack.enter_context(
            SimulatedVna(model, **{"time_scale": 0, **options})
        )


@pytest.fixture
def sim(start, model):
    return start(model)
