"""Someone at the bench who answers a run's prompts, for tests."""

from halfwave.core.files import read_sweep
from halfwave.simulated_vna import Bench
from tests.service.lab import eventually


def start(lab, status=202, **body):
    defaults = {"instrument": "vna", "fixture": "kit", "repeats": 2, "settings": {"points": 101}}
    return lab.post("/runs", status, **defaults | body)


def prompted(lab, run, other_than=None):
    """Return the open prompt, or None once the run has ended."""

    def probe():
        now = lab.get(f"/runs/{run['id']}")
        return (now["finished_at"] or now["prompt"] not in (None, other_than)) and now

    return eventually(probe)["prompt"]


def confirm(lab, run, prompt, status=200, **body):
    return lab.post(f"/runs/{run['id']}/confirm", status, prompt_id=prompt["id"], **body)


def obey(lab, run, vna):
    """Do as the run asks until it ends, and return it."""
    while prompt := prompted(lab, run):
        vna.bench.connect(prompt["standard"])
        confirm(lab, run, prompt)
    return lab.ended(run, "/runs")


def checked_sweeps(lab, fixture="kit"):
    """Return the sweeps that count, oldest first, having checked each label against its data."""
    sweeps = [sweep for sweep in lab.sweeps(fixture)[::-1] if not sweep["excluded_at"]]
    for sweep in sweeps:
        assert really(lab, sweep) == sweep["standard"]
    return sweeps


def really(lab, sweep):
    data, bench = read_sweep(lab.get(f"/sweeps/{sweep['id']}/touchstone").content), Bench()

    def distance(standard):
        bench.connect(standard)
        return abs(bench.true_s(data.frequency_hz) - data.s).mean()

    return min(bench.standards, key=distance)
