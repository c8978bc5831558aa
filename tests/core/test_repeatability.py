"""Where ρ comes from, and which repeats count."""

import numpy as np
import pytest

from halfwave.core.analysis import AnalysisSettings, analyze
from halfwave.core.flags import PointFlag
from halfwave.core.repeatability import measured_repeatability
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
THRU_ERRORS = np.array([0, 0.002, -0.001j, 0.003 + 0.001j])
LINE_ERRORS = np.array([0, 0.004j])
THRUS = [standard(GRID_HZ, 0, outer=delta) for delta in THRU_ERRORS[1:]]
LINES = [pair(outer=delta)[1] for delta in LINE_ERRORS[1:]]


def rho_of(*groups):
    squares = sum(np.var(group) * len(group) for group in groups)
    return 2 * np.sqrt(2) * np.sqrt(squares / sum(len(group) - 1 for group in groups))


def test_measured_repeatability_pools_both_standards_and_outranks_a_declared_one():
    settings = AnalysisSettings(repeatability=0.5)
    found = analyze(THRU, LINE, LENGTH_M, repeat_thrus=THRUS, repeat_lines=LINES, settings=settings)
    expected = rho_of(THRU_ERRORS, LINE_ERRORS)
    np.testing.assert_allclose(found.repeatability, expected)
    np.testing.assert_allclose(measured_repeatability([THRU, *THRUS], [LINE, *LINES]), expected)
    assert (found.repeatability_source, found.thru_connections, found.line_connections) == (
        ("measured", 4, 2)
    )
    assert says(found, "declared repeatability was not used")


def test_only_the_newest_ten_connections_count():
    errors = 0.001 * np.arange(14) * (-1) ** np.arange(14)
    repeats = [standard(GRID_HZ, 0, outer=delta) for delta in errors[1:]]
    found = analyze(THRU, LINE, LENGTH_M, repeat_thrus=repeats)
    assert found.thru_connections == 10
    np.testing.assert_allclose(found.repeatability, rho_of(errors[:10]))


def test_a_drifted_pair_can_be_kept_out_of_repeatability():
    drifted = standard(GRID_HZ, 0, outer=0.02j)
    repeats = {"repeat_thrus": [THRU, *THRUS], "repeat_lines": [LINE]}
    found = analyze(drifted, LINE, LENGTH_M, count_pair=False, **repeats)
    np.testing.assert_allclose(found.repeatability, rho_of(THRU_ERRORS))
    assert (found.thru_connections, found.line_connections, found.warnings) == (4, 1, ())
    assert analyze(THRU, LINE, LENGTH_M, count_pair=False).repeatability_source == "inferred"


@pytest.mark.parametrize(
    ("repeat", "words"),
    [
        (THRU, "same data"),
        (THRUS[0], "same data"),
        (Sweep(GRID_HZ * (1 + 1e-13), THRUS[0].s * (1 + 1e-8)), "same data"),
        (LINES[0], "another standard"),
        (standard(GRID_HZ + 7e6, 0), "grids do not match"),
        (changed(THRU, np.s_[:, 0, 1], 0), "no transmission"),
        (changed(THRU, np.s_[:], np.nan), "no transmission"),
        (Sweep(GRID_HZ, THRUS[0].s * 0.01), "like a reflect"),
        (
            standard(GRID_HZ, 3.3 * LENGTH_M * tem_gamma(GRID_HZ)),
            "nothing like the other connections",
        ),
    ],
)
def test_an_unusable_repeat_is_set_aside(repeat, words):
    found = analyze(THRU, LINE, LENGTH_M, repeat_thrus=[*THRUS, repeat])
    np.testing.assert_allclose(found.repeatability, rho_of(THRU_ERRORS))
    (warning,) = found.warnings
    assert warning.startswith("Set aside repeat 4 of the thru")
    assert words in warning


def test_a_fixture_that_is_never_alike_is_not_made_to_look_better():
    wild = [Sweep(GRID_HZ, THRU.s * np.exp(1j * turn)) for turn in (0.3, -0.4, 0.9)]
    found = analyze(THRU, LINE, LENGTH_M, repeat_thrus=wild)
    assert found.thru_connections == 4
    assert all(band.exceeded for band in found.critical)
    assert says(found, "Repeat 3 of the thru differs from the analysed sweep by over half")


def test_a_repeat_counts_only_where_it_has_values():
    partial = changed(THRUS[-1], 5, np.nan).select(slice(200))
    found = analyze(THRU, LINE, LENGTH_M, repeat_thrus=[*THRUS[:-1], partial])
    has_it = (np.arange(GRID_HZ.size) < 200) & (np.arange(GRID_HZ.size) != 5)
    expected = np.where(has_it, rho_of(THRU_ERRORS), rho_of(THRU_ERRORS[:-1]))
    np.testing.assert_allclose(found.repeatability, expected)
    assert np.isfinite(found.alpha_u95_np_per_m).all()
    assert says(found, "counts only at 200 points")


def test_one_spike_in_a_repeat_raises_no_alert():
    spiked = changed(THRUS[0], 128, THRUS[0].s[128] * 1.5)
    found = analyze(THRU, LINE, LENGTH_M, repeat_thrus=[spiked, *THRUS[1:]])
    assert not any(band.exceeded for band in found.critical)
    assert np.flatnonzero(found.flags).tolist() == [128]
    assert found.flags[128] == PointFlag.BAD_REPEAT


def test_sweeps_of_one_connection_are_pointed_out():
    first, *rest = (noisy(THRU, 1e-4, seed) for seed in range(4))
    assert says(analyze(first, LINE, LENGTH_M, repeat_thrus=rest), "no more than noise")
    reconnected = [noisy(sweep, 1e-4, seed + 9) for seed, sweep in enumerate(THRUS)]
    assert not says(analyze(first, LINE, LENGTH_M, repeat_thrus=reconnected), "noise")


def test_a_single_reconnection_is_called_rough():
    assert says(analyze(THRU, LINE, LENGTH_M, repeat_lines=LINES), "only 1 reconnection")


def test_inferred_repeatability_grows_with_the_error_that_the_pair_shows():
    clean, slight, worn = (
        analyze(*pair(gamma=tem_gamma(GRID_HZ), shunt=shunt), LENGTH_M) for shunt in (0, 0.02, 0.3)
    )
    assert clean.repeatability_source == "inferred"
    assert says(clean, "inferred from these sweeps alone")
    assert clean.repeatability.max() < 1e-3
    assert (10 * slight.repeatability < worn.repeatability).all()
    assert [any(b.exceeded for b in a.critical) for a in (clean, slight, worn)] == [0, 0, 1]
