"""Who is told what, and when."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from halfwave.service.findings.finding import Finding
from halfwave.service.rules import lifecycle
from halfwave.service.store import fixtures
from halfwave.simulated_vna import Bench
from tests.service.delivery.receivers import judge
from tests.service.lab import STANDARDS, measured_file

sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def bands(message, state="firing"):
    return sorted(alert["order"] for alert in message["alerts"] if alert["state"] == state)


@sqlite_only
def test_twelve_bands_of_a_worn_fixture_make_one_short_message(lab, told):
    lab.fixture("long", [STANDARDS[0], STANDARDS[1] | {"length_m": 0.1}], repeatability=0.9)
    bench = Bench(seed=3, lengths_m={"thru": 0, "line": 0.1}, er_eff=3.4)
    for standard in ("thru", "line"):
        data = measured_file(bench, standard, np.linspace(0.05e9, 10.1e9, 601))
        lab.upload(standard, data, fixture="long")
    assert len(lab.alerts("sensitivity", fixture="long")) == 12
    (message,) = told()
    assert message["title"].startswith("Critical on fixture long: sensitivity in 12 bands")
    assert {a["id"] for a in message["alerts"]} == {a["id"] for a in lab.alerts(fixture="long")}
    for part in ("line 'line'", "GHz", "threshold of 2", "Do not trust α", "Likewise"):
        assert part in message["text"]
    assert len(message["text"]) < 1200


def test_bands_that_cross_one_by_one_are_gathered_and_none_is_lost(lab, database, told, later):
    judge(database, "fire", [1], "margin")
    assert [m["title"] for m in told()] == ["Warning on fixture kit: margin near 1 GHz"]
    judge(database, "fire", [2], "margin")
    assert told() == []
    judge(database, "fire", [1])
    (escalation,) = told()
    assert (escalation["severity"], bands(escalation)) == ("critical", [1, 2])

    for order in range(2, 13):
        judge(database, "fire", [order])
        later(minutes=20)
        assert told() == []
    judge(database, "clear", [5])
    judge(database, "hold", [2], message="The latest figures.")
    (held,) = lab.get("/deliveries", state="pending")["items"]
    assert (held["held"], len(held["alert_ids"])) == (True, 11)
    later(hours=3)
    (digest,) = told()
    assert (bands(digest), bands(digest, "resolved")) == ([2, 3, 4, *range(6, 13)], [5])
    assert "The latest figures." in digest["text"]

    judge(database, "fire", [None], "stale")
    assert [m["title"] for m in told()] == ["Critical on fixture kit: stale"]
    lab.post("/fixtures/kit/servicings")
    (all_clear,) = told()
    assert (all_clear["type"], len(all_clear["alerts"])) == ("alert.resolved", 14)
    assert "serviced" in all_clear["text"]


@sqlite_only
def test_an_alert_that_flaps_is_left_as_firing_until_the_quiet_ends(database, told, later):
    types = []
    for verdict in ("fire", "clear") * 6:
        judge(database, verdict, [1], "glitch")
        types += [message["type"] for message in told()]
    assert types == ["alert.firing", "alert.resolved", "alert.firing"]
    later(hours=6)
    assert [(m["type"], len(m["alerts"])) for m in told()] == [("alert.resolved", 5)]


@sqlite_only
def test_an_alert_that_ends_before_it_was_sent_is_still_sent_first(lab, database, told):
    judge(database, "fire", [1])
    judge(database, "clear", [1])
    assert [message["type"] for message in told()] == ["alert.firing", "alert.resolved"]

    judge(database, "fire", [1], "drift", severity="warning")
    lab.post(f"/alerts/{lab.alerts()[0]['id']}/acknowledge", 200)
    assert [message["severity"] for message in told()] == ["warning"]
    judge(database, "fire", [1], "drift")
    assert [message["severity"] for message in told()] == ["critical"]
    assert lab.alerts()[0]["state"] == "firing"


def test_a_delivery_is_stored_with_its_alert_or_not_at_all(lab, database, told):
    finding = Finding(rule="setup", verdict="fire", message="Wrong.")
    with pytest.raises(ZeroDivisionError), database.write() as session:
        lifecycle.reconcile(session, fixtures.get(session, "kit", lock=True), [finding])
        raise ZeroDivisionError
    assert (lab.alerts(), lab.get("/deliveries")["items"]) == ([], [])

    # While alerts race with the sender, each is sent exactly once.
    lab.patch("/notifiers/hook", quiet_s=0)
    with ThreadPoolExecutor(4) as pool:
        firing = [pool.submit(judge, database, "fire", [order]) for order in range(1, 13)]
        messages = []
        while not all(future.done() for future in firing):
            messages += told()
    assert [future.result() for future in firing] == [None] * 12
    assert sorted(band for m in messages + told() for band in bands(m)) == list(range(1, 13))


@sqlite_only
def test_filters(lab, database, hook, send_ready):
    lab.fixture()
    lab.fixture("other")
    assert "'kti'" in lab.post("/notifiers", 404, name="x", url=hook.url, fixtures=["kti"])
    options = {
        "all": {},
        "other": {"fixtures": ["other"]},
        "critical": {"min_severity": "critical"},
        "firing": {"send_resolved": False},
        "off": {"enabled": False},
    }
    for name, chosen in options.items():
        lab.post("/notifiers", name=name, url=f"{hook.url}/{name}", quiet_s=0, **chosen)
    for step in [
        ("fire", [1], "margin"),
        ("clear", [1], "margin"),
        ("fire", [1], "glitch", "other"),
    ]:
        judge(database, *step)
        send_ready()
    seen = {
        name: [r.json["severity"] for r in hook.requests if r.path == f"/{name}"]
        for name in options
    }
    assert seen == {
        "all": ["warning", None, "critical"],
        "other": ["critical"],
        "critical": ["critical"],
        "firing": ["warning", "critical"],
        "off": [],
    }


def test_what_still_fires_when_its_silence_ends_is_sent(lab, database, told, later):
    short = lab.post("/silences", fixture="kit", duration_s=3600, note="new launches")
    long = lab.post("/silences", fixture="kit", rule="glitch", standard="line", duration_s=7200)
    judge(database, "fire", [1, 2, 3])
    judge(database, "fire", [4], "glitch")
    judge(database, "clear", [2])
    third = next(alert for alert in lab.alerts() if alert["order"] == 3)
    assert (third["silenced"], third["silenced_until"]) == (True, short["ends_at"])
    lab.post(f"/alerts/{third['id']}/acknowledge", 200)
    assert told() == []

    later(minutes=61)
    assert [bands(message) for message in told()] == [[1]]
    assert [a["rule"] for a in lab.get("/alerts", silenced=True)["items"]] == ["glitch"]
    assert [s["id"] for s in lab.get("/silences", active=True)["items"]] == [long["id"]]
    for _ in range(2):
        assert not lab.post(f"/silences/{long['id']}/end", 200)["active"]
    assert [bands(message) for message in told()] == [[4]]

    # A silence also takes back what was being held.
    judge(database, "fire", [5])
    lab.post("/silences", fixture="kit", rule="sensitivity", duration_s=86400)
    later(hours=12)
    assert told() == []
    later(hours=13)
    assert [bands(message) for message in told()] == [[1, 5]]

    for status, cause, body in [
        (422, "must end", {}),
        (422, "future", {"ends_at": "2001-01-01T00:00:00Z"}),
        (422, "future", {"ends_at": "9999-12-31T23:59:59-10:00"}),
        (422, "no rule 'glich'", {"rule": "glich", "duration_s": 1}),
        (404, "no standard", {"standard": "lime", "duration_s": 1}),
    ]:
        assert cause in lab.post("/silences", status, fixture="kit", **body)


def test_back_off_order_giving_up_and_retrying(lab, database, hook, told, later, monkeypatch):
    monkeypatch.setattr("halfwave.service.jobs.delivery_workflow.FIRST_WAIT_S", 100)
    lab.patch("/notifiers/hook", quiet_s=0)
    hook.usual = 503
    judge(database, "fire", [1])
    (first,) = told()
    judge(database, "fire", [2])
    for wait_s in (100, 200, 400, 800, 900, 900):
        later(seconds=wait_s - 50)
        assert told() == []
        later(seconds=50)
        assert told() == [first]
    notifier = lab.get("/notifiers/hook")
    assert notifier["pending"] == 2
    assert notifier["error"] == "The server answered 503 Service Unavailable."

    # A message that the receiver refuses gives way to the next, and is made up for after it.
    hook.usual, hook.replies[:] = 200, [400]
    lab.patch("/notifiers/hook", url=f"{hook.url}/mended")
    assert [bands(message) for message in told()] == [[1], [2], [1]]
    failed = lab.get(f"/deliveries/{first['id']}")
    assert (failed["state"], failed["message"]) == ("failed", first)
    assert [attempt["status"] for attempt in failed["history"]] == [503] * 7 + [400]
    lab.post(f"/deliveries/{first['id']}/retry", 202)
    assert told() == [first]
    assert lab.get("/notifiers/hook")["error"] is None
    lab.post(f"/deliveries/{first['id']}/retry", 409)
    lab.call("DELETE", "/notifiers/hook", 204)
    assert lab.get("/deliveries")["items"] == []
