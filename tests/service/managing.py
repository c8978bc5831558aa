"""What the tests of renaming, retiring and deleting share. No job runs, and nothing is sent."""

from sqlalchemy import select

from halfwave.service.store import jobs, tables
from halfwave.simulated_vna import Bench
from tests.service.lab import measured_file

# Each name that is to be searched for starts with a z, so that it occurs nowhere by chance.
LENGTHS_M = {"zthru": 0.0, "zshort": 0.025, "zlong": 0.04}
KIT = "/fixtures/zkit"
ON_THE_BENCH = {"instrument": "zvna", "fixture": "zkit"}


def measured(standard, seed=1):
    return measured_file(Bench(seed, lengths_m=LENGTHS_M), standard)


def add_kit(lab, name="zkit", standards=tuple(LENGTHS_M)):
    """Add a fixture with alerts open on each line, and return its sweeps' ids by standard."""
    kit = [
        {
            "name": standard,
            "kind": "thru" if standard == "zthru" else "line",
            "length_m": LENGTHS_M[standard],
            "select": {"commands": ["SWITCH"]},
        }
        for standard in standards
    ]
    lab.fixture(name, kit, repeatability=0.2, bare_threshold=True)
    return {each: lab.upload(each, measured(each), fixture=name)["id"] for each in standards}


def add_instrument(lab, name="zvna"):
    return lab.post("/instruments", name=name, resource="TCPIP::127.0.0.1::9::SOCKET", station="b")


def add_everything(lab):
    """Add `zkit`, with a record of every kind that can name it, its standards or `zvna`."""
    add_instrument(lab)
    lab.fixture("other")
    for name in ("sole", "both"):
        lab.post("/notifiers", name=name, url="http://127.0.0.1:9/")
    sweeps = add_kit(lab)
    lab.patch("/notifiers/sole", fixtures=["zkit"])
    lab.patch("/notifiers/both", fixtures=["other", "zkit"])
    for name, standards in (("all", list(LENGTHS_M)), ("one", ["zlong"])):
        lab.post("/schedules", name=name, every_s=3600, standards=standards, **ON_THE_BENCH)
    lab.post("/schedules", name="paused", every_s=3600, paused=True, **ON_THE_BENCH)
    lab.post("/captures", 202, standard="zlong", **ON_THE_BENCH)
    lab.post("/runs", 202, **ON_THE_BENCH)
    lab.post("/silences", fixture="zkit", standard="zlong", rule="glitch", duration_s=600)
    lab.post("/analyses", thru_sweep_id=sweeps["zthru"], line_sweep_id=sweeps["zlong"])
    lab.call("PUT", f"{KIT}/standards/zlong/baseline", 200, json={})
    lab.post(f"/alerts/{lab.alerts(fixture='zkit')[0]['id']}/acknowledge", 200)
    return sweeps


def start_a_job(lab, database):
    job = lab.post("/captures", 202, standard="zthru", **ON_THE_BENCH)
    with database.write() as session:
        jobs.start(session, jobs.get(session, job["id"], lock=True))
    return job


def stored(database):
    """Every row as text, by table, but for the arrays and the two logs of what was done."""
    with database.read() as session:
        return {
            table.name: sorted(
                repr([value for value in row if not isinstance(value, bytes)])
                for row in session.execute(select(table))
            )
            for table in tables.metadata.sorted_tables
            if table.name not in ("events", "changes")
        }


def open_places(lab, fixture="zkit"):
    alerts = lab.alerts(fixture=fixture)
    return sorted((a["rule"], a["standard"] or "", a["order"] or 0, a["severity"]) for a in alerts)


def active_schedules(lab):
    return {each["name"] for each in lab.get("/schedules")["items"] if each["next_due_at"]}


def job_states(lab):
    return {each["kind"]: each["state"] for each in lab.get("/jobs")["items"]}
