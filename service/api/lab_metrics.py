"""The state of the lab as Prometheus gauges, read from the database at each scrape.

Every query goes by an index to what is open or newest, so none slows as sweeps pile up.
"""

from collections import Counter
from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from ..findings.wording import budget_used
from ..store.alerts import AlertRow
from ..store.analyses import KIT, AnalysisRow, CurrentRow
from ..store.base import now
from ..store.database import Database
from ..store.deliveries import DeliveryRow
from ..store.fixtures import FixtureRow
from ..store.instruments import InstrumentRow
from ..store.jobs import UNFINISHED, JobRow
from ..store.lookup import along_index
from ..store.notifiers import NotifierRow
from ..store.sweeps import SweepRow, of_last_sweep


class LabCollector(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> list[Metric]:
        with self._database.read() as session:
            parts = (_alerts, _lines, _fixtures, _jobs, _deliveries)
            return [metric for part in parts for metric in part(session)]


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"halfwave_{name}", meaning, labels=labels)


def _alerts(session: Session) -> Iterator[Metric]:
    labels = ("fixture", "rule", "severity", "state", "silenced")
    gauge = _gauge("alerts_open", "Alerts that are firing or acknowledged.", *labels)
    columns = (FixtureRow.name, AlertRow.rule, AlertRow.severity, AlertRow.state)
    query = select(*columns, AlertRow.silenced_until > now()).join(AlertRow.fixture)
    rows = session.execute(query.where(AlertRow.state.in_(("firing", "acknowledged"))))
    counts = Counter((*row[:4], "true" if row[4] else "false") for row in rows)
    for key, count in counts.items():
        gauge.add_metric(key, count)
    yield gauge


def _lines(session: Session) -> Iterator[Metric]:
    labels = ("fixture", "line")
    peak = _gauge("peak_sensitivity", "The highest sensitivity in a critical band.", *labels)
    used = _gauge("budget_used_ratio", "The highest repeatability over its budget.", *labels)
    query = (
        select(FixtureRow.name, AnalysisRow.line, AnalysisRow.summary)
        .select_from(CurrentRow)
        .join(CurrentRow.analysis)
        .join(FixtureRow, FixtureRow.id == CurrentRow.fixture_id)
        .where(CurrentRow.scope != KIT)
    )
    for fixture, line, summary in session.execute(query):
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
    for name, count, stored_at in session.execute(
        select(FixtureRow.name, FixtureRow.connections, of_last_sweep(SweepRow.created_at))
    ):
        connections.add_metric((name,), count)
        if stored_at is not None:
            last.add_metric((name,), stored_at.timestamp())
    yield from (last, connections)


def _jobs(session: Session) -> Iterator[Metric]:
    jobs = _gauge("jobs", "Jobs that are queued or running.", "instrument", "state")
    failed = _gauge("last_job_failed", "1 if the latest job to end failed.", "instrument")
    query = select(JobRow.instrument_id, JobRow.state).where(JobRow.state.in_(UNFINISHED))
    counts = Counter((row[0], row[1]) for row in session.execute(query))
    ended = select(JobRow.state).where(JobRow.finished_at.is_not(None))
    ended = along_index(ended, JobRow.instrument_id, InstrumentRow.id)
    ended = ended.order_by(JobRow.seq.desc()).limit(1).scalar_subquery()
    for id, name, last in session.execute(select(InstrumentRow.id, InstrumentRow.name, ended)):
        failed.add_metric((name,), last == "failed")
        for state in UNFINISHED:
            jobs.add_metric((name, state), counts[id, state])
    yield from (jobs, failed)


def _deliveries(session: Session) -> Iterator[Metric]:
    states = ("pending", "failed")
    count = _gauge("deliveries", "Messages that are pending or have failed.", "notifier", "state")
    delay = _gauge("delivery_delay_seconds", "How late the oldest pending message is.", "notifier")
    keys = (DeliveryRow.state, DeliveryRow.notifier_id)
    query = select(*keys, func.count(), func.min(DeliveryRow.due_at)).group_by(*keys)
    query = query.where(DeliveryRow.state.in_(states), DeliveryRow.fixture_id.is_not(None))
    found = {(row[0], row[1]): (row[2], row[3]) for row in session.execute(query)}
    nothing = (0, now())
    for id, name in session.execute(select(NotifierRow.id, NotifierRow.name)):
        for state in states:
            count.add_metric((name, state), found.get((state, id), nothing)[0])
        late = nothing[1] - found.get(("pending", id), nothing)[1]
        delay.add_metric((name,), max(0.0, late.total_seconds()))
    yield from (count, delay)
