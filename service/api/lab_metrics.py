"""The state of the lab as Prometheus gauges, read from the database at each scrape.

Every query goes by an index to what is open or newest, so none slows as sweeps pile up.
"""

from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy.orm import Session

from ..findings.wording import budget_used
from ..pipeline.overview import fixture_verdict
from ..store import alerts, analyses, arrivals, deliveries, fixtures, instruments, jobs, notifiers
from ..store.base import now
from ..store.database import Database


class LabCollector(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> list[Metric]:
        with self._database.read() as session:
            parts = (_alerts, _verdicts, _lines, _fixtures, _jobs, _deliveries)
            metrics = [metric for part in parts for metric in part(session)]
            retired = {("fixture", row.name) for row in fixtures.every(session) if row.retired}
            retired |= {("instrument", name) for name in instruments.retired_names(session)}
        for metric in metrics:
            metric.samples = [s for s in metric.samples if retired.isdisjoint(s.labels.items())]
        return metrics


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"halfwave_{name}", meaning, labels=labels)


def _alerts(session: Session) -> Iterator[Metric]:
    labels = ("fixture", "rule", "severity", "state", "silenced")
    gauge = _gauge("alerts_open", "Alerts that are firing or acknowledged.", *labels)
    for (name, rule, severity, state, silenced), count in alerts.all_open_counts(session).items():
        gauge.add_metric((name, rule, severity, state, "true" if silenced else "false"), count)
    yield gauge


def _verdicts(session: Session) -> Iterator[Metric]:
    state = _gauge("verdict", "1 for the state of the latest verdict.", "fixture", "state")
    used = _gauge("tolerance_used_ratio", "The error bound over the tolerance.", "fixture")
    names = {fixture.id: fixture.name for fixture in fixtures.every(session)}
    for id, current in analyses.current_of(session, list(names)).items():
        if verdict := fixture_verdict(current):
            state.add_metric((names[id], verdict.state), 1)
            if verdict.tolerance_used is not None:
                used.add_metric((names[id],), verdict.tolerance_used)
    yield from (state, used)


def _lines(session: Session) -> Iterator[Metric]:
    labels = ("fixture", "line")
    peak = _gauge("peak_sensitivity", "The highest sensitivity in a critical band.", *labels)
    used = _gauge("budget_used_ratio", "The highest repeatability over its budget.", *labels)
    for fixture, line, summary in analyses.current_summaries(session):
        # Where there is no figure to believe there is no sample, and never a reassuring zero.
        bands = summary["critical"] if summary["plausible"] else []
        peaks = [band["peak_sensitivity"] for band in bands]
        for gauge, values in ((peak, peaks), (used, map(budget_used, bands))):
            if known := [value for value in values if value is not None]:
                gauge.add_metric((fixture, line or ""), max(known))
    yield from (peak, used)


def _fixtures(session: Session) -> Iterator[Metric]:
    last = _gauge("last_sweep_timestamp_seconds", "When the latest sweep was stored.", "fixture")
    connections = _gauge("connections", "Connections since the last servicing.", "fixture")
    for name, count, stored_at in arrivals.activity(session):
        connections.add_metric((name,), count)
        if stored_at is not None:
            last.add_metric((name,), stored_at.timestamp())
    yield from (last, connections)


def _jobs(session: Session) -> Iterator[Metric]:
    waiting = _gauge("jobs", "Jobs that are queued or running.", "instrument", "state")
    failed = _gauge("last_job_failed", "1 if the latest job to end failed.", "instrument")
    counts = jobs.all_counts(session)
    for id, name, last in jobs.last_endings(session):
        failed.add_metric((name,), last == "failed")
        for state in jobs.UNFINISHED:
            waiting.add_metric((name, state), counts[id, state])
    yield from (waiting, failed)


def _deliveries(session: Session) -> Iterator[Metric]:
    states = ("pending", "failed")
    count = _gauge("deliveries", "Messages that are pending or have failed.", "notifier", "state")
    delay = _gauge("delivery_delay_seconds", "How late the oldest pending message is.", "notifier")
    found = deliveries.backlog(session, states)
    nothing = (0, now())
    for id, name in notifiers.names_by_id(session).items():
        for state in states:
            count.add_metric((name, state), found.get((state, id), nothing)[0])
        late = nothing[1] - found.get(("pending", id), nothing)[1]
        delay.add_metric((name,), max(0.0, late.total_seconds()))
    yield from (count, delay)
