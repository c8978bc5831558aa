import sys
from datetime import timedelta

import pytest

from halfwave.service.jobs import delivery_workflow
from halfwave.service.jobs.engine import Context
from halfwave.service.store import base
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


@pytest.fixture
def later(monkeypatch):
    """Move the service's clock on."""
    real, ahead = base.now, [timedelta()]
    for name, module in list(sys.modules.items()):
        if name.startswith("halfwave.service") and getattr(module, "now", None) is real:
            monkeypatch.setattr(module, "now", lambda: real() + ahead[0])

    def later(**amount):
        ahead[0] += timedelta(**amount)

    return later


@pytest.fixture
def told(lab, hook, send_ready):
    """Return a function that gives the messages that have arrived since it was last called."""
    lab.fixture()
    lab.post("/notifiers", name="hook", url=hook.url)

    def told():
        send_ready()
        messages, hook.requests[:] = [request.json for request in hook.requests], []
        return messages

    return told
