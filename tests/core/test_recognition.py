import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from halfwave.core.files import read_sweep
from halfwave.core.recognition import Labelled, doubt, same_connection
from halfwave.simulated_vna import Bench

FREQUENCY_HZ = np.linspace(0.05e9, 10e9, 201)
LENGTHS_M = {"thru": 0.0, "short": 0.003, "line": 0.025}


def swept(bench, really, said=None, frequency_hz=FREQUENCY_HZ, **options):
    bench.connect(really)
    said = said or really
    return Labelled(said, LENGTHS_M.get(said), bench.measure(frequency_hz, **options))


@settings(max_examples=15, deadline=None)
@given(st.integers(0, 10_000), st.floats(0, 5), st.booleans())
def test_every_wrong_label_is_doubted_and_no_right_one(seed, slop, raw):
    bench = Bench(seed, lengths_m=LENGTHS_M, slop=slop, drift=1)
    known = []
    for name in LENGTHS_M:
        new = swept(bench, name, raw=raw)
        assert doubt(new, known) is None
        known.append(new)
    for really, said in itertools.product([*LENGTHS_M, "reflect"], repeat=2):
        found = doubt(swept(bench, really, said, raw=raw), known)
        assert (found is None) == (really == said), (really, said)


def test_mistakes_of_the_first_round_show_without_a_sweep_to_compare_with():
    bench = Bench(1, lengths_m=LENGTHS_M, slop=3)
    assert doubt(swept(bench, "reflect", "thru"), []).kind == "open"
    unswapped = doubt(swept(bench, "thru", "line"), [swept(bench, "thru")])
    assert (unswapped.kind, unswapped.against) == ("other", "thru")
    assert doubt(swept(bench, "thru", "line"), [swept(bench, "line", "thru")]).kind == "order"


@pytest.mark.parametrize("points", [3, 4, 5, 7, 11])
def test_a_grid_too_coarse_to_show_delay_raises_no_doubt(points):
    bench, grid_hz = Bench(1), np.linspace(1e9, 20e9, points)
    thru, line = (swept(bench, name, frequency_hz=grid_hz) for name in ("thru", "line"))
    assert doubt(line, [thru]) is None


def test_a_disturbed_fixture_is_still_itself_but_a_device_is_not():
    bench = Bench(1)
    known = [swept(bench, "thru"), swept(bench, "line")]
    assert doubt(swept(bench, "dut", "thru"), known).kind == "unlike"
    bench.chip = True
    assert doubt(swept(bench, "thru"), known) is None
    assert doubt(swept(bench, "thru", frequency_hz=[11e9, 12e9]), known) is None


def test_a_reconnection_is_told_from_noise_and_drift():
    for seed in range(50):
        bench = Bench(seed, drift=1)
        first, second = (bench.measure(FREQUENCY_HZ) for _ in range(2))
        assert same_connection(first, second)
        assert not same_connection(second, swept(bench, "thru").sweep)


@pytest.mark.parametrize(
    ("pattern", "lengths_m"),
    [
        (
            "fr4-kit/line_{}mm.s2p",
            {"0_0": 0, "2_5": 2.5e-3, "10_0": 0.01, "15_0": 0.015, "50_0": 0.05},
        ),
        ("wafer-cpw/Cascade_line_{}u.s2p", {f"{um:04}": um * 1e-6 for um in (200, 450, 900, 5250)}),
        ("fr4-microstrip/MSL{}.s2p", {"100": 0.1, "200": 0.2}),
        ("stripline/pcb_stripline_{}mm.s2p", {"119": 0.119, "238": 0.238}),
    ],
)
def test_measured_kits_raise_no_doubt_until_two_standards_are_swapped(measured, pattern, lengths_m):
    sweeps = {name: read_sweep(measured / pattern.format(name)) for name in lengths_m}
    for one, two in itertools.permutations(lengths_m, 2):
        first, second = (Labelled(name, lengths_m[name], sweeps[name]) for name in (one, two))
        assert doubt(second, [first]) is None
        swapped = doubt(replace(second, sweep=first.sweep), [replace(first, sweep=second.sweep)])
        assert swapped is not None, (one, two)
