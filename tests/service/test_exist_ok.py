import pytest

from halfwave.service.client import ApiError
from tests.service.lab import STANDARDS

KIT = {"thru": 0, "line": "25mm"}
RESOURCE = "TCPIP::127.0.0.1::9::SOCKET"
HOOK = "http://127.0.0.1:9/hook"


def refusal(create, *args, exist_ok=True, **fields):
    with pytest.raises(ApiError) as error:
        create(*args, exist_ok=exist_ok, **fields)
    assert error.value.status == 409
    return str(error.value)


def test_the_same_definition_is_returned_and_another_is_named(client):
    calls = [
        (client.create_fixture, ("kit", KIT), {"band_hz": ("1GHz", 9e9)}),
        (client.add_instrument, ("vna", RESOURCE), {"station": "away", "ports": (1, 3)}),
        (client.add_schedule, ("daily", "vna", "kit"), {"every_s": 86400}),
        (client.add_notifier, ("hook", HOOK), {"secret": "key", "enabled": False}),
    ]
    made = [create(*args, exist_ok=True, **fields).id for create, args, fields in calls]
    client.change_standard("kit", "line", select={"commands": ["SWITCH"]})
    changes = client.request("GET", "/changes")
    assert [create(*args, exist_ok=True, **fields).id for create, args, fields in calls] == made
    for create, args, fields in calls:
        assert refusal(create, *args, exist_ok=False, **fields).endswith("already.")
    assert client.request("GET", "/changes") == changes

    fixture = client.create_fixture
    assert "'line': length_m is 0.025, not 0.03" in refusal(fixture, "kit", KIT | {"line": "3cm"})
    other = refusal(fixture, "kit", {"thru": 0, "b": "9mm"}, rules={"drift": {"enabled": False}})
    for words in ("drift.enabled is true, not false", "no standard 'b'", "the standard 'line'"):
        assert words in other
    assert "channel is 1, not 2" in refusal(client.add_instrument, "vna", RESOURCE, channel=2)
    assert "not 60.0" in refusal(client.add_schedule, "daily", "vna", "kit", every_s=60)
    hidden = refusal(client.add_notifier, "hook", f"{HOOK}2", secret="other")
    assert "its url is another; its secret is another" in hidden and "9/hook" not in hidden

    client.retire_fixture("kit")
    assert "retired" in refusal(fixture, "kit", KIT)
    for name in ("daily", "new"):
        assert "retired" in refusal(client.add_schedule, name, "vna", "kit", every_s=86400)


def test_the_status_says_whether_it_was_made(lab):
    body = {"name": "kit", "standards": STANDARDS}
    made = lab.post("/fixtures?exist_ok=true", 201, **body)
    assert lab.post("/fixtures?exist_ok=true", 200, **body) == made
