import pytest

from halfwave.service.jobs import delivery_workflow
from halfwave.service.jobs.engine import Context
from tests.service.delivery.receivers import webhook_receiver


@pytest.fixture
def hook():
    with webhook_receiver() as receiver:
        yield receiver


@pytest.fixture
def send_ready(database, settings, monkeypatch):
    """Do the worker's part by hand: make attempts until none is due, and return their number."""
    monkeypatch.setattr("halfwave.service.delivery.outbox.GATHER_S", 0)
    context = Context(database, settings)

    def send_ready():
        delivery_workflow.lift_silences(context)
        for attempts in range(100):
            with database.read() as session:
                work = next(iter(delivery_workflow.ready_deliveries(session, context)), None)
            if work is None:
                return attempts
            delivery_workflow.attempt(context, work.id)
        raise AssertionError("the deliveries never came to an end")

    return send_ready
