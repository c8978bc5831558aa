import csv
import io
import json

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from skrf.io.touchstone import Touchstone

from halfwave.core.files import read_sweep, write_csv, write_npz, write_touchstone
from halfwave.core.sweep import Sweep, SwitchTerms
from tests.core.files.forms import F, S, random_s

CURVES = {"frequency_hz": F[:3], "alpha_np_per_m": np.array([-0.1, np.nan, 1 / 3])}


def in_scikit_rf(data):
    stream = io.StringIO(data.decode("ascii"), newline=None)
    stream.name = "sweep.s2p"
    return Touchstone(stream)


@given(
    seed=st.integers(0, 2**32),
    ohm=st.sampled_from([(50, 50), (1 / 3, 1 / 3), (50, 75.5)]),
    comment=st.text(),
)
@example(0, (50, 50), "a\r# GHz Z MA R 1\n1 2 3 4 5 6 7 8 9\u2028[End]\0")
@example(0, (50, 50), "Gamma 1 2\nPort Impedance 1 0 1 0\nPort[9] = x\nTerminal data exported")
@example(0, (50, 50), "Touchstone file exported from HFSS\nfreq S11 S12 S21 S22\n" + "x" * 70_000)
def test_touchstone_reads_back_exactly_whatever_its_comments(seed, ohm, comment):
    sweep = Sweep(F * np.pi, random_s(seed) / 10.0 ** (seed % 5), ohm)
    data = write_touchstone(sweep, comments=[comment])
    theirs, ours = in_scikit_rf(data), read_sweep(data)
    assert Sweep(theirs.f, theirs.s).checksum() == ours.checksum() == sweep.checksum()
    assert tuple(theirs.z0[0]) == ours.reference_ohm == ohm
    assert theirs.gamma is None
    assert ours.warnings == ()


def test_a_missing_point_stays_missing():
    s = S.copy()
    s[3] = np.nan
    data = write_touchstone(Sweep(F, s))
    np.testing.assert_array_equal(in_scikit_rf(data).s, s)
    np.testing.assert_array_equal(read_sweep(data).s, s)


def test_raw_data_is_written_with_its_switch_terms_taken_out():
    raw = Sweep(F, S, switch_terms=SwitchTerms(S[:, 0, 0], S[:, 1, 1]))
    data = write_touchstone(raw)
    np.testing.assert_array_equal(in_scikit_rf(data).s, raw.corrected().s)
    assert b"Switch terms have been taken out" in data


def test_csv_keeps_every_digit_and_leaves_missing_cells_empty():
    data = write_csv(CURVES, ["fixture A"])
    table = np.genfromtxt(io.BytesIO(data), delimiter=",", names=True, skip_header=1)
    for name, values in CURVES.items():
        np.testing.assert_array_equal(table[name], values)
    assert data.splitlines()[3].endswith(b",")


@pytest.mark.parametrize("delimiter", ",;\t")
@given(st.text(alphabet="=+-@,;\t\r\n\"' a1", min_size=1))
def test_no_csv_cell_can_become_a_formula(delimiter, text):
    data = write_csv({text: F[:1]}, [text]).decode()
    cells = [cell for row in csv.reader(io.StringIO(data), delimiter=delimiter) for cell in row]
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in cells)
    assert data.count("\n") == 3


def test_npz_loads_without_pickles():
    summary = {"critical": [{"order": 1, "budget": None}], "warnings": ["γ"]}
    archive = np.load(io.BytesIO(write_npz(CURVES, summary)), allow_pickle=False)
    np.testing.assert_array_equal(archive["alpha_np_per_m"], CURVES["alpha_np_per_m"])
    assert json.loads(archive["summary"].item()) == summary
