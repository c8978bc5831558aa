import numpy as np
import pytest

from halfwave.core.errors import InputError
from halfwave.core.quality import grade_sweep
from halfwave.core.sweep import Sweep
from halfwave.simulated_vna import Bench

pytestmark = pytest.mark.filterwarnings("error")
FREQUENCY_HZ = np.linspace(1e9, 10e9, 10)


def line(s21_at_3_ghz):
    s = np.tile([[0, 0.9], [0.9, 0]], (10, 1, 1)).astype(complex)
    s[2, 1, 0] = s21_at_3_ghz
    return Sweep(FREQUENCY_HZ, s)


def test_one_point_with_gain_costs_what_the_standard_says():
    quality = grade_sweep(line(1.05))
    assert quality.passivity.percent == pytest.approx(100 * (1 - 0.04999 / 0.1 / 10))
    assert quality.reciprocity.percent == pytest.approx(100 * (1 - 0.149999 / 0.1 / 10))
    assert quality.passivity.grade == quality.reciprocity.grade == "inconclusive"
    assert (quality.passivity.worst, quality.reciprocity.worst) == pytest.approx((1.05, 0.15))
    assert quality.passivity.worst_frequency_hz == 3e9


def test_a_missing_value_is_left_out_and_said_to_be():
    quality = grade_sweep(line(np.nan))
    assert quality.passivity.grade == quality.reciprocity.grade == "good"
    assert quality.points == 9 and "1 of 10" in quality.warnings[0]
    with pytest.raises(InputError, match="cannot be graded"):
        grade_sweep(line(np.nan).select(slice(2, 3)))


def test_a_single_point_can_be_graded():
    assert grade_sweep(line(2).select(slice(2, 3))).passivity.grade == "poor"


def test_raw_data_is_said_to_be_raw():
    assert "it is raw" in grade_sweep(Bench().measure(FREQUENCY_HZ, raw=True)).warnings[0]
