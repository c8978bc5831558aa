from contextlib import ExitStack

import pytest

from halfwave.simulated_vna import MODELS, SimulatedVna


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
