"""Notifications through the whole service."""

import base64
import logging
import sqlite3
from contextlib import closing

import pytest
from standardwebhooks import Webhook

from halfwave.service.client import ClientError
from halfwave.service.delivery import outbox, webhook
from halfwave.service.jobs import delivery_workflow
from halfwave.service.jobs.engine import Context
from halfwave.service.server import Service
from halfwave.service.settings import Settings
from halfwave.simulated_vna import Bench
from tests.service.delivery.receivers import (
    hang,
    judge,
    mail_url,
    mqtt_broker,
    refusing_port,
    smtp_server,
    webhook_receiver,
)
from tests.service.lab import STANDARDS, eventually, lab_at, served

TOKEN = "T0psecret9"


@pytest.mark.slow
def test_a_webhook_mail_and_mqtt_hear_of_a_worn_fixture_and_no_secret_gets_out(
    tmp_path, sqlite_url, caplog, monkeypatch
):
    monkeypatch.setattr(outbox, "GATHER_S", 0)
    for name in (None, "httpx", "httpcore", "urllib3", "dbos"):
        caplog.set_level(1, name)
    with (
        Service(Settings(port=0, data_dir=tmp_path, database_url=sqlite_url)) as service,
        lab_at(service.url) as lab,
        webhook_receiver() as hook,
        webhook_receiver(usual=302) as moved,
        smtp_server(TOKEN) as smtp,
        mqtt_broker(tmp_path) as broker,
        refusing_port() as closed,
    ):
        secrets = f"lab:{TOKEN}@127.0.0.1:{{}}/{TOKEN}?key={TOKEN}"
        urls = {
            "hook": f"http://{secrets.format(hook.server_port)}",
            "mail": mail_url(smtp.port, TOKEN),
            "mqtt": f"mqtt://lab:{TOKEN}@127.0.0.1:{broker.port}/lab/alerts",
            "moved": f"http://{secrets.format(moved.server_port)}",
            "closed": f"http://{secrets.format(closed)}",
            "apprise moved": f"json://{secrets.format(moved.server_port)}",
            "apprise closed": f"json://{secrets.format(closed)}",
            "wrong password": mail_url(smtp.port, f"{TOKEN}x"),
        }
        said = [lab.post("/notifiers", name=name, url=url) for name, url in urls.items()]
        said.append(lab.patch("/notifiers/hook", secret=TOKEN))
        said.append(lab.post("/notifiers", 409, name="hook", url=urls["hook"]))
        said.append(lab.post("/notifiers", 422, name="x", url=f"{urls['hook']}\n", secret=[TOKEN]))
        lab.fixture(repeatability=0.9)
        lab.reconnect(Bench(seed=3))

        def all_tried():
            items = lab.get("/deliveries")["items"]
            return all(item["attempts"] for item in items) and items

        log = {d["notifier"]: lab.get(f"/deliveries/{d['id']}") for d in eventually(all_tried)}
        topic, published = eventually(lambda: broker.heard)[0]
        ids = {alert["id"] for alert in lab.alerts()}
        said += [log, lab.get("/notifiers"), lab.get("/changes"), lab.http.get("/metrics").text]
        said.append(lab.get("/events", after=0, duration_s=0).text)

    (request,), (mail,) = hook.requests, smtp.mails
    message = Webhook(TOKEN.encode()).verify(request.body, request.headers)
    assert message["id"] == request.headers["webhook-id"] == log["hook"]["id"]
    assert request.path == f"/{TOKEN}?key={TOKEN}"
    login = base64.b64encode(f"lab:{TOKEN}".encode()).decode()
    assert request.headers["Authorization"] == f"Basic {login}"
    assert {alert["id"] for alert in message["alerts"]} == ids and len(ids) >= 3
    assert message["url"] == f"{service.url}/#/fixtures/kit" == message["text"].splitlines()[-1]
    assert mail["subject"] == message["title"]
    assert mail.get_content().splitlines() == message["text"].splitlines()
    assert (topic, published["alerts"]) == ("lab/alerts", message["alerts"])
    assert "302" in log["moved"]["error"] and "302" in log["apprise moved"]["error"]
    assert all("Nothing accepts" in log[name]["error"] for name in ("closed", "apprise closed"))

    with closing(sqlite3.connect(tmp_path / "halfwave.jobs.sqlite3")) as engine:
        tables = "\n".join(engine.iterdump())
    ours = [r for r in caplog.records if r.name != "mail.log"]  # that one is the test's server
    logged = "\n".join(logging.Formatter().format(record) for record in ours)
    assert log["hook"]["id"] in tables and "to notifier 'closed' failed" in logged
    for text in (str(said), tables, logged):
        assert TOKEN not in text and login not in text


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_dead_notifier_holds_up_no_other_and_an_expired_silence_sends(service, hook, monkeypatch):
    monkeypatch.setattr(outbox, "GATHER_S", 0)
    monkeypatch.setattr(delivery_workflow, "FIRST_WAIT_S", 0.05)
    monkeypatch.setattr(webhook, "TIMEOUT_S", 150)
    hook.replies[:] = [500]
    with lab_at(service.url) as lab, webhook_receiver(hang) as dead:
        lab.fixture()
        lab.post("/notifiers", name="dead", url=dead.url, quiet_s=0)
        lab.post("/notifiers", name="hook", url=hook.url, quiet_s=0)
        judge(service.database, "fire", [1])
        eventually(lambda: len(hook.requests) == 2 and dead.requests)
        lab.post("/silences", fixture="kit", duration_s=0.2)
        eventually(lambda: len(hook.requests) == 3)
        first, again, reminder = (request.json["id"] for request in hook.requests)
        assert first == again != reminder
        assert (len(dead.requests), lab.get("/notifiers/dead")["pending"]) == (1, 2)
        with service.database.read() as session:
            elsewhere = Context(service.database, service.settings, "bench-2")
            assert list(delivery_workflow.ready_deliveries(session, elsewhere)) == []
        dead.closing.set()
        eventually(lambda: not lab.get("/deliveries", state="pending")["items"])


@pytest.mark.slow
def test_kill_9_in_mid_delivery_loses_no_notification(tmp_path, database_url, settings):
    with webhook_receiver(hang) as slow, webhook_receiver(usual=503) as down:
        with served(tmp_path, database_url) as (process, lab):
            lab.fixture(repeatability=0.9)
            for name, receiver in (("slow", slow), ("down", down)):
                lab.post("/notifiers", name=name, url=receiver.url, quiet_s=0)
            lab.reconnect(Bench(seed=3))
            eventually(lambda: slow.requests and lab.get("/notifiers/down")["error"])
            lab.post("/fixtures/kit/servicings")
            process.kill()
        down.usual = 200
        with Service(settings) as service, lab_at(service.url) as lab:
            eventually(lambda: len(lab.get("/deliveries", state="delivered")["items"]) == 4)
    for receiver in (slow, down):
        *firing, resolved = receiver.requests
        assert len(firing) >= 2 and len({request.body for request in firing}) == 1
        assert (firing[0].json["type"], resolved.json["type"]) == ("alert.firing", "alert.resolved")


def test_the_python_client(client, hook):
    client.request("POST", "/fixtures", body={"name": "kit", "standards": STANDARDS})
    events = client.events(duration_s=120)
    assert client.add_notifier("hook", hook.url, secret="s").signed
    assert not client.change_notifier("hook", secret=None, enabled=False).signed
    hook.replies[:] = [404]
    with pytest.raises(ClientError, match="404"):
        client.test_notifier("hook")
    assert client.delivery(client.test_notifier("hook").id).message.type == "test"
    (failed,) = client.deliveries(state="failed")
    client.retry_delivery(failed.id)
    eventually(lambda: client.delivery(failed.id).state == "delivered")
    silence = client.silence("kit", duration_s=600)
    assert client.silences("kit") == [silence]
    assert not client.end_silence(silence.id).active
    assert [client.notifier("hook")] == client.notifiers()
    client.delete_notifier("hook")
    first = next(events)
    events.close()
    assert (first.type, first.notifier) == ("notifier.created", "hook")
    rest = client.events("kit", after=first.event_id, duration_s=0)
    assert [event.type for event in rest] == ["silence.started", "silence.ended"]
