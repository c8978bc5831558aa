import io
import json
from dataclasses import replace

import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st

from halfwave.core import deembedding
from halfwave.core.analysis import AnalysisSettings, LineStandard
from halfwave.core.deembedding import TrlOptions, calibrate
from halfwave.core.errors import GridMismatchError, InputError, LimitError
from halfwave.core.files import read_sweep, read_switch_terms
from halfwave.core.sweep import Sweep
from halfwave.simulated_vna import Bench

pytestmark = pytest.mark.filterwarnings("error")

C = 299_792_458.0
FREQUENCY_HZ = np.linspace(0.1e9, 10e9, 100)
FR4_M = {"line_2_5mm": 2.5e-3, "line_10_0mm": 10e-3, "line_15_0mm": 15e-3, "line_50_0mm": 50e-3}


class Kit:
    """Every standard of a bench, measured once."""

    def __init__(self, lengths_m=None, *, raw=False, seed=1, **options):
        self.bench = Bench(seed, lengths_m=lengths_m or {"thru": 0.0, "line": 25e-3}, **options)
        self.sweeps = {name: self.measure(name, raw) for name in self.bench.standards}

    def measure(self, name, raw=False):
        self.bench.connect(name)
        return self.bench.measure(FREQUENCY_HZ, raw=raw)

    def deembed(self, settings=None, **options):
        lengths_m, sweeps = dict(self.bench.lengths_m), self.sweeps
        thru_m = lengths_m.pop("thru")
        return calibrate(
            sweeps["thru"],
            [LineStandard(name, sweeps[name], length_m) for name, length_m in lengths_m.items()],
            sweeps["reflect"],
            thru_length_m=thru_m,
            options=TrlOptions(**options),
            settings=settings or AnalysisSettings(),
        ).deembed(sweeps["dut"])

    def error(self, result):
        truth = self.bench.true_device_s(result.sweep.frequency_hz)
        return np.abs(result.sweep.s - truth).max(axis=(1, 2))

    def spoil(self, name, points, value):
        s = self.sweeps[name].s.copy()
        s[points] = value
        self.sweeps[name] = replace(self.sweeps[name], s=s)


def reasons(result):
    return [band.reason for band in result.unreliable]


def ideal(frequency_hz, s11=0, s21=0):
    s = np.zeros((frequency_hz.size, 2, 2), dtype=complex)
    s[:, 0, 0] = s[:, 1, 1] = s11
    s[:, 0, 1] = s[:, 1, 0] = s21
    return Sweep(frequency_hz, s)


def fr4(measured, names, band_hz=None):
    folder = measured / "fr4-kit"
    terms = [folder / "Gamma_21.s1p", folder / "Gamma_12.s1p"]

    def read(name):
        return read_switch_terms(terms, read_sweep(folder / f"{name}.s2p"))

    return calibrate(
        read("line_0_0mm"),
        [LineStandard(name, read(name), FR4_M[name]) for name in names],
        read("short_0_0mm"),
        settings=AnalysisSettings(band_hz=band_hz),
    ).deembed(read("step_line"))


def fr4_networks(measured, *names):
    return [skrf.Network(str(measured / "fr4-kit" / name))[:279] for name in names]


def test_the_stepped_line_agrees_with_scikit_rf_on_its_own(measured):
    result = fr4(measured, FR4_M, (0, 14e9))
    thru, short, device, *lines = fr4_networks(
        measured, "line_0_0mm.s2p", "short_0_0mm.s2p", "step_line.s2p", *(f"{n}.s2p" for n in FR4_M)
    )
    common = {"er_est": 3.5, "switch_terms": fr4_networks(measured, "Gamma_21.s1p", "Gamma_12.s1p")}
    lengths_m = [0, *FR4_M.values()]
    same = skrf.calibration.TUGMultilineTRL(
        [thru, *lines], lengths_m, reflect_meas=short, reflect_est=-1, **common
    )
    other = skrf.calibration.NISTMultilineTRL([thru, short, *lines], [-1], lengths_m, **common)

    assert np.abs(result.sweep.s - same.apply_cal(device).s).max() < 1e-9
    assert np.median(np.abs(result.sweep.s - other.apply_cal(device).s)) < 0.002
    assert reasons(result) == ["short_line"] and result.method == "multiline TRL"
    assert result.quality.passivity.grade == "good"


def test_one_line_agrees_with_the_classical_trl_of_scikit_rf(measured):
    result = fr4(measured, ["line_2_5mm"], (0, 14e9))
    names = "line_0_0mm.s2p", "short_0_0mm.s2p", "line_2_5mm.s2p", "step_line.s2p"
    *standards, device = fr4_networks(measured, *names)
    terms = fr4_networks(measured, "Gamma_21.s1p", "Gamma_12.s1p")
    classical = skrf.calibration.TRL(standards, ideals=[None, -1, None], switch_terms=terms)
    # The two share out the thru's slight non-reciprocity differently between S21 and S12.
    ours, theirs = (
        s * s.transpose(0, 2, 1) for s in (result.sweep.s, classical.apply_cal(device).s)
    )
    apart = np.abs(ours - theirs)
    assert result.method == "TRL" and result.reliable.sum() > 200
    assert apart[result.reliable].max() < 0.01


def test_the_band_in_which_a_real_kit_fails_is_marked(measured):
    result = fr4(measured, FR4_M)
    frequency_hz = result.sweep.frequency_hz
    assert result.reliable[(frequency_hz > 0.2e9) & (frequency_hz < 14e9)].all()
    assert not result.reliable[frequency_hz > 16e9].any()


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize(
    "lengths_m", [{"thru": 0, "line": 25e-3}, {"thru": 3e-3, "a": 9e-3, "b": 28e-3, "c": 123e-3}]
)
def test_the_simulated_amplifier_is_recovered(lengths_m, raw):
    kit = Kit(lengths_m, raw=raw, slop=0, noise=0)
    result = kit.deembed()
    assert len(result.sweep) == 100 and kit.error(result).max() < 1e-8
    assert not any("reflect" in warning for warning in result.warnings)


def test_the_error_of_a_loose_fixture_lies_in_the_marked_bands():
    kit = Kit(slop=0.5, loss_tangent=0.002, er_eff=3.45)
    result = kit.deembed()
    error = kit.error(result)
    assert reasons(result) == ["short_line", *["half_wavelength"] * 3]
    assert error[result.reliable].max() < 0.02 and error.max() > 5 * error[result.reliable].max()
    for order, band in enumerate(result.unreliable[1:], start=1):
        edges_hz = (order + np.array([-1, 1]) / 9) * C / (2 * 25e-3 * np.sqrt(3.45))
        assert [band.low_hz, band.high_hz] == pytest.approx(np.minimum(edges_hz, 10e9), abs=0.1e9)


def test_a_poor_repeatability_marks_more():
    result = Kit().deembed(AnalysisSettings(repeatability=0.4))
    assert "sensitivity" in reasons(result)


@pytest.mark.parametrize("standard", ["thru", "line", "reflect", "dut"])
def test_bad_points_spoil_no_others(standard):
    kit = Kit(slop=0, noise=0)
    kit.spoil(standard, [0, 40], np.nan)
    kit.spoil(standard, 15, [[0.1, 0.8j], [-0.7, 0.3]])
    kit.spoil(standard, 50, 0)
    result = kit.deembed()
    good = ~np.isin(result.sweep.frequency_hz, FREQUENCY_HZ[[15, 50]])
    assert good.sum() == 96 and kit.error(result)[good].max() < 1e-8
    assert any("lack a value" in warning for warning in result.warnings)
    assert standard == "dut" or not result.reliable[~good].any()
    json.dumps(result.to_dict(), allow_nan=False)


@settings(max_examples=10)
@given(
    cutoff_hz=st.sampled_from([0.0, 59e9]),
    length_m=st.floats(0.5e-3, 20e-3),
    offset_m=st.floats(-2e-3, 2e-3),
    sign=st.sampled_from([-1, 1]),
)
def test_a_perfect_fixture_changes_nothing_for_any_line_and_offset_reflect(
    cutoff_hz, length_m, offset_m, sign
):
    frequency_hz = np.linspace(75e9, 110e9, 41)
    gamma = 0.3 + 2j * np.pi * np.sqrt(frequency_hz**2 - cutoff_hz**2) / C
    device = ideal(frequency_hz, 0.2 + 0.1j, 0.5j)
    result = calibrate(
        ideal(frequency_hz, s21=1),
        [LineStandard("line", ideal(frequency_hz, s21=np.exp(-gamma * length_m)), length_m)],
        ideal(frequency_hz, sign * np.exp(-2 * gamma * offset_m)),
        options=TrlOptions(reflect_kind="open" if sign > 0 else "short", reflect_offset_m=offset_m),
        settings=AnalysisSettings(cutoff_hz=cutoff_hz),
    ).deembed(device)
    assert result.sweep.s == pytest.approx(device.s, abs=1e-9)
    assert set(reasons(result)) <= {"half_wavelength"}


def test_a_wrong_offset_is_marked_wherever_it_turns_the_sign():
    kit = Kit({"thru": 0, "a": 6e-3, "b": 25e-3}, slop=0, noise=0)
    result = kit.deembed(reflect_offset_m=8e-3)
    assert kit.error(result).max() > 0.5 and kit.error(result)[result.reliable].max() < 1e-8
    assert "reflect" in reasons(result) and "reflect offset of about" in result.warnings[0]


def test_a_short_that_is_called_an_open_is_noticed():
    assert "looks like a short" in Kit().deembed(reflect_kind="open").warnings[0]


def test_the_planes_start_at_the_ends_of_the_thru_and_can_be_moved():
    kit = Kit({"thru": 4e-3, "line": 10e-3}, slop=0, noise=0)
    kit.sweeps["dut"] = kit.sweeps["thru"]
    ends, centre = kit.deembed(), kit.deembed(plane_shift_m=2e-3)
    assert ends.sweep.s21 == pytest.approx(np.exp(-kit.bench.true_gamma(FREQUENCY_HZ) * 4e-3))
    assert centre.sweep.s21 == pytest.approx(1)
    assert "2 mm short of the centre of the thru, at its ends" in ends.reference_planes
    assert "at the centre of the thru" in centre.reference_planes


def test_a_known_line_impedance_renormalises_as_scikit_rf_does():
    kit = Kit(slop=0, noise=0)
    nominal, known = kit.deembed(), kit.deembed(line_impedance_ohm=43)
    expected = replace(nominal.sweep, reference_ohm=(43, 43)).to_network()
    expected.renormalize(50)
    assert known.sweep.s == pytest.approx(expected.s) and known.sweep.reference_ohm == (50, 50)
    assert "only nominal" in nominal.reference_impedance and "43 Ω" in known.reference_impedance


def test_the_one_ohm_of_raw_files_does_not_reach_the_result():
    kit = Kit()
    kit.sweeps = {name: replace(sweep, reference_ohm=(1, 1)) for name, sweep in kit.sweeps.items()}
    nominal, same = kit.deembed(), kit.deembed(line_impedance_ohm=75, reference_ohm=75)
    assert (nominal.sweep.reference_ohm, same.sweep.reference_ohm) == ((50, 50), (75, 75))
    assert same.sweep.s == pytest.approx(nominal.sweep.s)


def test_a_raw_device_borrows_the_switch_terms_of_the_kit():
    kit = Kit(raw=True, slop=0, noise=0)
    kit.sweeps["dut"] = replace(kit.sweeps["dut"], switch_terms=None)
    result = kit.deembed()
    assert kit.error(result).max() < 1e-8 and "those of the thru" in result.warnings[0]


def test_switch_terms_on_the_device_alone_are_doubted():
    kit = Kit(raw=True)
    for name in ("thru", "line", "reflect"):
        kit.sweeps[name] = replace(kit.sweeps[name], switch_terms=None)
    assert "the standards have none" in kit.deembed().warnings[0]


def test_a_device_on_another_grid_needs_shared_points_or_interpolation():
    kit = Kit(slop=0, noise=0)
    kit.sweeps["dut"] = kit.sweeps["dut"].select(slice(10, 60, 2))
    result = kit.deembed()
    assert len(result.sweep) == 25 and kit.error(result).max() < 1e-8
    kit.sweeps["dut"] = kit.bench.measure(np.linspace(1.013e9, 9.017e9, 333))
    with pytest.raises(GridMismatchError, match="the device"):
        kit.deembed()
    assert kit.error(kit.deembed(AnalysisSettings(interpolate=True))).max() < 1e-4


def test_the_touchstone_reads_back_in_scikit_rf_with_its_doubts():
    result = Kit().deembed()
    file = io.StringIO(result.to_touchstone(comments=["lot 7"]).decode("ascii"))
    file.name = "device.s2p"
    network = skrf.Network(file)
    assert np.array_equal(network.s, result.sweep.s)
    assert network.comments.count("UNRELIABLE") == len(result.unreliable) == 4
    assert "lot 7" in network.comments and "centre of the thru" in network.comments


def test_what_is_no_kit_is_refused(monkeypatch):
    kit = Kit()
    good = dict(kit.sweeps)
    for change, message in [
        ({"thru": good["line"], "line": good["thru"]}, "swapped"),
        ({"reflect": good["line"]}, "not a reflect"),
        ({"reflect": ideal(FREQUENCY_HZ)}, "must be a short or an open"),
        ({"dut": ideal(FREQUENCY_HZ, np.nan)}, "No frequency has"),
    ]:
        kit.sweeps = good | change
        with pytest.raises(InputError, match=message):
            kit.deembed()
    with pytest.raises(InputError, match="reflect_kind"):
        TrlOptions(reflect_kind="load")
    monkeypatch.setattr(deembedding._calibration, "MAX_CALIBRATED_POINTS", 99)
    with pytest.raises(LimitError, match="Limit the band"):
        kit.deembed()
