"""What a message says, and what it links to."""

import socket
from urllib.parse import unquote

import pytest

from halfwave.service.delivery import apprise_sender, messages
from halfwave.service.errors import StartupError
from halfwave.service.server import Service
from halfwave.service.settings import Settings
from tests.service.delivery.receivers import judge

sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.fixture
def settings(settings):
    return settings.model_copy(update={"public_url": "https://rf.lab/halfwave"})


@sqlite_only
def test_the_verdict_comes_first_the_bands_briefly_and_the_link_last(lab, database, told):
    judge(database, "fire", [1, 2])
    judge(database, "fire", [None], "stale", message="Nothing came.")
    judge(database, "fire", [3], "glitch")
    judge(database, "fire", [None], "accuracy", severity="warning", message="Loss is off.")
    (message,) = told()
    assert message["title"].startswith("Critical on fixture kit: accuracy, sensitivity in 2 bands")
    assert message["url"] == "https://rf.lab/halfwave/#/fixtures/kit"
    assert message["text"].split("\n\n") == [
        "Loss is off.",
        "From the same cause: sensitivity on 'line' near 1 GHz, 2 GHz; and glitch on 'line' near "
        "3 GHz.",
        "Nothing came.",
        message["url"],
    ]
    assert (message["alerts"][0]["rule"], message["more_alerts"]) == ("accuracy", 0)
    assert lab.get(f"/deliveries/{message['id']}")["message"] == message


@sqlite_only
def test_a_message_is_capped_and_says_how_many_more_there_are(database, told, monkeypatch):
    monkeypatch.setattr(messages, "MAX_ALERTS", 5)
    judge(database, "fire", range(1, 21))
    judge(database, "fire", [None], "drift", severity="warning")
    (message,) = told()
    assert [alert["rule"] for alert in message["alerts"]] == ["sensitivity"] * 4 + ["drift"]
    assert message["more_alerts"] == 16
    assert "20 bands" in message["title"] and "16 more" in message["text"]


@sqlite_only
def test_no_webhook_holds_more_than_200_alerts_as_they_fire_or_end(database, told):
    for verdict in ("fire", "clear"):
        judge(database, verdict, range(1, 222))
        (message,) = told()
        assert (len(message["alerts"]), message["more_alerts"]) == (200, 21)
        assert len(message["text"]) < 1000


@pytest.mark.parametrize("name", ["fr4_a", "_a_ <@b> ~*c*~ #1?", "Ω 100%."])
def test_a_link_reaches_a_chat_whole_and_holds_no_markup(name):
    draft = messages.for_test("1", "x") | {"fixture": name}
    message = messages.as_sent(draft, "http://[::1]:8000")
    link = apprise_sender._content("slack", message)["body"].splitlines()[-1]
    start, _, end = link.rpartition("/")
    assert (start, unquote(end)) == ("http://[::1]:8000/#/fixtures", name)
    assert apprise_sender._inert(end) == end and not end.endswith(".")


def test_the_public_address():
    def public_url(**flags):
        service = Service(Settings.from_flags(**flags))
        service.port = 81
        return service.public_url

    assert public_url(public_url="") == "http://127.0.0.1:81"
    assert public_url(host="0.0.0.0") == f"http://{socket.gethostname()}:81"
    assert public_url(host="0.0.0.0", public_url="https://rf.lab/") == "https://rf.lab"
    for bad in ("rf.lab", "https://me:pw@rf.lab", "https://rf.lab/#/", "http://a b"):
        with pytest.raises(StartupError, match="public_url: give an address"):
            public_url(public_url=bad)
