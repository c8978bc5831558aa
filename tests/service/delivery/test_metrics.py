from datetime import datetime

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import event, insert, select

from halfwave.service.store.analyses import AnalysisRow
from halfwave.service.store.base import new_id
from halfwave.service.store.jobs import JobRow
from halfwave.service.store.sweeps import SweepRow
from halfwave.simulated_vna import Bench

NAME = 'kit "µ"'


def scrape(lab):
    response = lab.http.get("/metrics")
    assert response.status_code == 200
    samples = [
        s for family in text_string_to_metric_families(response.text) for s in family.samples
    ]

    def values(name, **labels):
        name = f"halfwave_{name}"
        return [s.value for s in samples if s.name == name and labels.items() <= s.labels.items()]

    return values


@pytest.fixture
def busy(lab, hook):
    """A lab with alerts, a pending delivery, and jobs for a station that is not running."""
    lab.fixture(NAME, repeatability=0.9)
    lab.fixture("empty")
    lab.post("/notifiers", name="hook", url=hook.url)
    resource = f"TCPIP::127.0.0.1::{hook.server_port}::SOCKET"
    lab.post("/instruments", name="vna", resource=resource, station="away")
    jobs = [lab.submit("thru", fixture=NAME) for _ in range(3)]
    lab.post(f"/captures/{jobs[2]['id']}/cancel", 200)
    lab.reconnect(Bench(seed=3), fixture=NAME)
    return lab


def test_the_metrics_agree_with_the_api(busy):
    lab = busy
    alerts, bands = lab.alerts("sensitivity", fixture=NAME), lab.latest(NAME)["critical"]
    lab.post(f"/alerts/{alerts[0]['id']}/acknowledge", 200)
    lab.post("/silences", fixture=NAME, rule="sensitivity", duration_s=600)
    lab.get("/fixtures/nothing", 404)
    lab.http.request("BREW", "/api/v1/coffee")
    stored_at = datetime.fromisoformat(lab.sweeps(NAME)[0]["created_at"])
    values = scrape(lab)
    of_rule = {"fixture": NAME, "rule": "sensitivity", "silenced": "true"}
    assert values("alerts_open", state="firing", **of_rule) == [len(alerts) - 1]
    assert values("alerts_open", state="acknowledged", **of_rule) == [1]
    assert values("peak_sensitivity") == [max(band["peak_sensitivity"] for band in bands)]
    assert values("budget_used_ratio") == [max(0.9 / band["budget"] for band in bands)]
    assert values("last_sweep_timestamp_seconds") == [stored_at.timestamp()]
    assert values("jobs", instrument="vna", state="queued") == [2]
    assert values("last_job_failed") == [0]
    assert values("deliveries", notifier="hook", state="pending") == [1]
    route = "/api/v1/fixtures/{name}"
    assert values("http_requests_total", route=f"{route}/sweeps", status="201") == [2]
    assert values("http_requests_total", route=route, status="404") == [1]
    assert values("http_requests_total", method="other", route="other") == [1]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_a_scrape_takes_no_more_steps_as_sweeps_pile_up(busy, database):
    steps = []

    @event.listens_for(database.engine, "checkout")
    def count_steps(connection, *_):
        connection.set_progress_handler(lambda: steps.append(1), 1)

    def cost():
        steps.clear()
        scrape(busy)
        return len(steps)

    few = cost()
    with database.write() as session:
        for table in (SweepRow.__table__, AnalysisRow.__table__, JobRow.__table__):
            row = dict(session.execute(select(table).order_by(-table.c.seq)).mappings().first())
            del row["seq"]
            session.execute(insert(table), [row | {"id": new_id()} for _ in range(300)])
    assert 0 < cost() < few + 100
