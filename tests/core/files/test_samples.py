"""One simulated line in the forms that people save, and published measurements."""

import numpy as np
import pytest
from skrf.io.touchstone import Touchstone

from halfwave.core.files import read_sweep
from halfwave.core.grids import align
from tests.core.files.forms import SAMPLES, F, S, assert_reads, assert_refused

REFUSALS = {
    "one-path.s2p": "reverse direction was not measured",
    "cut-short.s2p": r"last row \(line 22\) is cut short",
    "no-option-line.s2p": "no option line.*magnitude and angle.*line 1 ",
    "one-port.s2p": "one port only",
    "two-sweeps.s2p": "two different sweeps.*line 2 .*line 23",
}


@pytest.mark.parametrize("path", sorted((SAMPLES / "same").iterdir()), ids=lambda path: path.name)
def test_an_ordinary_file_gives_the_numbers_of_the_clean_one(path):
    assert_reads(path, atol=1e-6)


@pytest.mark.parametrize("name", sorted(path.name for path in (SAMPLES / "refused").iterdir()))
def test_a_refusal_names_the_file_and_the_cause(name):
    assert_refused(SAMPLES / "refused" / name, f"{name}: .*{REFUSALS[name]}")


def test_the_row_at_zero_hertz_is_set_aside():
    assert_reads(SAMPLES / "warned/dc-row.s2p", warning="0 Hz row (line 2) was set aside")


def test_scpi_not_a_number_spoils_only_its_own_point():
    s = S.copy()
    s[4] = np.nan
    assert_reads(SAMPLES / "warned/one-point-missing.s2p", F, s, warning="1.5 GHz (line 6)")


def test_single_precision_frequencies_match_the_thru():
    sweeps = [read_sweep(SAMPLES / name) for name in ("thru.s2p", "warned/float32-frequencies.s2p")]
    (_, line), (warning,) = align(sweeps)
    assert "within rounding" in warning
    np.testing.assert_array_equal(line.frequency_hz, F)
    np.testing.assert_array_equal(line.s, S)


def test_published_measurements_read_as_in_scikit_rf(measured):
    paths = sorted(measured.glob("*/*.s2p"))
    assert paths
    for path in paths:
        expected = Touchstone(path)
        sweep = assert_reads(path, expected.f, expected.s, atol=1e-15)
        assert sweep.reference_ohm == tuple(expected.z0[0].real)
