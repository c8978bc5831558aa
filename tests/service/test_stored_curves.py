"""What is kept of an analysis's curves, and what comes back."""

import json
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra import numpy as arrays

from halfwave.core.analysis import AnalysisSettings, analyze
from halfwave.core.stored import current_curves, curves_to_store
from halfwave.service.store import blobs
from halfwave.simulated_vna import Bench
from tests.service.lab import is_estimate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def analysis(slop, connections=3, points=401, **settings):
    bench, sweeps = Bench(slop=slop), {"thru": [], "line": []}
    for standard in [*sweeps] * connections:
        bench.connect(standard)
        sweeps[standard].append(bench.measure(np.linspace(25e6, 10e9, points)))
    (thru, *thrus), (line, *lines) = sweeps.values()
    given = AnalysisSettings(**settings)
    return analyze(thru, line, 0.025, repeat_thrus=thrus, repeat_lines=lines, settings=given)


def stored(result):
    return blobs.pack(curves_to_store(result.curves()))


@pytest.mark.parametrize(
    "conditions",
    [
        {"slop": 0.1},
        {"slop": 2, "length_tolerance_m": 1e-5},
        {"slop": 2, "connections": 1},
        {"slop": 2, "connections": 1, "points": 1},
    ],
    ids=["healthy", "worn", "no repeats", "one point"],
)
def test_gamma_comes_back_exactly_and_no_bound_comes_back_smaller(conditions):
    result = analysis(**conditions)
    back = current_curves(blobs.decode(stored(result)))
    assert list(back) == list(result.curves())
    for name, curve in result.curves().items():
        assert back[name].dtype == curve.dtype
        if is_estimate(name):
            np.testing.assert_allclose(back[name], curve, rtol=1e-6, atol=0, err_msg=name)
            assert not (abs(back[name]) < abs(curve)).any(), name
        else:
            np.testing.assert_array_equal(back[name], curve, err_msg=name)


def test_gaps_extremes_and_a_declared_value_come_back():
    result = analysis(0.1, connections=1, points=5, repeatability=0.01)
    odd = np.array([np.nan, 0, 1e-300, 1e300, -0.1])
    result = replace(result, esf_beta_per_m=odd, flags=np.array([0, 1, 127, 128, 255]))
    back = current_curves(blobs.decode(stored(result)))
    np.testing.assert_allclose(back["esf_beta_per_m"], odd, rtol=1e-6)
    assert back["flags"].tolist() == [0, 1, 127, 128, 255]
    assert back["repeatability"].tolist() == [0.01] * 5


def test_an_analysis_takes_less_room_than_one_of_its_sweeps():
    assert len(stored(analysis(2, length_tolerance_m=1e-5))) < 401 * (8 + 4 * 16)


@given(arrays.arrays("f8", arrays.array_shapes(min_dims=2, max_dims=2, max_side=40)))
def test_packed_curves_come_back_bit_for_bit(values):
    back = blobs.decode(blobs.pack({str(n): curve for n, curve in enumerate(values)}))
    assert np.array(list(back.values())).tobytes() == values.tobytes()


@pytest.mark.parametrize(
    ("planes", "points", "body"),
    [
        ("cccccccc", 10**12, bytes(8)),
        ("cccccccc", -1, bytes(8)),
        ("cccccccc", 4, bytes(1)),
        ("ccccccc?", 4, bytes(7)),
        ("cccc", 4, bytes(4)),
        ("cccccccr", 4, bytes(9)),
        ("cccccccz", 4, bytes(7) + zlib.compress(bytes(3))),
        ("cccccccz", 4, bytes(7) + zlib.compress(bytes(10**6))),
    ],
    ids=range(8),
)
def test_packed_curves_that_do_not_match_their_header_are_refused(planes, points, body):
    header = json.dumps({"curves": ["a"], "points": points, "planes": planes})
    with pytest.raises(ValueError, match=r"curves|reshape"):
        blobs.decode(f"{header}\n".encode() + body)
