"""Bad input, and the shape of the result."""

import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from halfwave.core.analysis import AnalysisSettings, LineStandard, analyze, analyze_kit
from halfwave.core.errors import GridMismatchError, InputError
from halfwave.core.sweep import Sweep
from tests.core.synthetic import (
    GRID_HZ,
    LENGTH_M,
    changed,
    noisy,
    pair,
    says,
    standard,
    tem_gamma,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

THRU, LINE = pair()


def test_the_result_is_frozen_and_plain_json():
    analysis = analyze(THRU, changed(LINE, 7, np.nan), LENGTH_M + 0.001, thru_length_m=0.001)
    document = json.loads(json.dumps(analysis.to_dict(), allow_nan=False))
    assert document.keys() == analysis.curves().keys() | analysis.summary().keys()
    assert document["length_m"] == pytest.approx(LENGTH_M)
    assert (document["start_hz"], document["stop_hz"]) == (25e6, 10e9)
    assert document["alpha_np_per_m"][7] is document["implausible_reason"] is None
    assert set(document["alpha_u95_np_per_m"]) == {None}
    truth = tem_gamma(GRID_HZ)[99]
    assert analysis.gamma_per_m[99] == pytest.approx(truth)
    assert document["loss_db_per_m"][99] == pytest.approx(20 * np.log10(np.exp(truth.real)))
    assert document["er_eff"][99] == pytest.approx(3.45, rel=1e-3)
    assert (repr(document["flags"][7]), document["trusted"][7]) == ("1", False)
    for name, curve in analysis.curves().items():
        kind = {"flags": np.int64, "trusted": bool}.get(name, float)
        assert (curve.dtype, curve.shape, curve.flags.writeable) == (kind, GRID_HZ.shape, False)
    with pytest.raises(dataclasses.FrozenInstanceError):
        analysis.plausible = False


@pytest.mark.parametrize(
    ("line", "lengths_m", "cause"),
    [
        (THRU, (LENGTH_M, 0), "the same sweep"),
        (Sweep(GRID_HZ, THRU.s * (1 + 1e-7)), (LENGTH_M, 0), "the same sweep"),
        (LINE, (0.01, 0.01), "longer than the thru"),
        (LINE, (-0.01, 0.02), "negative only against a thru of length 0"),
        (LINE, (np.nan, 0), "length of the line"),
        (LINE, ("25mm", 0), "length of the line"),
        (LINE, (LENGTH_M, -1), "length of the thru"),
        (changed(LINE, np.s_[:, 1, 0], 0), (LENGTH_M, 0), "non-zero S21"),
        (changed(LINE, np.s_[:, 0, 1], 0), (LENGTH_M, 0), "one-path"),
        ("line.s2p", (LENGTH_M, 0), "Expected a Sweep"),
    ],
)
def test_input_that_can_give_no_result_is_refused(line, lengths_m, cause):
    with pytest.raises(InputError, match=cause):
        analyze(THRU, line, lengths_m[0], thru_length_m=lengths_m[1])


def test_grids_that_do_not_match_are_refused_unless_interpolation_is_asked_for():
    other_hz = np.linspace(20e6, 10.01e9, 777)
    thru, line = (
        standard(f, x) for f, x in ((GRID_HZ, 0), (other_hz, tem_gamma(other_hz) * 0.025))
    )
    with pytest.raises(GridMismatchError, match="do not match"):
        analyze(thru, line, LENGTH_M)
    found = analyze(thru, line, LENGTH_M, settings=AnalysisSettings(interpolate=True))
    np.testing.assert_allclose(found.gamma_per_m, tem_gamma(GRID_HZ), rtol=5e-3)
    assert says(found, "interpolated")


@pytest.mark.parametrize(
    ("given", "cause"),
    [({"band_hz": (11e9, 12e9)}, "holds no point"), ({"cutoff_hz": 59e9}, "below the cutoff")],
)
def test_settings_that_leave_no_point_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        analyze(THRU, LINE, LENGTH_M, settings=AnalysisSettings(**given))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("threshold", 1),
        ("threshold", 100),
        ("threshold", None),
        ("repeatability", -0.1),
        ("repeatability", 3),
        ("repeatability", True),
        ("band_hz", (2e9, 1e9)),
        ("band_hz", 1e9),
        ("er_eff", 0),
        ("cutoff_hz", np.inf),
        ("glitch_share", np.nan),
        ("length_tolerance_m", -1e-6),
        ("interpolate", "no"),
    ],
)
def test_a_senseless_setting_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        AnalysisSettings(**{name: value})


@pytest.mark.parametrize("er_eff", [None, 3.4])
@pytest.mark.parametrize("points", [slice(None), slice(None, None, 25), slice(250, None)])
@pytest.mark.parametrize(
    ("sweeps", "length_m", "words"),
    [
        ((LINE, THRU), LENGTH_M, "swapped"),
        ((THRU, LINE), 25.0, "their unit"),
        ((THRU, LINE), 0.25, "their unit"),
        ((THRU, LINE), 0.0025, "their unit"),
        ((THRU, LINE), 25e-6, "their unit"),
        ((THRU, noisy(THRU, 1e-3, 0)), LENGTH_M, "look like one standard"),
        ((THRU, noisy(changed(LINE, np.s_[:], np.eye(2)), 1e-4, 0)), LENGTH_M, "can be trusted"),
    ],
)
def test_a_result_that_cannot_be_real_says_why(sweeps, length_m, words, points, er_eff):
    thru, line = (sweep.select(points) for sweep in sweeps)
    analysis = analyze(thru, line, length_m, settings=AnalysisSettings(er_eff=er_eff))
    assert not analysis.plausible
    assert words in analysis.implausible_reason
    json.dumps(analysis.to_dict(), allow_nan=False)


def test_a_slow_wave_line_passes_once_its_permittivity_is_stated():
    sweeps = pair(gamma=tem_gamma(GRID_HZ, er_eff=150), length_m=0.005)
    assert not analyze(*sweeps, 0.005).plausible
    assert analyze(*sweeps, 0.005, settings=AnalysisSettings(er_eff=140)).plausible


def test_what_a_file_reader_assumed_reaches_the_user():
    line = dataclasses.replace(LINE, warnings=("No unit was given.",))
    assert says(analyze(THRU, line, LENGTH_M), "The line: No unit was given.")


def test_a_band_with_mostly_bad_points_is_not_cleared():
    analysis = analyze(THRU, changed(LINE, np.s_[118:140], np.nan), LENGTH_M)
    assert [band.exceeded for band in analysis.critical] == [None, False, False]
    assert says(analysis, "to judge it")


@settings(max_examples=150)
@given(
    seed=st.integers(0, 10**6),
    points=st.sampled_from([1, 2, 3, 4, 7, 9, 30]),
    span_hz=st.sampled_from([1e3, 1e9, 1e11]),
    start_hz=st.sampled_from([0, 1e6, 5e9]),
    noise=st.sampled_from([0, 1e-3, 1]),
    junk=st.lists(st.sampled_from([0, np.nan, np.inf, 1e300, 1e-300, -1]), max_size=5),
    er_eff=st.sampled_from([None, 0.5, 3]),
    cutoff_hz=st.sampled_from([None, 0, 4e8]),
    repeats=st.integers(0, 2),
    as_kit=st.booleans(),
)
def test_any_data_gives_a_well_formed_result_or_a_plain_refusal(
    seed, points, span_hz, start_hz, noise, junk, er_eff, cutoff_hz, repeats, as_kit
):
    rng = np.random.default_rng(seed)
    frequency_hz = start_hz + np.linspace(0, span_hz, points) + (points == 1)

    def sweep(length_m):
        made = noisy(standard(frequency_hz, tem_gamma(frequency_hz) * length_m), noise, rng)
        for value in junk:
            made = changed(made, (rng.integers(points), *rng.integers(2, size=2)), value)
        return made

    options = {
        "repeat_thrus": [sweep(0) for _ in range(repeats)],
        "settings": AnalysisSettings(er_eff=er_eff, cutoff_hz=cutoff_hz),
    }
    lines = [LineStandard(str(length_m), sweep(length_m), length_m) for length_m in (0.01, 0.025)]
    try:
        analysis = analyze_kit(sweep(0), lines if as_kit else lines[:1], **options)
    except InputError:
        return
    json.dumps(analysis.to_dict(), allow_nan=False)
    assert analysis.plausible or analysis.implausible_reason
    assert (analysis.flags[np.isnan(analysis.alpha_np_per_m)] > 0).all()
    for band in analysis.critical:
        assert (band.exceeded is None) == (band.peak_sensitivity is None) == (band.budget is None)
