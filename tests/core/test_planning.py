import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from halfwave.core.analysis import LineStandard, analyze, analyze_kit
from halfwave.core.bands import phase_margin
from halfwave.core.cascade import Matrix
from halfwave.core.covering import covering_lengths
from halfwave.core.errors import InputError
from halfwave.core.planning import Conditions, RepeatabilityCurve, measured_conditions, plan_kit
from halfwave.core.planning._line_model import Launches, clearance
from halfwave.core.sensitivity import sensitivity
from halfwave.core.settings import AnalysisSettings
from halfwave.simulated_vna import Bench

C = 299_792_458.0
FREQUENCY_HZ = np.linspace(0.5e9, 10e9, 381)
TYPED = {"band_hz": (0.5e9, 10e9), "er_eff": 3.45, "repeatability": 0.03}


def connections(bench, standard, count):
    return [bench.connect(standard) or bench.measure(FREQUENCY_HZ) for _ in range(count)]


def build(lengths_m, *, seed, count=5, thru_m=0.0, settings=None, **bench_options):
    """Return the analysis of a kit on the bench, and its true γ."""
    names = {f"{length_m:g}": length_m for length_m in lengths_m}
    bench = Bench(seed, lengths_m={"thru": thru_m} | names, **bench_options)
    thru, *repeats = connections(bench, "thru", count)
    sweeps = {name: connections(bench, name, count) for name in names}
    analysis = analyze_kit(
        thru,
        [LineStandard(name, s[0], names[name], s[1:]) for name, s in sweeps.items()],
        thru_length_m=thru_m,
        repeat_thrus=repeats,
        settings=settings or AnalysisSettings(),
    )
    return analysis, bench.true_gamma(FREQUENCY_HZ)


@pytest.mark.parametrize("seed", range(3))
def test_a_planned_kit_stays_under_the_sensitivity_that_was_promised(seed):
    plan = plan_kit(Conditions(**TYPED, loss_tangent=0.002, loss_error_np=0), thru_length_m=0.002)
    declared = AnalysisSettings(repeatability=0.03)
    options = {"seed": seed, "count": 1, "slop": 1, "loss_tangent": 0.002, "settings": declared}
    options["er_eff"] = 3.45
    kit, _ = build(plan.lengths_m, thru_m=0.002, **options)
    unplanned, _ = build([0.025], **options)

    assert plan.feasible and len(plan.lengths_m) == 2
    assert kit.sensitivity.max() <= plan.peak_sensitivity < 2 < unplanned.sensitivity.max()
    for line in plan.lines:
        own = [band for band in kit.critical if band.line == f"{line.length_m:g}"]
        assert line.exceeds_alone == any(band.exceeded for band in own)
        if own:
            assert own[0].frequency_hz == pytest.approx(line.first_critical_hz, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_the_line_planned_for_a_worn_fixture_cures_it(seed):
    options = {"seed": seed, "slop": 2, "loss_tangent": 0.002}
    worn, truth = build([0.025], **options)
    by_threshold = {"reflection": None, "loss_error_np": 0}
    conditions = measured_conditions(worn.curves(), worn.summary(), **by_threshold)
    plan = plan_kit(conditions, existing_lengths_m=[0.025])
    cured, _ = build([0.025, *plan.lengths_m], **options)

    assert conditions.er_eff == pytest.approx(3.55, rel=0.05)
    assert plan.feasible and plan.message.startswith("Add a line of ")
    assert worn.sensitivity.max() == 100 and cured.sensitivity.max() <= plan.peak_sensitivity < 2
    assert all(band.quiet for band in cured.critical if band.exceeded)
    conditions = measured_conditions(worn.curves(), worn.summary())
    plan = plan_kit(conditions, existing_lengths_m=[0.025], max_lines=2)
    good, _ = build([0.025, *plan.lengths_m], **options)
    assert (worn.verdict.state, plan.feasible, good.verdict.state) == ("critical", True, "ok")
    before, after = (np.abs(a.alpha_np_per_m - truth.real).max() for a in (worn, cured))
    assert after < before / 2


def test_a_line_with_enough_loss_is_planned_and_the_bound_is_as_foretold():
    options = {"loss_tangent": 0.004, "er_eff": 3.45, "slop": 3, "wear": "contact"}
    short, _ = build([0.02], seed=0, **options)
    conditions = measured_conditions(short.curves(), short.summary())
    plan = plan_kit(conditions, existing_lengths_m=[0.02], max_length_m=0.5, max_lines=2)
    cured, _ = build([0.02, *plan.lengths_m], seed=1, **options)

    assert (short.verdict.state, plan.feasible, cured.verdict.state) == ("critical", True, "ok")
    assert 0.4 < cured.verdict.typical_error / np.median(plan.error_share) < 2
    cramped = plan_kit(conditions, existing_lengths_m=[0.02], max_length_m=0.03)
    assert not cramped.feasible and "too little loss" in cramped.message


def test_a_typed_plan_has_a_line_long_enough_to_show_its_loss():
    lossy, plain = (
        plan_kit(Conditions(**TYPED, loss_tangent=tangent)) for tangent in (0.004, None)
    )
    alpha = np.pi * 5e9 * np.sqrt(3.45) * 0.004 / C
    assert lossy.feasible and 0.2 * alpha * max(lossy.lengths_m) > 0.004 > 0.2 * alpha * 0.02
    assert plain.error_share is None and "No loss was given" in plain.warnings[-1]


def test_a_fixture_whose_delay_alone_scatters_needs_no_service():
    result, _ = build([0.025, 0.008], seed=0, wear="placement", slop=8, er_eff=3.45)
    pair, _ = build([0.025], seed=0, wear="placement", slop=8, er_eff=3.45)
    conditions = measured_conditions(pair.curves(), pair.summary())
    assert result.verdict.state == "ok" and result.sensitivity.max() > 2
    assert plan_kit(conditions, existing_lengths_m=[0.025, 0.008], max_lines=0).feasible


def test_the_line_that_a_band_suggests_is_good_there_by_itself():
    options, trusted = {"wear": "gap", "slop": 3, "er_eff": 3.45, "loss_tangent": 0.008}, []
    for seed in range(4):
        for band in build([0.025], seed=seed, **options)[0].critical:
            if not band.trusted:
                other, _ = build([band.suggested_length_m], seed=seed + 10, **options)
                inside = (band.low_hz <= FREQUENCY_HZ) & (band.high_hz >= FREQUENCY_HZ)
                trusted.append(other.trusted[inside].mean())
    assert len(trusted) >= 8 and np.mean(trusted) > 0.95


def test_a_kit_that_cannot_be_cured_fails_where_the_plan_said_and_nowhere_else():
    conditions = Conditions(**TYPED | {"repeatability": 0.12})
    plan = plan_kit(conditions, existing_lengths_m=[0.1], max_length_m=0.003)
    declared = AnalysisSettings(repeatability=0.12)
    options = {"er_eff": 3.45, "loss_tangent": 0, "settings": declared}
    kit, _ = build([0.1, *plan.lengths_m], seed=0, count=1, **options)

    assert not plan.feasible and plan.headroom < 1
    assert "cannot be kept under 2" in plan.message and "allow more or longer" in plan.message
    failed_hz = FREQUENCY_HZ[kit.sensitivity > 2]
    assert failed_hz.size
    assert all(any(low <= f <= high for low, high in plan.gaps_hz) for f in failed_hz)


@given(
    return_loss_db=st.floats(7, 40),
    launch_rad=st.floats(0, 2 * np.pi),
    loss_np=st.floats(0, 1),
    threshold=st.floats(1.6, 10),
)
def test_the_model_never_tolerates_more_than_the_exact_sensitivity_does(
    return_loss_db, launch_rad, loss_np, threshold
):
    x = loss_np + 1j * np.linspace(0.01, 2 * np.pi - 0.01, 200)
    reflected = 10 ** (-return_loss_db / 10)
    q = 1 - 2 * np.exp(1j * launch_rad) * reflected / (1 - reflected)
    cross = np.sinh(x) * np.sqrt(1 - q * q)
    t = Matrix(np.cosh(x) - q * np.sinh(x), cross, cross, np.cosh(x) + q * np.sinh(x))
    launches, clear = Launches(return_loss_db), clearance(loss_np, phase_margin(x.imag, x.imag))
    rho = launches.tolerated(clear, threshold)
    assert (sensitivity(t, 2 * rho) <= threshold * 1.001).all()
    assert launches.sensitivity(clear, rho) == pytest.approx(threshold)


@pytest.mark.parametrize(
    ("ratio", "count"), [(1.5, 1), (7.5, 1), (8.5, 2), (60, 2), (90, 3), (400, 3)]
)
def test_it_takes_no_more_lines_than_the_classical_eight_to_one_rule(ratio, count):
    band_hz = (40e9 / ratio, 40e9)
    plan = plan_kit(Conditions(band_hz=band_hz, er_eff=4, repeatability=0.01))
    beta = 2 * np.pi * np.geomspace(*band_hz, 20_000) * 2 / C
    best = np.abs(np.sin(np.outer(plan.lengths_m, beta))).max(axis=0)

    assert len(plan.lengths_m) <= count and not plan.low_phase_hz
    assert np.degrees(np.arcsin(best.min())) == pytest.approx(plan.phase_margin_deg, abs=0.3)
    assert plan.phase_margin_deg >= 20


def test_a_waveguide_gets_a_quarter_of_its_guide_wavelength():
    plan = plan_kit(Conditions(band_hz=(75e9, 110e9), er_eff=1, cutoff_hz=59e9, repeatability=0.01))
    low, high = 2 * np.pi * np.sqrt(np.array([75e9, 110e9]) ** 2 - 59e9**2) / C
    assert plan.lengths_m == pytest.approx([np.pi / (low + high)], rel=0.01)


def test_loss_lets_a_line_pass_its_critical_frequencies():
    def judged(**loss):
        conditions = Conditions(**TYPED | {"band_hz": (5e9, 10e9), "repeatability": 0.01}, **loss)
        return plan_kit(conditions, existing_lengths_m=[0.1], max_lines=0)

    assert not judged().feasible
    assert judged(loss_tangent=0.0145).message.startswith("The kit needs no further line")
    assert judged(loss_db_per_m=10, loss_frequency_hz=5e9).feasible
    assert not judged(loss_db_per_m=1000).feasible


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"repeatability": 0.4}, "Service the fixture first"),
        ({"return_loss_db": 3}, "launches with 3 dB of return loss"),
        ({"band_hz": (1e6, 1e9)}, "may pass the threshold from 1 MHz to"),
    ],
)
def test_it_says_why_a_kit_cannot_be_had(change, why):
    plan = plan_kit(Conditions(**TYPED | change), max_lines=2)
    assert not plan.feasible and why in plan.message
    json.dumps(plan.to_dict(), allow_nan=False)


def test_the_phase_margin_gives_way_at_the_foot_of_the_band():
    plan = plan_kit(Conditions(band_hz=(10e6, 1e9), er_eff=4, repeatability=0.005))
    assert plan.feasible and max(plan.lengths_m) <= 0.3
    assert plan.low_phase_hz[0] == pytest.approx((10e6, C / 2 / 0.3 / 18), rel=0.02)
    assert "de-embedding is less certain" in plan.warnings[0]


def test_a_plan_with_little_room_says_so():
    plan = plan_kit(Conditions(band_hz=(4e9, 6e9), er_eff=4, repeatability=0.2))
    assert plan.feasible and 1 < plan.headroom < 1.5 and "little room" in plan.warnings[0]


def test_a_repeatability_curve_grows_past_its_end():
    curve = RepeatabilityCurve(np.array([1e9, 2e9]), np.array([0.01, 0.03]))
    assert curve.at(np.array([0.5e9, 1.5e9, 4e9])) == pytest.approx([0.01, 0.02, 0.06])


def test_measured_conditions_say_what_was_not_measured():
    pair, _ = build([0.025], seed=0, count=1)
    conditions = measured_conditions(pair.curves(), pair.summary(), band_hz=(1e9, 20e9), er_eff=3)
    assert conditions.er_eff == 3
    assert "inferred" in conditions.notes[0] and "extrapolated" in conditions.notes[1]


@pytest.mark.parametrize(
    ("change", "kit", "message"),
    [
        ({"band_hz": (0, 1e9)}, {}, "0 Hz"),
        ({"band_hz": (2e9, 1e9)}, {}, "must rise"),
        ({"cutoff_hz": 1e9}, {}, "above the waveguide's cutoff"),
        ({"er_eff": float("nan")}, {}, "er_eff"),
        ({"loss_tangent": 0.01, "loss_db_per_m": 3}, {}, "not as both"),
        ({"loss_frequency_hz": 1e9}, {}, "no loss"),
        ({}, {"max_lines": 0}, "max_lines"),
        ({}, {"thru_length_m": 0.01, "existing_lengths_m": [0.01]}, "thru"),
        ({}, {"thru_length_m": 0.01, "max_length_m": 0.005}, "longest line allowed"),
    ],
)
def test_senseless_input_is_refused(change, kit, message):
    with pytest.raises(InputError, match=message):
        plan_kit(Conditions(**TYPED | change), **kit)


@given(
    orders=st.lists(st.integers(1, 60), min_size=1, max_size=12, unique=True),
    length_m=st.floats(1e-4, 1),
    rho=st.floats(0, 0.2),
)
def test_a_covering_line_is_clear_of_its_own_bands_across_the_one_it_covers(orders, length_m, rho):
    found = covering_lengths(
        orders=orders,
        lengths_m=[length_m] * len(orders),
        repeatabilities=[rho] * len(orders),
        threshold=2,
        thru_length_m=0.01,
    )
    for order, own_m in zip(orders, found, strict=True):
        degrees = (180 * order + np.linspace(-20, 20, 41)) * (own_m - 0.01) / length_m
        assert np.abs(np.sin(np.radians(degrees))).min() > np.sin(np.radians(20))


def test_one_line_covers_several_bands_and_none_a_hopeless_one():
    found = covering_lengths(
        orders=[1, 2, 3, 4],
        lengths_m=[0.024] * 4,
        repeatabilities=[0.02, 0.02, 0.02, 0.9],
        threshold=2,
    )
    assert found[:3] == [found[0]] * 3 and found[3] is None
    assert found[0] == pytest.approx(0.006, rel=0.02)


def test_an_implausible_analysis_gives_no_conditions():
    bench = Bench(0)
    (thru,), (line,) = connections(bench, "thru", 1), connections(bench, "line", 1)
    swapped = analyze(line, thru, 0.025)
    with pytest.raises(InputError, match="swapped"):
        measured_conditions(swapped.curves(), swapped.summary())


def test_the_band_at_0_hz_does_not_make_a_plan_fail():
    bench, sweeps = Bench(seed=4, slop=8), {"thru": [], "line": []}
    for standard in [*sweeps] * 5:
        bench.connect(standard)
        sweeps[standard].append(bench.measure(np.linspace(10e6, 10e9, 401)))
    (thru, *thrus), (line, *lines) = sweeps.values()
    worn = analyze(thru, line, 0.025, repeat_thrus=thrus, repeat_lines=lines)
    plan = plan_kit(measured_conditions(worn.curves(), worn.summary()), existing_lengths_m=[0.025])
    assert plan.feasible and not plan.gaps_hz
    assert plan.low_loss_hz[0][0] == 10e6
