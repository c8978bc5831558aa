import pytest

from tests.service.lab import halfwave_process, lab_at


@pytest.mark.slow
def test_the_demo_alerts_as_the_fixtures_wear_and_keeps_serving(tmp_path):
    log = tmp_path / "demo.log"
    command = ("demo", "--port", 0, "--no-browser", "--data-dir", tmp_path / "data")
    with halfwave_process(log, *command) as (_, url), lab_at(url) as lab:
        assert lab.alerts(state=None, fixture="healthy") == []
        assert {alert["rule"] for alert in lab.alerts(fixture="wearing")} == {"margin"}
        assert lab.alerts("sensitivity", fixture="worn")
        assert {sweep["source"] for sweep in lab.sweeps("worn")} == {"capture"}
        states = {fixture["name"]: fixture["state"] for fixture in lab.get("/overview")["items"]}
    assert states == {"healthy": "ok", "wearing": "warning", "worn": "critical"}
    for said in ("connections are wearing", "Do not trust the loss", "sensitivity"):
        assert said in " ".join(log.read_text(encoding="utf-8").replace("│", " ").split())
