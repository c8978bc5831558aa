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
    assert "Alert: sensitivity" in log.read_text(encoding="utf-8")
