"""Kill a busy lab's processes at random, cut its database once, and see what became of its data.

Two API processes and two stations start together on an empty PostgreSQL database. Three simulated
analyzers, one at each station and one at the API's own, take captures and switched runs, each under
two names. Two clients upload to one wearing fixture, and send again until they are answered.
Each kill is a SIGKILL, after which the process is started anew. Four in five strike shortly after
an API process was sent an upload, or a station changed its analyzer; the rest strike blindly, even
during a start. The seed fixes the victims, pauses and data, but not what a kill interrupts.

The server must let the URL's user create a database. It exits with 1 if anything went wrong.

    python -m benchmarks.crashes postgresql://postgres@127.0.0.1/postgres
"""

import argparse
import itertools
import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx
import numpy as np

from benchmarks.fleet import Cable, Process, scratch_database, wait_for
from halfwave.core.files import read_sweep, write_touchstone
from halfwave.simulated_vna import Bench, SimulatedVna

MODELS = {"bench-1": "pna", "bench-2": "znb", "local": "ena"}
FREQUENCY_HZ = np.linspace(0.05e9, 10e9, 101)
# Unlike the operator's settings, so that there is something to put back. It takes about 0.2 s.
STIMULUS = {"points": 101, "if_bandwidth_hz": 2e3, "averages": 2, "power_dbm": -5}
STANDARDS = [
    {"name": name, "kind": name, "length_m": m, "select": {"commands": [f'SIM:CONN "{name}"']}}
    for name, m in (("thru", 0), ("line", 0.025))
]
MAX_KILLS = 200
MAX_REQUESTS = 5000  # of each client


class Lab:
    """The clients, and what they were promised."""

    def __init__(self, http: httpx.Client, apis: list[Process], seed: int) -> None:
        self._http, self._apis, self._seed = http, itertools.cycle(apis), seed
        self.resting = threading.Event()
        self.uploads: dict[str, tuple[str, bytes]] = {}
        self.jobs: list[str] = []
        self.sent: Counter[str] = Counter()
        self.setbacks: Counter[str] = Counter()

    def call(self, method: str, path: str, **options: Any) -> httpx.Response:
        """Ask the API processes in turn until one answers. Only a 503 is an excuse."""

        def attempt() -> httpx.Response | None:
            api = next(self._apis)
            if url := api.url:
                self.sent[api.name] += "content" in options
                with suppress(httpx.TransportError):
                    response = self._http.request(method, f"{url}/api/v1{path}", **options)
                    if response.is_success:
                        return response
                    if response.status_code != 503:
                        raise RuntimeError(f"{method} {path}: {response.text}")
                    self.setbacks["503"] += 1
                    return None
                self.setbacks["no answer"] += 1
            return None

        return wait_for(attempt, f"an answer to {method} {path}")

    def post(self, path: str, **body: Any) -> Any:
        return self.call("POST", path, json=body).json()

    def items(self, path: str, **query: Any) -> list[Any]:
        page = self.call("GET", path, params={"limit": 1000} | query).json()
        rest = self.items(path, **query | {"cursor": page["next"]}) if page["next"] else []
        return page["items"] + rest

    def unfinished(self, **query: Any) -> list[Any]:
        return [j for s in ("queued", "running") for j in self.items("/jobs", state=s, **query)]

    def keep_uploading(self, standard: str) -> None:
        """Wear the fixture and mend it by turns, so that alerts fire and resolve all along."""
        bench = Bench(seed=self._seed + 100 + (standard == "line"))
        for count in range(MAX_REQUESTS):
            bench.slop = 30.0 if count // 40 % 2 == 0 else 0.1
            self.upload(bench, standard)
            if self.resting.wait(0.3):
                return

    def upload(self, bench: Bench, standard: str) -> None:
        bench.connect(standard)
        data = write_touchstone(bench.measure(FREQUENCY_HZ))
        answer = self.call("POST", f"/fixtures/worn/sweeps?standard={standard}", content=data)
        self.setbacks["stored, but unanswered"] += answer.json()["duplicate"]
        self.uploads[answer.json()["id"]] = standard, data

    def keep_capturing(self, station: str) -> None:
        """Keep a job waiting behind the one that runs."""
        chance = random.Random(f"{self._seed} {station}")
        for count in range(MAX_REQUESTS):
            if len(self.unfinished(fixture=station)) < 2:
                job = {"instrument": f"{station}{chance.choice('ab')}", "fixture": station}
                if count == 0 or chance.random() < 0.15:
                    made = self.post("/runs", **job, settings=STIMULUS, repeats=2)
                else:
                    standard = chance.choice(["thru", "line"])
                    made = self.post("/captures", **job, settings=STIMULUS, standard=standard)
                self.jobs.append(made["id"])
            if self.resting.wait(0.5):
                return

    @contextmanager
    def busy(self) -> Iterator[None]:
        with ThreadPoolExecutor(2 + len(MODELS)) as pool:
            clients = [pool.submit(self.keep_uploading, name) for name in ("thru", "line")]
            clients += [pool.submit(self.keep_capturing, station) for station in MODELS]
            try:
                yield
            finally:
                self.resting.set()
        for client in clients:
            client.result()


class Watch:
    """What a simulated analyzer saw. It keeps only so many commands, so look now and then."""

    def __init__(self, vna: SimulatedVna) -> None:
        self.vna, self.before = vna, vna.snapshot()
        self.commands = self.overlaps = self._client = 0
        self._seen_s = 0.0

    def is_changed(self) -> bool:
        return self.vna.snapshot() != self.before

    def look(self) -> None:
        """Count the commands of a connection that came after those of a later one."""
        for received in [each for each in self.vna.transcript if each.time_s > self._seen_s]:
            self.commands += 1
            self.overlaps += received.client < self._client
            self._client, self._seen_s = max(self._client, received.client), received.time_s


def wait_until_busy(lab: Lab, process: Process, watch: Watch | None) -> None:
    sent = lab.sent[process.name]
    if watch:
        wait_for(lambda: watch.vna.clients and watch.is_changed(), f"a job at {process.name}")
    else:
        wait_for(lambda: lab.sent[process.name] > sent, f"an upload to {process.name}")


def wreak_havoc(
    lab: Lab,
    processes: list[Process],
    cable: Cable,
    watches: dict[str, Watch],
    args: argparse.Namespace,
) -> Counter[str]:
    chance, kills = random.Random(args.seed), Counter[str]()
    rounds = [chance.sample(processes, len(processes)) for _ in range(args.kills)]
    for count, victim in enumerate(itertools.islice(itertools.chain(*rounds), args.kills)):
        watch = watches.get(victim.name)
        time.sleep(chance.uniform(0.2, 1.5))
        if chance.random() < 0.8:
            for process in processes:
                process.wait_until_ready()
            wait_until_busy(lab, victim, watch)
            time.sleep(chance.uniform(0, 0.5 if watch else 0.15))
        kills["Kills"] += 1
        kills["Kills of a process that was starting"] += not victim.is_ready()
        kills["Kills of a station, its analyzer changed"] += bool(watch and watch.is_changed())
        victim.kill()
        victim.start()
        for watch in watches.values():
            watch.look()
        if count == args.kills // 2:
            for process in processes:
                process.wait_until_ready()
            time.sleep(chance.uniform(0.5, 1.5))
            cable.cut()
            time.sleep(args.cut_s)
            cable.mend()
    return kills


def likeness() -> Callable[[bytes], str]:
    """Return a judge of which standard a sweep shows, by the bench's truth."""
    bench, truths = Bench(), {}

    def shown(touchstone: bytes) -> str:
        sweep = read_sweep(touchstone)
        for name in {"thru", "line"} - truths.keys():
            bench.connect(name)
            truths[name] = bench.true_s(sweep.frequency_hz)
        return min(truths, key=lambda name: abs(truths[name] - sweep.s).mean())

    return shown


def audit_sweeps(lab: Lab) -> tuple[dict[str, int], dict[str, int]]:
    """Return what was done, and what went wrong."""
    captures, runs, shown = lab.items("/captures"), lab.items("/runs"), likeness()
    stored = {s["id"]: s for f in ("worn", *MODELS) for s in lab.items(f"/fixtures/{f}/sweeps")}
    promised = [(id, standard) for id, (standard, _) in lab.uploads.items()]
    promised += [(job["sweep_id"], job["standard"]) for job in captures if job["state"] == "done"]
    in_order = ["thru", "thru", "line", "line"] * 2
    for run in runs:
        promised += zip(run["sweep_ids"], in_order, strict=run["state"] == "done")
    lost = wrong = 0
    for id, standard in promised:
        if id not in stored:
            lost += 1
        elif id in lab.uploads:
            lost += lab.call("GET", f"/sweeps/{id}/original").content != lab.uploads[id][1]
        else:
            wrong += shown(lab.call("GET", f"/sweeps/{id}/touchstone").content) != standard
        wrong += id in stored and stored[id]["standard"] != standard
    failed = [job for job in captures + runs if job["state"] != "done"]
    for job in failed:
        print(f"{job['kind']} {job['id']}: {job['error']}", file=sys.stderr)
    events = lab.call("GET", "/events?after=0&duration_s=0").text.count("event: sweep.stored\n")
    done = {"Uploads": len(lab.uploads), "Captures": len(captures), "Runs": len(runs)}
    return done | {"Sweeps stored": len(stored)}, {
        "Acknowledged sweeps lost": lost,
        "Sweeps stored twice": len(stored) - len({s["checksum"] for s in stored.values()}),
        "Sweeps that nobody asked for": len(stored.keys() - {id for id, _ in promised}),
        "Sweeps under the wrong standard": wrong,
        "Sweeps without exactly one event": abs(events - len(stored)),
        "Accepted jobs lost": len(set(lab.jobs) - {job["id"] for job in captures + runs}),
        "Jobs that failed": len(failed),
    }


def audit_alerts(lab: Lab, seed: int) -> tuple[dict[str, int], dict[str, int]]:
    bench = Bench(seed=seed + 1, slop=30.0)  # so that it ends worn, wherever the load stopped
    for standard in ("thru", "line") * 4:
        lab.upload(bench, standard)
    latest = lab.call("GET", "/fixtures/worn/analyses/latest").json()
    bands = [band["order"] for band in latest["critical"] if band["exceeded"]]
    alerts = lab.items("/alerts")
    held = Counter(
        (alert["fixture"], alert["rule"], alert["standard"], alert["order"])
        for alert in alerts
        if alert["state"] != "resolved"
    )
    return {"Alerts raised": len(alerts), "Bands past their budget at the end": len(bands)}, {
        "Such bands with no open alert": sum(
            not held["worn", "sensitivity", "line", order] for order in bands
        ),
        "Alerts open twice": held.total() - len(held),
    }


def trial(args: argparse.Namespace, stack: ExitStack) -> tuple[dict[str, int], dict[str, int]]:
    enter = stack.enter_context
    folder = args.keep or Path(enter(tempfile.TemporaryDirectory(prefix="halfwave-crashes-")))
    cable = enter(Cable(enter(scratch_database(args.server))))
    commands = {f"api-{n}": ("serve", "--port", "0") for n in (1, 2)}
    commands |= {name: ("station", name) for name in ("bench-1", "bench-2")}
    processes = [enter(Process(folder / name, cable.url, *c)) for name, c in commands.items()]
    watches = {
        station: Watch(enter(SimulatedVna(model, seed=args.seed + number)))
        for number, (station, model) in enumerate(MODELS.items())
    }
    for process in processes:
        process.wait_until_ready()
    lab = Lab(enter(httpx.Client(timeout=120, trust_env=False)), processes[:2], args.seed)
    for name in ("worn", *MODELS):
        lab.post("/fixtures", name=name, standards=STANDARDS)
    for (station, watch), twin in itertools.product(watches.items(), "ab"):
        lab.post("/instruments", name=station + twin, resource=watch.vna.resource, station=station)

    with lab.busy():
        kills = wreak_havoc(lab, processes, cable, watches, args)
    wait_for(lambda: all(p.is_ready() for p in processes) and not lab.unfinished(), "the last job")

    alerts, alert_faults = audit_alerts(lab, args.seed)
    sweeps, faults = audit_sweeps(lab)
    for watch in watches.values():
        watch.look()
    done = {**kills, **sweeps, **alerts, "SCPI commands": sum(w.commands for w in watches.values())}
    done |= {f"Requests sent again: {why}": count for why, count in lab.setbacks.items()}
    return done, faults | alert_faults | {
        "Commands that overlapped another job's": sum(w.overlaps for w in watches.values()),
        "Analyzers left changed": sum(watch.is_changed() for watch in watches.values()),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description="Kill a busy lab's processes at random.")
    parser.add_argument("server", metavar="URL", help="of a PostgreSQL server on this machine")
    parser.add_argument(
        "--kills", type=int, default=MAX_KILLS, help=f"1 to {MAX_KILLS}, which is the default"
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cut-s", type=float, default=5.0, help="how long the database is away")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for the processes' logs")
    args = parser.parse_args()
    if not (1 <= args.kills <= MAX_KILLS and 0 <= args.cut_s <= 60):
        parser.error(f"--kills must be 1 to {MAX_KILLS}, and --cut-s 0 to 60")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # leave no process behind
    began_s = time.monotonic()
    with ExitStack() as stack:
        done, faults = trial(args, stack)
    for name, count in (done | faults | {"Seconds": round(time.monotonic() - began_s)}).items():
        print(f"{name:<46}{count:>8}")
    return int(any(faults.values()))


if __name__ == "__main__":
    sys.exit(main())
