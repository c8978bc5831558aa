"""One simulated line in the forms that people save, and published measurements."""

import numpy as np
import pytest
from skrf.io.touchstone import Touchstone

import halfwave
from halfwave.core.errors import InputError
from halfwave.core.files import read_sweep
from halfwave.core.grids import align
from tests.core.files.forms import SAMPLES, F, S, assert_reads

REFUSALS = {
    "one-path.s2p": "reverse direction was not measured",
    "cut-short.s2p": r"last row \(line 22\) is cut short",
    "no-option-line.s2p": "no option line.*magnitude and angle.*line 1 ",
    "one-port.s2p": "one port only",
    "two-sweeps.s2p": "two different sweeps.*line 2 .*line 23",
    "five-columns.s1p": "reverse direction was not measured",
    "noise-reverse.line.s2p": "reverse direction was not measured: S12 and S22 hold only noise",
    "rounded-frequency.s2p": "too few digits.*line 2",
}
# These are sound files, which only the other standard shows to be wrong.
REFUSED_PAIRS = {
    "conjugate.line.s2p": "phase rises with frequency, as in the physicists' convention",
    "half-turn.s2p": "transmission has the opposite sign",
}
DOUBTS = {
    "copied-reverse.line.s2p": ("unmeasured_reverse", "S12 and S22 look unmeasured"),
    "flat-loss.s2p": ("flat_loss", "flat part of about 5.9 dB"),
    "gated.line.s2p": ("time_gate", "edges of the band"),
}


def analysed(line, **options):
    own = line.with_name(line.name.replace(".line.", ".thru."))
    return halfwave.analyze(own if own != line else SAMPLES / "thru.s2p", line, "25mm", **options)


def lines_in(folder):
    return sorted(path.name for path in (SAMPLES / folder).iterdir() if ".thru." not in path.name)


@pytest.fixture(scope="module")
def clean():
    return analysed(SAMPLES / "line.s2p")


@pytest.mark.parametrize("path", sorted((SAMPLES / "same").iterdir()), ids=lambda path: path.name)
def test_an_ordinary_file_gives_the_numbers_of_the_clean_one(path):
    warning = "dB was assumed" if path.stem == "magnitude-in-db" else None
    sweep = assert_reads(path, atol=1e-6, warning=warning)
    assert sweep.reference_ohm == ((75, 75) if path.stem == "stated-reference" else (50, 50))


@pytest.mark.parametrize("name", lines_in("refused"))
def test_a_refusal_names_the_file_and_the_cause(name):
    cause = REFUSED_PAIRS.get(name) or f"{name.partition('.')[0]}.*: .*{REFUSALS[name]}"
    with pytest.raises(InputError, match=cause):
        analysed(SAMPLES / "refused" / name)


@pytest.mark.parametrize("name", lines_in("doubted"))
def test_what_is_no_measurement_is_named_and_its_spoilt_points_distrusted(name, clean):
    result, (code, words) = analysed(SAMPLES / "doubted" / name), DOUBTS[name]
    (note,) = [note for note in result.warnings if getattr(note, "code", None) == code]
    spoilt = np.abs(result.alpha_np_per_m / clean.alpha_np_per_m - 1) > 0.1
    assert words in note and spoilt.any() and note.distrusts(F)[spoilt].all()
    assert not result.trusted[spoilt].any() and result.verdict.state != "ok"
    assert result.verdict.cause == code and note in result.verdict.summary
    assert code == "flat_loss" or note.distrusts(F).mean() < 0.5


@pytest.mark.parametrize("name", lines_in("warned"))
def test_a_warned_file_gives_the_same_gamma_at_its_sound_points(name, clean):
    result = analysed(SAMPLES / "warned" / name)
    sound = np.isfinite(result.alpha_np_per_m)
    assert sound.sum() >= 20 and len(result.warnings) > len(clean.warnings)
    np.testing.assert_allclose(result.alpha_np_per_m[sound], clean.alpha_np_per_m[sound])


def test_the_pair_has_the_lines_gamma_and_one_leg_draws_a_warning(clean):
    line = SAMPLES / "pairs/coupled-pair.line.s4p"
    result = analysed(line, mode="differential")
    np.testing.assert_allclose(result.alpha_np_per_m, clean.alpha_np_per_m, rtol=1e-5)
    np.testing.assert_allclose(result.beta_rad_per_m, clean.beta_rad_per_m, rtol=1e-6)
    assert "1,3:2,4" in " ".join(result.warnings) and "convert" not in " ".join(result.warnings)
    leg = analysed(line, ports=(1, 2))
    assert "couples to the other ports" in " ".join(leg.warnings) and not leg.trusted[-1]
    with pytest.raises(InputError, match=r"--mode differential.*--ports 1,2"):
        analysed(line)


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
