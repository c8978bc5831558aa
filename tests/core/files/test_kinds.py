"""MDIF, solvers' tables, stated references, gzip, and sweeps that are joined."""

import gzip

import numpy as np
import pytest
import skrf
from skrf.io.mdif import Mdif
from skrf.networkSet import NetworkSet

from halfwave.core.errors import InputError, LimitError
from halfwave.core.files import limits, read_sweep
from tests.core.files import forms
from tests.core.files.forms import OPTION, ORDER, F, S, assert_reads, assert_refused, file, rows

HEADER = ",".join(["freq_hz", *forms.names("S{s}_{part}", ("re", "im"))])
ROWS = rows(between=",")


def network(s=S, z0=50):
    return skrf.Network(frequency=skrf.Frequency.from_f(F, unit="Hz"), s=s, z0=z0, name="line")


def table(pattern, parts=("re", "im"), values=S, ports="12", form="RI"):
    names = [pattern.format(part, ports[i], ports[j]) for i, j in ORDER for part in parts]
    return file(",".join(["Freq [Hz]", *names]), rows(s=values, between=",", form=form))


def with_columns(names, cells):
    return file(f"{HEADER},{names}", [f"{row},{cells}" for row in ROWS])


NOISE = file("BEGIN NDATA", "# GHz S MA R 50", "% F nfmin n11x n11y rn", "1 1 0.5 20 0.2", "END")
SAME = {
    "Y in millisiemens": table("{}(Y({},{})) [mSie]", values=network().y * 1e3),
    "Z in ohms": table("{}(Z[{}][{}]) (ohm)", values=network().z),
    "remarks that bear on nothing": file("Reference: 20417", "Smoothing: 0.0 %", HEADER, ROWS),
    "Z in kilohms": table("{}(Z({},{})) [kΩ]", values=network().z / 1e3),
    "COMSOL's data set": table("{}(emw.S{}{}) (1)"),
    "ADS's data set": table("{}(SP1.SP.S({},{}))"),
    "terminals": table("{}(St(Trace_T{},Trace_T{}))"),
    "modes in brackets": table('"S{1}(1),{2}(1) {0}"'),
    "a LibreVNA's every format": with_columns(
        "S21_Magnitude,S21_Magnitude (linear),S21_VSWR", "-1,1,2"
    ),
    "MDIF with noise data": forms.mdif() + NOISE,
    "MDIF with a wrapped option line": forms.mdif().replace(
        b"# Hz S RI R 50", b"# AC( Hz S RI R 50 FC 1 0 )"
    ),
    "MDIF of Z": forms.generalized_mdif(s=network().z).replace(b"S[", b"Z["),
    "a bare # over named columns": file(
        "#", "! freq magS11 angS11 magS21 angS21", rows(unit="GHz", form="MA")
    ),
    "gzip": gzip.compress(forms.keysight()),
}
REFUSED = {
    "two MDIF blocks": (forms.mdif() * 2, "2 sweeps"),
    "MDIF with no column line": (forms.mdif().replace(b"% F", b"! F"), "no column line"),
    "MDIF with no format": (forms.mdif().replace(b"# Hz", b"! Hz"), "no option line"),
    "MDIF that converts": (forms.mdif().replace(b"R 50", b"R 50 FC 2 0"), "not an option"),
    "a bare R alone": (file("# Hz S RI R", rows()), "no resistance after R"),
    "unknown columns": (table("{}(T{}{})"), r"has 're\(T11\)', 'im\(T11\)'(?!.*single trace)"),
    "one unknown parameter": (file(HEADER.replace("S12", "back"), ROWS), "'back_re', 'back_im'"),
    "an unknown frequency": (file(HEADER.replace("freq_hz", "x"), ROWS), "frequency.*'x'"),
    "part of Y": (table("{}(Y({},{}))").replace(b"Y(2,2)", b"Q"), "Y22 is missing"),
    "gzip cut short": (gzip.compress(forms.keysight())[:-20], "gzip file is damaged"),
}


@pytest.mark.parametrize("kind", SAME)
def test_an_ordinary_file_is_read(kind):
    assert_reads(SAME[kind])


@pytest.mark.parametrize("kind", REFUSED)
def test_a_refusal_names_the_true_cause(kind):
    assert_refused(*REFUSED[kind])


def test_what_scikit_rf_writes_is_read(tmp_path):
    text = network(z0=[75, 60]).write_touchstone("a", return_string=True, write_z0=True)
    assert assert_reads(text.encode()).reference_ohm == (75, 60)
    Mdif.write(NetworkSet([network(z0=75)]), str(tmp_path / "a.mdf"))
    assert assert_reads(tmp_path / "a.mdf").reference_ohm == (75, 75)


def test_ports_with_names_are_numbered_aloud():
    assert_reads(table("{}(S({},{}))", ports=("in", "out")), warning="order 'in', 'out'")


@pytest.mark.parametrize(
    ("data", "ohms"),
    [
        (file("Z0 = 75", HEADER, ROWS), (75, 75)),
        (file("# z0: (75+0j)", HEADER, ROWS), (75, 75)),
        (file("Z0 1 = 75", "Z0 2 = 60", HEADER, ROWS), (75, 60)),
        (file("Z0,75", HEADER, ROWS), (75, 75)),
        (file("!IMPEDANCE:,75,60", HEADER, ROWS), (75, 60)),
        (file("Z0: 37,5", HEADER, ROWS), (37.5, 37.5)),
        (file("# z0=[75, 60]", HEADER, ROWS), (75, 60)),
        (file("Z₀            =            +75", HEADER, ROWS), (75, 75)),
        (file("Ref. Imp.: 75", HEADER, ROWS), (75, 75)),
        (file("Measured with Z0 = 75", HEADER, ROWS), (75, 75)),
        (forms.json_pairs().replace(b"{", b'{"port_impedance": 75, ', 1), (75, 75)),
        (file("# System impedance (Ohm): 75.0", HEADER, ROWS), (75, 75)),
        (file("% renormalized to 75 Ω", HEADER, ROWS), (75, 75)),
        (file("Port 1 impedance: 75", "Port 2 impedance: 60", HEADER, ROWS), (75, 60)),
        (file("Reference impedance: 75 60", HEADER, ROWS), (75, 60)),
        (file(HEADER, ROWS, "Zref: 75 ohm"), (75, 75)),
        (with_columns("re(Zo(1)),im(Zo(1)),re(Zo(2))", "75,0,60"), (75, 60)),
        (file("! Z0 = 75", "# Hz S RI", rows()), (75, 75)),
        (forms.citi().replace(b"NAME DATA", b"NAME DATA\nCONSTANT Z0 75"), (75, 75)),
        (forms.generalized_mdif().replace(b"k(real)", b"PortZ[2](real)"), (50, 1)),
    ],
)
def test_a_stated_reference_is_heeded(data, ohms):
    assert assert_reads(data).reference_ohm == ohms


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (file("Measured in a 75 ohm system", HEADER, ROWS), "Line 1 speaks of 75 Ω"),
        (file("! Z0 = 75", OPTION, rows()), "Line 1 speaks of 75 Ω"),
        (file("Characteristic impedance: 75", HEADER, ROWS), "Line 1 speaks of 75 Ω"),
        (file("Coupon Z0 = 85 ohm", HEADER, ROWS), "Line 1 speaks of 85 Ω"),
        (file("Impédance de référence : 75", HEADER, ROWS), "Line 1 speaks of 75 Ω"),
        (file("Termination: 75", HEADER, ROWS), "Line 1 speaks of 75 Ω"),
        (file("Z0 = 50+10j", HEADER, ROWS), "complex"),
        (file("GATE\tSTOP:\t1.5 ns", HEADER, ROWS), "the analyzer changed the data"),
        (file("! Smoothing: 1.5 %", OPTION, rows()), "the analyzer changed the data"),
        (file("! Gating: ON", OPTION, rows()), "the analyzer changed the data"),
        (file("! Ref Plane: 1.5 mm", OPTION, rows()), "the analyzer changed the data"),
    ],
)
def test_a_remark_that_bears_on_the_numbers_is_not_passed_over_in_silence(data, warning):
    assert assert_reads(data, warning=warning).reference_ohm == (50, 50)


def test_gzip_is_unpacked_only_up_to_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    with pytest.raises(LimitError):
        read_sweep(gzip.compress(b"0" * 100_000))


def test_a_forward_and_a_flipped_sweep_are_joined():
    five_columns = file(OPTION, rows(order=ORDER[:2]))
    padded = file(OPTION, rows(s=S[:, ::-1, ::-1] * [1, 0]))
    assert_reads(five_columns, flipped=padded, warning="one-path analyzer")
    assert "given twice" in " ".join(read_sweep(padded, flipped=padded).warnings)


def test_two_one_ports_are_joined_into_a_reflect():
    first, second = (file(OPTION, rows(order=[entry])) for entry in ((0, 0), (1, 1)))
    assert_reads(first, F, S * np.eye(2), flipped=second)
    with pytest.raises(InputError, match="Only one of the two"):
        read_sweep(first, flipped=forms.touchstone_1())


def test_an_amplifier_whose_s12_is_noise_is_read():
    s = S.copy()
    s[:, 0, 1] = forms.random_s(0)[:, 0, 0] * 1e-5
    assert_reads(forms.touchstone_1(s=s), F, s)
