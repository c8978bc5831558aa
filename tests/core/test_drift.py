from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks import drift as benchmark
from halfwave.core.drift import Chart, Reference, _student
from halfwave.core.errors import GridMismatchError, InputError
from halfwave.simulated_vna import Bench

FREQUENCY_HZ = np.linspace(0.05e9, 10e9, 801)
SWEEP = Bench(seed=1).measure(FREQUENCY_HZ)


def noise(count, size=1e-5, seed=0):
    return list(np.random.default_rng(seed).normal(0, size, (count, 16)).view(complex))


def shares(chart):
    return {reading.watch: reading.share for reading in chart.levels().readings(3.5, 0.005)}


def after(chart, deltas, reconnected):
    """Return the chart after `deltas`, and the largest share of a limit on the way."""
    worst = 0
    for delta in deltas:
        chart = chart.after(delta, reconnected=reconnected)
        worst = max(worst, 0, *shares(chart).values())
    return chart, worst


@given(loss=st.floats(-1, 1), phase=st.floats(-1.5, 1.5))
def test_a_known_error_is_found_in_every_segment(loss, phase):
    s = SWEEP.s * np.exp(-complex(loss, phase))
    s[::9] = np.nan
    found = Reference.of(SWEEP, (1e9, 9e9)).delta(replace(SWEEP, s=s))
    assert found == pytest.approx([complex(loss, phase)] * 8, abs=1e-12)


def test_switch_terms_are_taken_out_and_a_finer_grid_will_do():
    bench = Bench(seed=1, noise=0)
    raw = bench.measure(FREQUENCY_HZ, raw=True)
    reference = Reference.of(raw.select(slice(None, None, 2)).corrected())
    assert np.abs(reference.delta(raw)).max() < 1e-12


def test_what_cannot_be_compared_is_refused():
    reference = Reference.of(SWEEP)
    for other in (SWEEP.select(slice(500)), replace(SWEEP, frequency_hz=FREQUENCY_HZ + 5e6)):
        with pytest.raises(GridMismatchError, match="lacks too many"):
            reference.delta(other)
    with pytest.raises(InputError, match="no transmission"):
        reference.delta(replace(SWEEP, s=SWEEP.s * 0))
    with pytest.raises(InputError, match="no transmission"):
        Reference.of(SWEEP, (20e9, 30e9))


def test_limits_widen_as_students_t_does():
    assert _student(3.5, 12) == pytest.approx(stats.t.isf(stats.norm.sf(3.5), 12))
    assert _student(4, 3) == pytest.approx(32.6, abs=0.05)


def test_one_spoilt_sweep_and_one_bad_connection_are_not_drift():
    held = Chart.of([noise(10)])
    assert after(held, [noise(1)[0] + 0.5, *noise(10)], False)[1] < 0.1
    reconnected = Chart.of([[delta] for delta in noise(10, 1e-3)])
    assert after(reconnected, [noise(1)[0] + 0.5, *noise(30, 1e-3, seed=1)], True)[1] < 1


def test_a_connection_that_stays_far_off_is_drift():
    chart = Chart.of([[delta] for delta in noise(10, 1e-3)])
    chart = chart.after(noise(1)[0] + 0.1, reconnected=True)
    chart, _ = after(chart, [delta + 0.1 for delta in noise(3)], False)
    assert shares(chart)["seated"] > 1


def test_reconnecting_is_a_cure_only_if_the_error_is_gone():
    chart, worst = after(Chart.of([noise(10)]), [delta + 0.1 for delta in noise(10)], False)
    assert worst > 1
    assert chart.after(noise(1, 1e-3)[0], reconnected=True).is_back(3.5, 0.005)
    assert not chart.after(noise(1, 1e-3)[0] + 0.1, reconnected=True).is_back(3.5, 0.005)


def test_a_chosen_baseline_makes_its_own_daily_swing_ordinary():
    phase = np.linspace(0, 6 * np.pi, 1200)
    days = [delta + 0.006j * np.sin(at) for delta, at in zip(noise(1200), phase, strict=True)]
    assert after(Chart.of([days[:400]]), days[400:], False)[1] > 1
    assert after(Chart.of([days[:400]], vouched=True), days[400:], False)[1] < 0.6


@pytest.mark.parametrize("case", benchmark.HEALTHY, ids=lambda case: case.name)
def test_a_healthy_bench_raises_no_alarm(case):
    assert benchmark.false_alarms(case, range(2), sweeps=80) == (0, 0)


@pytest.mark.parametrize("case", benchmark.CHANGED, ids=lambda case: case.name)
def test_a_change_is_found_soon(case):
    assert max(benchmark.delays(case, range(2))) <= 15
