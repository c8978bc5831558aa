"""A receiver that was away for longer than a delivery is tried."""

import pytest

from halfwave.service.jobs import delivery_workflow
from tests.service.delivery.receivers import judge

sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.fixture
def outage(lab, hook, told, later, monkeypatch):
    """Return how to let so many quarters of an hour pass. A delivery lasts for three."""
    monkeypatch.setattr(delivery_workflow, "MAX_FAILURES", 3)
    lab.patch("/notifiers/hook", quiet_s=0)

    def outage(quarters, status=503):
        hook.usual = status
        for _ in range(quarters):
            told()
            later(minutes=15)
        hook.usual = 200

    return outage


def gist(messages):
    return [(m["fixture"], sorted((a["order"], a["state"]) for a in m["alerts"])) for m in messages]


def test_what_still_holds_is_sent_once_and_nothing_stale(lab, database, told, later, outage):
    lab.fixture("other")
    judge(database, "fire", [1, 2])
    assert len(told()) == 1
    judge(database, "fire", [3, 4])
    outage(1)
    judge(database, "clear", [1])
    judge(database, "fire", [7], fixture="other")
    for verdict in ("fire", "clear") * 3:
        judge(database, verdict, [5])
    outage(9)
    judge(database, "clear", [4])
    judge(database, "fire", [6])
    outage(1)
    arrived = told()
    assert sorted(gist(arrived)) == [
        ("kit", [(1, "resolved"), (3, "firing"), (6, "firing")]),
        ("other", [(7, "firing")]),
    ]
    assert all(m["catch_up"] and "could not be delivered" in m["text"] for m in arrived)
    later(days=1)
    assert told() == [] and lab.get("/notifiers/hook")["pending"] == 0
    judge(database, "clear", [3])
    assert gist(told()) == [("kit", [(3, "resolved")])]


@sqlite_only
@pytest.mark.parametrize("tried_since", [0, 1])
def test_what_came_and_went_unheard_is_never_sent(lab, database, told, outage, tried_since):
    judge(database, "fire", [1])
    outage(3 + tried_since)
    judge(database, "clear", [1])
    assert told() == [] and lab.get("/notifiers/hook")["pending"] == 0


@sqlite_only
def test_a_success_brings_the_catch_up_forward(lab, database, hook, told, later, outage):
    judge(database, "fire", [1])
    outage(4, status=400)
    hook.replies[:] = [400]
    assert len(told()) == 1 and told() == []
    lab.post("/notifiers/hook/test", 202)
    assert [message["type"] for message in told()] == ["test", "alert.firing"]
