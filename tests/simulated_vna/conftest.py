from contextlib import ExitStack, closing

import pytest

from halfwave.simulated_vna import MODELS, SimulatedVna
from tests.simulated_vna.scpi_client import Client


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def simulate(cleanup):
    """Start a simulator whose sweeps are quick, unless the test says otherwise."""

    def start(model="pna", **options):
        return cleanup.enter_context(SimulatedVna(model, **{"time_scale": 0.05, **options}))

    return start


@pytest.fixture
def dial(cleanup):
    return lambda vna: cleanup.enter_context(closing(Client(vna)))


@pytest.fixture
def connect(simulate, dial):
    return lambda model="pna", **options: dial(simulate(model, **options))


# The HP speaks no SCPI, and has tests of its own.
@pytest.fixture(params=[model for model in MODELS if model != "hp8753"])
def model(request):
    return request.param
