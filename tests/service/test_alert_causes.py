"""A fixture's alerts of one cause are acknowledged once."""

import json

import pytest

from halfwave.service.cli.main import main
from halfwave.service.findings import registry
from halfwave.service.findings.finding import Finding
from halfwave.service.models.alerts import cause_of
from halfwave.service.rules.lifecycle import reconcile
from halfwave.service.store import fixtures
from halfwave.simulated_vna import Bench
from tests.service.lab import lab_at


@pytest.fixture
def find(lab, database):
    """Apply findings such as "margin 1 warning", and return the state of each open alert."""
    lab.fixture()

    def apply(*texts):
        findings = [
            Finding(
                rule=rule,
                order=int(order),
                message="Something is wrong.",
                verdict="clear" if level == "clear" else "fire",
                severity="warning" if level == "warning" else "critical",
            )
            for rule, order, level in map(str.split, texts)
        ]
        with database.write() as session:
            reconcile(session, fixtures.get(session, "kit", lock=True), findings)
        return {f"{alert['rule']} {alert['order']}": alert["state"] for alert in lab.alerts()}

    return apply


def acknowledge(lab, cause="verdict", status=200, **more):
    return lab.post("/alerts/acknowledge", status, fixture="kit", cause=cause, **more)


def test_the_verdicts_rules_and_no_others_share_a_cause():
    shared = {rule for rule in registry.RULES if cause_of(rule) != rule}
    assert shared == set(registry.VERDICT_RULES)


def test_a_further_band_calls_for_attention_only_if_it_is_more_severe(lab, find):
    find("margin 1 warning", "margin 2 warning", "drift 1 warning")
    assert [alert["rule"] for alert in acknowledge(lab, note="seen")["items"]] == ["margin"] * 2
    assert "drift, verdict" in acknowledge(lab, "stale", 409)
    states = find("margin 3 warning", "stale 1 warning")
    assert {name for name in states if states[name] == "firing"} == {"drift 1", "stale 1"}

    assert find("accuracy 1 critical")["accuracy 1"] == "firing"
    assert find("glitch 1 warning")["glitch 1"] == "firing"
    acknowledge(lab)
    states = find("sensitivity 2 critical", "glitch 1 critical")
    assert states["sensitivity 2"] == states["glitch 1"] == "acknowledged"


def test_a_warning_that_turns_critical_is_acknowledged_anew(lab, find):
    find("accuracy 1 warning")
    acknowledge(lab)
    assert find("accuracy 1 critical") == {"accuracy 1": "firing"}


def test_an_alert_that_nobody_was_told_of_fires_before_the_all_clear(lab, find):
    lab.post("/notifiers", name="hook", url="http://127.0.0.1:9/hook")  # no job runs to send it
    find("sensitivity 1 critical")
    acknowledge(lab)

    def queued():
        return json.dumps(lab.get("/deliveries"))

    assert find("sensitivity 2 critical")["sensitivity 2"] == "acknowledged"
    quiet = lab.alerts()[0]["id"]
    assert quiet not in queued()
    assert find("sensitivity 1 clear") == {"sensitivity 2": "firing"}
    assert quiet in queued()


def test_a_cause_is_acknowledged_from_the_shell(client, capsys):
    with lab_at(client.url) as lab:
        lab.fixture()
        lab.reconnect(Bench(seed=3, slop=10), 2)
    alerts = client.alerts("kit")
    assert len({alert.rule for alert in alerts}) > 1
    assert {alert.cause for alert in alerts} == {"verdict"}
    command = ["alerts", "--url", client.url, "--whole-cause"]
    assert main(command) == 2
    assert main([*command, "--acknowledge", alerts[0].id, "--note", "mine"]) == 0
    assert f"Acknowledged {len(alerts)} alert" in capsys.readouterr().out
    assert {client.alert(alert.id).history[-1].note for alert in alerts} == {"mine"}
