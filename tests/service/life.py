"""A fixture's life as a state machine, compared after each step with a fresh installation.

The fresh one gets only the sweeps that count, in order, so it takes none of the paths under test.
"""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from itertools import count

import numpy as np
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
)

from halfwave.core.files import read_sweep
from halfwave.core.wear import reconnections
from halfwave.service.findings.facts import Facts
from halfwave.service.findings.registry import RULES, VERDICT_RULES
from halfwave.service.maintenance.retention import remove_older
from halfwave.service.pipeline.intake import take_in
from halfwave.service.rules import facts
from halfwave.service.store import fixtures
from halfwave.service.store.base import now
from halfwave.service.store.new_sweeps import NewSweep
from halfwave.simulated_vna import Bench
from tests.service.lab import STANDARDS, measured_file, opened

START = datetime(2024, 1, 1, tzinfo=UTC)
FINE_HZ = np.linspace(0.1e9, 5e9, 50)
ANALYZERS = ("Acme,VNA1,100,1.0", "Acme,VNA2,200,1.0")
DEFAULTS = {"band_hz": None, "tolerance": 0.2, "repeatability": None, "bare_threshold": False}
DEFAULTS |= {"threshold": 2, "rules": {"drift": {"floor": 0.005}}}
CHANGES = [
    {"band_hz": [100, 5000]},
    {"band_hz": [0, 4.2e9]},
    {"tolerance": 0.02},
    {"repeatability": 0.2},
    {"bare_threshold": True},
    {"bare_threshold": True, "threshold": 1.2},
    {"rules": {"drift": {"floor": 0.1}}},
]
LENGTH_M = STANDARDS[1]["length_m"]
# Pruning spares a history's first five pairs and its last ten.
PRUNABLE_PAIRS = 17
NAMES = (f"kit {number}" for number in count())
standards, shares = st.sampled_from(["thru", "line"]), st.floats(0, 1, exclude_max=True)
slops = st.sampled_from([0.1, 0.1, 1, 10])


@dataclass
class Fact:
    standard: str
    data: bytes
    at: datetime
    resweep: bool
    identity: str
    id: str | None = None  # None while it is pruned
    excluded: bool = False


class Life(RuleBasedStateMachine):
    def __init__(self, url, fresh):
        super().__init__()
        self.url, self.fresh, self.name, self.stack = url, fresh, next(NAMES), ExitStack()
        self.lab = self.stack.enter_context(opened(url))
        self.path = f"/fixtures/{self.name}"
        self.sweeps, self.serviced_at, self.settings, self.pins = [], START, dict(DEFAULTS), {}
        self.end, self.serial = START + timedelta(days=1), count(1)
        self.grid_hz, self.identity, self.length_m = FINE_HZ, ANALYZERS[0], LENGTH_M
        self.twins = {}

    def teardown(self):
        self.stack.close()

    def time(self, share=None):
        """Return a time that nothing else has: the latest, or a share of the way to it."""
        if share is None:
            self.end += timedelta(hours=1)
        at = self.end if share is None else START + share * (self.end - START)
        return at.replace(minute=0, second=0, microsecond=0) + next(self.serial) * timedelta(
            seconds=3
        )

    def stored(self):
        return [fact for fact in self.sweeps if fact.id]

    def send(self, fact, **params):
        data = f"! Instrument: {fact.identity}\n".encode() + fact.data
        status = 200 if fact.id else 201
        fact.id = self.lab.upload(
            fact.standard, data, status, self.name, keep_unpaired=True, **params
        )["id"]

    def measure(self, standard, share=None, resweep=False):
        reconnect = not resweep or self.bench.standard != standard
        data = measured_file(self.bench, standard, self.grid_hz, reconnect=reconnect)
        self.sweeps.append(fact := Fact(standard, data, self.time(share), resweep, self.identity))
        self.send(fact, measured_at=fact.at.isoformat(), reconnected=not resweep)

    @initialize(number=st.integers(0, 99), pairs=st.sampled_from([1, 5, 7, PRUNABLE_PAIRS]))
    def begin(self, number, pairs):
        self.bench = Bench(seed=number)
        self.lab.fixture(self.name)
        self.reconnect(pairs, 0.1)

    @rule(pairs=st.integers(1, 3), slop=slops)
    def reconnect(self, pairs, slop):
        self.bench.slop = slop
        for standard in ("thru", "line") * pairs:
            self.measure(standard)

    @rule(standard=standards, share=shares, resweep=st.booleans(), slop=slops)
    def upload_late(self, standard, share, resweep, slop):
        self.bench.slop = slop
        self.measure(standard, share, resweep)

    @rule(standard=standards, times=st.integers(1, 6), chip=st.booleans())
    def sweep_again(self, standard, times, chip):
        self.bench.chip = chip
        for _ in range(times):
            self.measure(standard, resweep=True)
        self.bench.chip = False

    @rule(grid=st.booleans(), identity=st.sampled_from(ANALYZERS))
    def change_setup(self, grid, identity):
        self.grid_hz, self.identity = FINE_HZ + 3e7 * grid, identity
        self.reconnect(1, self.bench.slop)

    @rule(share=shares)
    def exclude_or_include(self, share):
        fact = pick(self.stored(), share)
        fact.excluded = not fact.excluded
        method = "PUT" if fact.excluded else "DELETE"
        self.lab.call(method, f"/sweeps/{fact.id}/exclusion", 200, json={"reason": "loose"})

    @rule(which=shares, share=st.none() | shares)
    def correct_a_date(self, which, share):
        fact = pick(self.stored(), which)
        fact.at = self.time(share)
        self.lab.call(
            "PUT", f"/sweeps/{fact.id}/time", 200, json={"measured_at": fact.at.isoformat()}
        )
        self.drop_old_pins()

    @rule(share=st.none() | shares)
    def service(self, share):
        at = self.time(share)
        self.lab.post(f"{self.path}/servicings", serviced_at=at.isoformat())
        self.serviced_at = max(self.serviced_at, at)
        self.drop_old_pins()

    def drop_old_pins(self):
        self.pins = {name: pin for name, pin in self.pins.items() if pin.at > self.serviced_at}

    @rule(standard=standards, share=shares)
    def pin_or_unpin(self, standard, share):
        path = f"{self.path}/standards/{standard}/baseline"
        own = [fact for fact in self.present() if fact.standard == standard and not fact.excluded]
        if self.pins.pop(standard, None):
            self.lab.call("DELETE", path, 200)
        elif own and self.settings["band_hz"] != CHANGES[0]["band_hz"]:
            self.pins[standard] = pick(own, share)
            self.lab.call("PUT", path, 200, json={"sweep_ids": [self.pins[standard].id]})

    @rule(change=st.sampled_from(CHANGES), undo=st.booleans())
    def change_settings(self, change, undo):
        self.lab.patch(self.path, **change)
        self.settings = dict(DEFAULTS) if undo else self.settings | change
        if undo:
            self.lab.patch(self.path, **DEFAULTS)

    @rule(times=st.sampled_from([1, 1.1, 10]), undo=st.booleans())
    def change_length(self, times, undo):
        for self.length_m in [times * LENGTH_M] + [LENGTH_M] * undo:
            self.lab.patch(f"{self.path}/standards/line", length_m=self.length_m)

    @rule()
    def prune(self):
        before = self.overview(self.lab, self.name)["verdict"]
        remove_older(self.lab.http.app.state.database, now())
        assert self.overview(self.lab, self.name)["verdict"] == before
        kept = {sweep["id"] for sweep in self.lab.sweeps(self.name)}
        for fact in self.sweeps:
            fact.id = fact.id if fact.id in kept else None

    @precondition(lambda self: len(self.stored()) < len(self.sweeps))
    @rule(backwards=st.booleans())
    def import_again(self, backwards):
        """The files have lost their dates, as in a copy of the folder."""
        for fact in self.sweeps[:: -1 if backwards else 1]:
            if fact.id is None or fact is self.sweeps[0]:
                self.send(fact)

    @rule()
    def export_delete_and_import(self):
        archive = self.lab.get(f"{self.path}/archive").content
        self.lab.call("DELETE", self.path, 204, params={"with_data": True})
        self.lab.call("POST", "/archives", 201, content=archive)

    @rule()
    def restart(self):
        self.stack.close()
        self.lab = self.stack.enter_context(opened(self.url))

    def present(self):
        present = (fact for fact in self.stored() if fact.at > self.serviced_at)
        return sorted(present, key=lambda fact: fact.at)

    def counted(self):
        """Yield the sweeps that count. The first to count of each connection is a reconnection."""
        fresh = {"thru": True, "line": True}
        for fact in self.present():
            fresh[fact.standard] |= not fact.resweep
            if not fact.excluded:
                yield replace(fact, resweep=not fresh[fact.standard])
                fresh[fact.standard] = False

    @staticmethod
    def overview(lab, name):
        return next(each for each in lab.get("/overview")["items"] if each["name"] == name)

    def twin(self):
        """Give the facts to the fresh installation. Return its name for them, and its ids."""
        counted = list(self.counted())
        pins = {standard: pin.id for standard, pin in self.pins.items()}
        known = repr(([(f.id, f.resweep) for f in counted], pins, self.settings, self.length_m))
        if known not in self.twins:
            self.twins[known] = self.new_twin(counted)
        return self.twins[known]

    def new_twin(self, counted):
        name, (thru, line) = next(NAMES), STANDARDS
        self.fresh.fixture(name, [thru, line | {"length_m": self.length_m}], **self.settings)
        arrivals = [
            NewSweep(
                standard=fact.standard,
                sweep=read_sweep(fact.data),
                source="upload",
                reconnected=not fact.resweep,
                identity=fact.identity,
            )
            for fact in counted
        ]
        with self.fresh.http.app.state.database.write() as session:
            taken = take_in(session, fixtures.get(session, name), arrivals, keep_unpaired=True)
            ids = {fact.id: each.row.id for fact, each in zip(counted, taken.sweeps, strict=True)}
        for standard, pin in self.pins.items():
            if pin.id in ids:
                path = f"/fixtures/{name}/standards/{standard}/baseline"
                self.fresh.http.put(f"/api/v1{path}", json={"sweep_ids": [ids[pin.id]]})
        return name, ids

    @invariant()
    def agrees_with_a_fresh_installation(self):
        name, ids = self.twin()
        own, fresh = self.overview(self.lab, self.name), self.overview(self.fresh, name)
        assert own["verdict"] == fresh["verdict"]
        if own["verdict"]:
            mine, theirs = self.lab.latest(self.name), self.fresh.latest(name)
            for field in ("repeatability", "alpha_error_np_per_m", "critical"):
                assert mine[field] == theirs[field], field
        blind = set()
        for standard in ("thru", "line"):
            mine = self.lab.get(f"{self.path}/standards/{standard}/baseline")
            theirs = self.fresh.get(f"/fixtures/{name}/standards/{standard}/baseline")
            assert mine["pinned"] == (standard in self.pins)
            if mine["problem"] and not mine["readings"]:
                blind.add(standard)
            if mine["pinned"] == theirs["pinned"]:
                assert [ids[id] for id in mine["sweep_ids"]] == theirs["sweep_ids"]
                assert mine["readings"] == theirs["readings"]
            else:  # the pinned sweep is excluded, or has no point in the band
                assert standard in blind

        said = findings(self.fresh, name)
        is_open = {key(alert) for alert in self.lab.alerts(fixture=self.name)}
        for each in {key(alert) for alert in self.fresh.alerts(fixture=name)} | is_open:
            rule, standard, _ = each
            if rule == "drift" and standard in blind:
                continue
            if said.get(each) == "fire":
                assert each in is_open
            elif each in is_open and said.get(each) != "hold":
                assert self.lacks_data(rule, standard, name), each

    def lacks_data(self, rule, standard, name):
        """Missing data resolves nothing: too few repeats, no usable γ, or a chart that learns."""
        if rule == "drift":
            baseline = self.fresh.get(f"/fixtures/{name}/standards/{standard}/baseline")
            return not baseline["readings"]
        if rule not in VERDICT_RULES or not {"thru", "line"} <= {
            f.standard for f in self.counted()
        }:
            return False
        return (
            bool(self.fresh.alerts("setup", fixture=name))
            or reconnections(self.fresh.latest(name)) < 3
        )


def pick(items, share):
    return items[-1 - int(share * len(items))]


def key(alert):
    return alert["rule"], alert["standard"], alert["order"]


def findings(lab, name):
    """Return `fire`, `hold` or `clear` for each place. `hold` is the gap between the others."""
    with lab.http.app.state.database.read() as session:
        fixture = fixtures.get(session, name)
        known = Facts(
            settings=fixture.settings.rules,
            results=facts.results(fixture.current),
            lines=facts.lines(fixture),
            charts=facts.charts(session, fixture),
        )
    said = {key(vars(found)): found.verdict for judge in RULES.values() for found in judge(known)}
    # The drift rule says nothing of a chart that is in the gap.
    gap = {("drift", c.name, None): "hold" for c in known.charts if c.chart.levels().freedom.any()}
    return gap | said
