import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from halfwave.core.errors import GridMismatchError
from halfwave.core.grids import align
from halfwave.core.sweep import Sweep, SwitchTerms

GRID = np.linspace(0.1e9, 10.1e9, 201)


def line(frequency_hz, ohm=(50, 50), *, raw=False, delay_s=3e-9):
    """A lossy line that turns 54° from one point of GRID to the next."""
    through = np.exp(-frequency_hz * (2e-11 + 2j * np.pi * delay_s))
    s = np.array([[0.1 * through, 0.9 * through], [through, 0.05 + 0 * through]]).transpose(2, 0, 1)
    terms = SwitchTerms(0.2 * through, 0.1j + 0 * through) if raw else None
    return Sweep(frequency_hz, s, ohm, terms)


def test_equal_grids_pass_untouched():
    sweeps = [line(GRID), line(GRID, raw=True)]
    assert align(sweeps) == (sweeps, [])


@pytest.mark.parametrize("grid", [GRID + 1234.5, np.geomspace(3e5, 6.7e10, 1601)])
@pytest.mark.parametrize(
    "rounded", [np.float32, lambda f: float(f"{f:.6g}"), lambda f: round(f, -3), round]
)
def test_grids_that_are_equal_within_rounding_are_one_grid(grid, rounded):
    other = Sweep([rounded(f) for f in grid], line(grid).s)
    (_, moved), (warning,) = align([line(grid), other], names=["the thru", "the line"])
    assert moved.checksum() == line(grid).checksum()
    assert "the line were matched to those of the thru within rounding" in warning


@given(st.integers(0, 60), st.integers(120, 201), st.integers(1, 4))
def test_overlapping_grids_keep_the_points_that_all_share(start, stop, stride):
    grids = [GRID[:190], GRID[start:stop:stride], GRID[3:]]
    sweeps, warnings = align([line(grid, raw=True) for grid in grids])
    expected = line(np.intersect1d(np.intersect1d(*grids[:2]), grids[2]), raw=True)
    for sweep in sweeps:
        np.testing.assert_array_equal(sweep.frequency_hz, expected.frequency_hz)
        np.testing.assert_allclose(sweep.corrected().s, expected.corrected().s, atol=1e-15)
    assert "Only the shared points" in warnings[0]


@pytest.mark.parametrize(
    "other", [GRID + 1e6, GRID + 20e9, np.linspace(0.1e9, 10.1e9, 256), GRID * 1e-3]
)
def test_grids_that_share_too_little_are_both_described(other):
    with pytest.raises(
        GridMismatchError, match=r"201 points from 100 MHz to 10\.1 GHz.*points from"
    ):
        align([line(GRID), line(other)])


def test_neighbours_in_a_narrow_sweep_are_not_taken_for_rounding():
    narrow = 10e9 + 100.0 * np.arange(50)
    (first, second), _ = align([line(narrow), line(narrow + 300)])
    np.testing.assert_array_equal(first.frequency_hz, narrow[3:])
    np.testing.assert_allclose(second.s, first.s, atol=1e-15)


def test_three_grids_need_points_that_all_of_them_hold():
    with pytest.raises(GridMismatchError, match="only 0 points are in all"):
        align([line(GRID), line(GRID[:100]), line(GRID[100:])])


def test_interpolation_follows_a_turning_phase_and_never_extrapolates():
    other = line(np.linspace(1.01e9, 12e9, 333), raw=True)
    (first, moved), (warning,) = align([line(GRID), other], interpolate=True)
    np.testing.assert_array_equal(first.frequency_hz, GRID[GRID > 1.01e9])
    truth = line(first.frequency_hz, raw=True).corrected()
    np.testing.assert_allclose(moved.corrected().s, truth.s, atol=2e-3)
    assert "interpolated" in warning
    (_, smooth), _ = align([line(GRID), line(other.frequency_hz)], interpolate=True)
    np.testing.assert_allclose(smooth.s, line(first.frequency_hz).s, atol=1e-9)


def test_interpolation_does_not_bridge_a_missing_point():
    s = line(GRID).s.copy()
    s[50] = np.nan
    (_, moved), _ = align([line(GRID + 1e7), Sweep(GRID, s)], interpolate=True)
    assert np.flatnonzero(np.isnan(moved.s21)).tolist() == [49, 50]


def test_a_sweep_too_coarse_to_interpolate_is_refused():
    with pytest.raises(GridMismatchError, match="too coarse"):
        align([line(GRID + 1e7), line(GRID[::3])], interpolate=True)


@pytest.mark.parametrize("raw", [False, True])
def test_another_reference_is_renormalised_as_in_scikit_rf(raw):
    other = line(GRID, (75, 28), raw=raw)
    (_, moved), (warning,) = align([line(GRID, (50, 60)), other])
    expected = other.to_network()
    expected.renormalize(np.tile([50, 60], (201, 1)))
    np.testing.assert_allclose(moved.corrected().s, expected.s, atol=1e-12)
    assert moved.reference_ohm == (50, 60)
    assert "renormalised to 50 Ω and 60 Ω" in warning
