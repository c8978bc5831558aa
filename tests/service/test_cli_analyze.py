import json
import subprocess
import sys

import numpy as np
import pytest
import skrf
from matplotlib.image import imread
from scipy.interpolate import CubicSpline
from skrf.calibration.calibration import terminate
from skrf.media import DefinedGammaZ0, RectangularWaveguide

from halfwave.service.cli.main import main
from tests.core.files import forms
from tests.core.files.forms import SAMPLES

F = np.linspace(0.1e9, 8e9, 159)
ER_EFF = 3.4
GAMMA = 0.3 * F / 1e9 + 2j * np.pi * F * ER_EFF**0.5 / 299_792_458
MEDIUM = DefinedGammaZ0(skrf.Frequency.from_f(F, unit="Hz"), gamma=GAMMA)
THRU, LINE = SAMPLES / "thru.s2p", SAMPLES / "line.s2p"


def standard(length_m, slop=0.0):
    """A line of known γ between mismatched launches, one of which `slop` disturbs."""
    launch = MEDIUM.inductor(0.25e-9) ** MEDIUM.shunt_capacitor(0.17e-12)
    contact = MEDIUM.resistor(1e-6 + slop) ** MEDIUM.inductor(1e-15 + slop * 2e-10)
    return contact**launch ** MEDIUM.line(length_m, "m") ** launch.flipped()


@pytest.fixture
def save(tmp_path):
    def save(name, network, **layout):
        path = tmp_path / name
        path.write_bytes(forms.file(forms.OPTION, forms.rows(network.f, network.s, **layout)))
        return path

    return save


@pytest.fixture
def pair(save):
    return save("thru.s2p", standard(0)), save("line.s2p", standard(0.025)), "--length", "25mm"


@pytest.fixture
def analyze(capsys):
    def analyze(*arguments):
        return main(["analyze", *map(str, arguments)]), *capsys.readouterr()

    return analyze


@pytest.fixture
def result(analyze):
    def result(*arguments, code=0):
        found, out, err = analyze(*arguments, "--json")
        assert found == code, err
        return json.loads(out, parse_constant=pytest.fail)

    return result


def gamma(found):
    return np.array(found["alpha_np_per_m"], float) + 1j * np.array(found["beta_rad_per_m"], float)


def test_json_holds_the_true_gamma_and_the_critical_frequencies(result, pair):
    found = result(*pair)
    np.testing.assert_allclose(gamma(found), GAMMA, rtol=1e-9)
    half_wave_hz = 299_792_458 / (2 * 0.025 * ER_EFF**0.5)
    critical = [band["frequency_hz"] for band in found["critical"]]
    assert critical == pytest.approx([half_wave_hz, 2 * half_wave_hz])
    assert found["alpha_u95_np_per_m"][0] is None


def test_the_table_shows_round_frequencies_and_the_verdict(analyze, pair):
    code, out, err = analyze(*pair)
    assert (code, err) == (0, "")
    row = next(line.split() for line in out.splitlines() if line.split()[:2] == ["2", "GHz"])
    assert (row[5], row[-2]) == ("0.6000", "3.400")
    assert "3.25 GHz" in out
    assert out.startswith("OK: The loss is good to ")
    assert out.endswith("No rule fires.\n")


def test_a_rule_that_fires_exits_3_and_leaves_the_json_alone(analyze, pair):
    code, out, _ = analyze(*pair, "--repeatability", "0,1")
    assert code == 3
    assert "Alert (sensitivity): Near 3.25 GHz" in out
    code, out, err = analyze(*pair, "--repeatability", "0.1", "--json")
    assert code == 3
    assert json.loads(out)["critical"][0]["exceeded"]
    assert err.startswith("sensitivity: Near 3.25 GHz")


def test_typed_settings_reach_the_analysis(result, save):
    files = save("a", standard(200e-6)), save("b", standard(0.015))
    found = result(
        *files,
        *("--length", "1,5 cm", "--thru-length", "200 µm", "--band", "1ghz:4GHz"),
        *("--threshold", "3", "--er-eff", "3.3"),
    )
    np.testing.assert_allclose(gamma(found), GAMMA[(F > 0.99e9) & (F < 4.01e9)], rtol=1e-9)
    assert found["threshold"] == 3


def test_a_waveguide_takes_its_cutoff(result, save):
    guide = RectangularWaveguide(skrf.Frequency(75, 110, 101, "GHz"), a=2.54e-3)
    files = save("a", guide.line(0, "m")), save("b", guide.line(0.02, "m"))
    found = result(*files, "--length", "20mm", "--cutoff", "59GHz")
    np.testing.assert_allclose(gamma(found), guide.gamma, rtol=1e-9)


def test_repeats_measure_repeatability_and_a_tolerance_widens_the_interval(result, pair, save):
    repeats = [
        *("--repeat-thru", save("thru2", standard(0, 0.02))),
        *("--repeat-thru", save("thru3", standard(0, 0.05))),
        *("--repeat-line", save("line2", standard(0.025, 0.03))),
    ]
    found = result(*pair, *repeats)
    assert found["repeatability_source"] == "measured"
    assert (found["thru_connections"], found["line_connections"]) == (3, 2)
    wider = result(*pair, *repeats, "--length-tolerance", "0.1mm")
    assert wider["er_eff_u95"][50] > found["er_eff_u95"][50]


def test_several_lines_are_one_kit_and_a_repeat_finds_its_line(result, analyze, pair, save):
    thru, line, *length = pair
    kit = [thru, line, save("[bold]long.s2p", standard(0.04)), *length, "--length", "40mm"]
    found = result(*kit, "--repeat-line", save("again", standard(0.04, 0.02)))
    np.testing.assert_allclose(gamma(found), GAMMA, rtol=1e-9)
    assert [fit["connections"] for fit in found["standards"]] == [1, 1, 2]
    assert "repeat of line [bold]long" in found["warnings"][-1]
    assert "\n[bold]long " in analyze(*kit)[1]


def test_switch_terms_are_taken_out_wherever_the_flag_stands(result, save):
    terms = MEDIUM.delay_load(0.2, 0.01, "m"), MEDIUM.delay_load(0.3j, 0.02, "m")
    raw = [save(f"raw{m}", terminate(standard(m), *terms)) for m in (0, 0.025)]
    two = [save(f"term{i}", term, order=[(0, 0)]) for i, term in enumerate(terms)]
    both = MEDIUM.match(2)
    both.s[:, 1, 0], both.s[:, 0, 1] = (term.s[:, 0, 0] for term in terms)
    for arguments in (
        [*raw, "--switch-terms", *two],
        ["--switch-terms", *two, *raw],
        [*raw, "--switch-terms", save("both", both)],
    ):
        np.testing.assert_allclose(gamma(result(*arguments, "--length=25mm")), GAMMA, rtol=1e-9)


def test_ports_pick_a_pair_from_larger_files(result, save):
    files = []
    for length_m in (0, 0.025):
        network = MEDIUM.match(4)
        network.s[:, 1::2, 1::2] = standard(length_m).s
        files.append(save(f"{length_m}.s4p", network, order=list(np.ndindex(4, 4))))
    found = result(*files, "--length", "25mm", "--ports", "2,4")
    np.testing.assert_allclose(gamma(found), GAMMA, rtol=1e-9)


def test_another_grid_is_interpolated_only_when_asked(result, analyze, pair, save):
    grid = skrf.Frequency(0.11, 7.99, 200, "GHz")
    shifted = skrf.Network(frequency=grid, s=CubicSpline(F, standard(0.025).s)(grid.f))
    arguments = pair[0], save("shifted", shifted), *pair[2:]
    assert "grids do not match" in analyze(*arguments)[2]
    found = result(*arguments, "--interpolate")
    np.testing.assert_allclose(gamma(found), GAMMA[1:-1], rtol=1e-4)
    assert any("interpolated" in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("name", "warning"),
    [("dc-row", "0 Hz"), ("one-point-missing", "1.5 GHz"), ("float32-frequencies", "rounding")],
)
def test_a_warned_file_gives_the_same_gamma_at_its_sound_points(result, name, warning):
    clean = gamma(result(THRU, LINE, "--length", "25mm"))
    found = result(THRU, SAMPLES / "warned" / f"{name}.s2p", "--length", "25mm")
    sound = np.isfinite(gamma(found))
    assert sound.sum() == 21 - (name == "one-point-missing")
    np.testing.assert_allclose(gamma(found)[sound], clean[sound], rtol=1e-9)
    assert any(warning in sentence for sentence in found["warnings"])


def test_the_curves_go_to_csv_npz_and_a_picture(result, pair, tmp_path):
    table, archive, picture = (tmp_path / name for name in ("a.csv", "a.npz", "a.png"))
    outputs = "--csv", table, "--npz", archive, "--plot", picture
    found = result(*pair, "--repeatability", "0.1", *outputs, code=3)
    assert np.genfromtxt(table, delimiter=",", names=True)["er_eff"].tolist() == found["er_eff"]
    names, first = (line.split(",") for line in table.read_text().splitlines()[:2])
    assert (first[names.index("flags")], first[names.index("trusted")]) == ("0", "1")
    with np.load(archive, allow_pickle=False) as arrays:
        assert arrays["sensitivity"].tolist() == found["sensitivity"]
    pixels = np.round(imread(picture)[..., :3] * 255)
    assert (np.abs(pixels - [0xE6, 0xE8, 0xEA]) <= 1).all(
        axis=-1
    ).mean() > 0.05  # The critical bands.


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([THRU, "--length", "25mm"], "at least one line"),
        ([THRU, LINE], "--length once for each line"),
        ([THRU, LINE, "--length", "25"], "--length: The length '25' needs a unit"),
        ([THRU, LINE, "--length", "25m"], "absurd"),
        ([LINE, THRU, "--length", "25mm"], "swapped"),
        ([THRU, THRU, "--length", "25mm"], "the same sweep"),
        ([THRU, LINE, "--length", "25mm", "--thru-length", "1in"], "longer than the thru"),
        ([THRU, "absent.s2p", "--length", "25mm"], "absent.s2p: The file cannot be read"),
        ([THRU, SAMPLES / "refused/cut-short.s2p", "--length", "25mm"], "line 22"),
        ([THRU, LINE, "--length", "25mm", "--band", "20GHz:30GHz"], "holds no point"),
        ([THRU, LINE, "--length", "25mm", "--threshold", "high"], "--threshold"),
        ([THRU, LINE, "--length", "25mm", "--ports", "one"], "--ports"),
        ([THRU, LINE, "--length", "25mm", "--plot", "a.doc"], "must end in .png"),
        ([THRU, LINE, "--length", "25mm", "--csv", SAMPLES / "absent/a.csv"], "cannot be written"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_exits_2_with_one_plain_message(analyze, arguments, cause):
    code, out, err = analyze(*arguments, "--json")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_an_input_is_never_overwritten(analyze, pair):
    before = pair[1].read_bytes()
    assert analyze(*pair, "--csv", pair[1])[0] == 2
    assert pair[1].read_bytes() == before


def test_the_measured_15_mm_line_alerts_at_its_half_wavelength(result, measured):
    kit = measured / "fr4-kit"
    found = result(
        *(kit / "line_0_0mm.s2p", kit / "line_15_0mm.s2p", "--length", "15mm"),
        *("--switch-terms", kit / "Gamma_21.s1p", kit / "Gamma_12.s1p"),
        *("--band", "0.1GHz:14GHz", "--repeatability", "0.03"),
        code=3,
    )
    assert found["alpha_np_per_m"][found["frequency_hz"].index(2.5e9)] == pytest.approx(0.796, 0.01)
    assert found["critical"][0]["frequency_hz"] == pytest.approx(5.21e9, abs=50e6)
    assert found["critical"][0]["exceeded"]


def test_analyze_loads_no_server_and_no_plotting():
    script = (
        "import sys; from halfwave.service.cli.main import main; code = main(sys.argv[1:]); "
        "heavy = {'fastapi', 'sqlalchemy', 'dbos', 'pyvisa', 'matplotlib'} & set(sys.modules); "
        "sys.exit(code or ', '.join(heavy) or 0)"
    )
    command = [sys.executable, "-c", script, "analyze", THRU, LINE, "--length", "25mm"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    assert "ε_eff" in done.stdout
