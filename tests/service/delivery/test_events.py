import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import islice

from sqlalchemy import delete

from halfwave.service.api import event_stream
from halfwave.service.server import Service
from halfwave.service.settings import Settings
from halfwave.service.store.events import EventRow, emit
from tests.service.lab import eventually, lab_at


def frames(lines):
    """Yield each frame's fields. A comment's name is empty."""
    fields = {}
    for line in lines:
        if line:
            name, _, value = line.partition(": ")
            fields[name] = value
        else:
            yield fields
            fields = {}


def events(source):
    return (json.loads(frame["data"]) for frame in source if "data" in frame)


@contextmanager
def listening(lab, **params):
    with lab.http.stream("GET", "/api/v1/events", params=params) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        source = frames(response.iter_lines())
        assert "retry" in next(source)
        yield source


def caught_up(lab, last_id, **params):
    params, headers = params | {"duration_s": 0}, {"Last-Event-ID": str(last_id)}
    response = lab.call("GET", "/events", 200, params=params, headers=headers)
    return list(frames(response.text.split("\n")[:-1]))


def write(database, numbers, fixture="kit"):
    with database.write() as session:
        for number in numbers:
            emit(session, "test.counted", number=number, fixture=fixture)


def test_every_client_gets_every_event_of_other_processes_in_order(service, database, monkeypatch):
    # `database` has connections of its own, so the service is not told of its commits.
    monkeypatch.setattr(event_stream, "POLL_S", 0.01)
    monkeypatch.setattr(event_stream, "_BATCH", 7)
    monkeypatch.setattr(event_stream, "_KEPT", 10)
    with lab_at(service.url) as lab:
        lab.fixture()
        with listening(lab) as everything, listening(lab, fixture="kit") as filtered:
            with ThreadPoolExecutor(4) as pool:
                for n in range(0, 100, 5):
                    pool.submit(write, database, range(n, n + 5), "kit" if n % 2 else "other")
            seen = list(islice(events(everything), 100))
            assert sorted(event["number"] for event in seen) == list(range(100))
            assert list(islice(events(filtered), 50)) == [e for e in seen if e["fixture"] == "kit"]
        assert list(events(caught_up(lab, seen[39]["event_id"], after=0))) == seen[40:]

        with database.write() as session:
            session.execute(delete(EventRow).where(EventRow.seq <= seen[49]["event_id"]))
        assert list(events(caught_up(lab, seen[49]["event_id"]))) == seen[50:]
        for lost in (seen[48]["event_id"], 10**12):
            reset = caught_up(lab, lost)[0]
            assert (reset["event"], int(reset["id"])) == ("stream.reset", seen[-1]["event_id"])
        lab.get("/events", 404, fixture="nothing")
        lab.call("GET", "/events", 422, headers={"Last-Event-ID": "x"})


def test_many_clients_share_one_reader_and_end_with_the_server(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(event_stream, "POLL_S", 3600)
    monkeypatch.setattr(event_stream, "MAX_CLIENTS", 60)  # more than the server has worker threads
    reads, read = [], event_stream._read
    monkeypatch.setattr(event_stream, "_read", lambda *args: reads.append(1) or read(*args))
    service = Service(Settings(port=0, data_dir=tmp_path, database_url=None))
    with ExitStack() as clients, service:
        lab = clients.enter_context(lab_at(service.url))
        threads = threading.active_count()
        sources = [clients.enter_context(listening(lab)) for _ in range(59)]
        with listening(lab):
            assert "limit" in lab.get("/events", 503)
        eventually(lambda: "halfwave_event_streams 59.0" in lab.http.get("/metrics").text)
        assert threading.active_count() - threads < 45

        for name in ("a", "µ b"):
            reads.clear()
            lab.fixture(name)
            assert {next(events(source))["fixture"] for source in sources} == {name}
        assert len(reads) < 10

        monkeypatch.setattr(event_stream, "HEARTBEAT_S", 0.05)
        with listening(lab) as quiet:
            heartbeat = next(quiet)
        assert heartbeat.pop("") == "heartbeat" and list(heartbeat) == ["id"]
        service.__exit__()
        # A stream that the server had to cut would raise here.
        assert [list(source)[-1] for source in sources] == [heartbeat] * 59
    assert "graceful" not in caplog.text
