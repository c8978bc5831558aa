import gzip
import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from halfwave.core.errors import InputError
from halfwave.core.files import read_measurement, read_sweep
from tests.core.files import forms
from tests.core.files.forms import SCALES, WRITERS, F, S, random_s

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SPLINTERS = [
    *(bytes([byte]) for byte in b'\n\r\t !#[]{},;".-+e0\x00\xff'),
    *(b"nan", b"1e999", b"null", b"END\n", b"BEGIN\n", b"[End]\n", b"# GHz Z\n", b"9" * 30),
]


def zipped(**layout):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("a"), forms.touchstone_1(**layout), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def gzipped(**layout):
    return gzip.compress(forms.touchstone_1(**layout), mtime=0)


def with_port_impedances(f=F, s=S, unit="Hz", form="RI"):
    ohms = "! Port Impedance 75.0 0.0 75.0 0.0"
    rows = forms.rows(f, s, unit=unit, form=form)
    return forms.file(f"# {unit} S {form} R", [line for row in rows for line in (row, ohms)])


def librevna(f=F, s=S, unit="Hz", form="RI"):
    header = [f"S{i + 1}{j + 1}_{part}" for i, j in forms.ORDER for part in ("Real", "Imaginary")]
    return forms.file(",".join(["Frequency", *header]), forms.rows(f, s, between=","))


def damaged(data, rng):
    for _ in range(rng.integers(1, 4)):
        # Half of the damage goes to the header, where most decisions are made.
        start = rng.integers(min(len(data), 200 if rng.random() < 0.5 else len(data)) + 1)
        end = start + rng.choice([0, 1, 1, 5, 40, len(data)], p=[0.3, 0.2, 0.2, 0.15, 0.1, 0.05])
        patches = [b"", SPLINTERS[rng.integers(len(SPLINTERS))], rng.bytes(1), data[start:end] * 2]
        data = data[:start] + patches[rng.integers(4)] + data[end:]
    return data


@pytest.mark.parametrize("write", [*WRITERS, with_port_impedances, librevna])
@settings(max_examples=25)
@given(
    seed=st.integers(0, 2**32),
    points=st.integers(1, 40),
    unit=st.sampled_from(list(SCALES)),
    form=st.sampled_from(["RI", "MA", "DB"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str, str.lower, str.upper]),
)
def test_every_format_round_trips(write, seed, points, unit, form, encoding, line_end, case):
    rng = np.random.default_rng(seed)
    f, s = rng.uniform(1e6, 1e9, points).cumsum(), random_s(seed, points)
    order = rng.permutation(points) if seed % 2 else np.arange(points)
    text = case(write(f[order], s[order], unit, form).decode())
    sweep = read_sweep(text.replace("\n", line_end).encode(encoding))
    np.testing.assert_allclose(sweep.frequency_hz, f, rtol=1e-14)
    np.testing.assert_allclose(sweep.s, s, rtol=0, atol=1e-14)


@pytest.mark.parametrize("write", [*WRITERS, with_port_impedances, librevna, zipped, gzipped])
def test_damaged_bytes_give_a_sweep_or_a_typed_refusal(write):
    clean, rng, refusals = write(f=F[:6], s=S[:6]), np.random.default_rng(0), []
    for _ in range(250):
        try:
            assert len(read_measurement(damaged(clean, rng)).sweep) <= 6 * 8
        except InputError as error:
            refusals.append(str(error))
    assert len(refusals) > 100
    assert all(message.isprintable() and len(message) < 500 for message in refusals)


@pytest.mark.parametrize("write", WRITERS)
def test_a_file_that_is_cut_anywhere_never_yields_a_wrong_point(write):
    clean, sweeps = write(F[:6], S[:6]), []
    for size in range(len(clean), 0, -3):
        try:
            sweeps.append((clean[:size], read_sweep(clean[:size])))
        except InputError:
            continue
    assert sweeps
    for data, sweep in sweeps:
        # These writers print as few digits as they can, so a cut in the very last is invisible.
        whole = len(sweep) - (not data.endswith(b"\n"))
        np.testing.assert_allclose(sweep.s[:whole], S[:whole], atol=1e-12)
        np.testing.assert_allclose(sweep.frequency_hz, F[: len(sweep)])


@given(
    st.lists(st.floats(-1, 1), min_size=8, max_size=8), st.sampled_from(["!r", ":+.17E", ":.30f"])
)
def test_numbers_are_rounded_as_python_rounds_them(values, style):
    words = [f"{{{style}}}".format(value) for value in values]
    sweep = read_sweep(forms.file(forms.OPTION, " ".join(["1", *words]), "2" + " 0.5" * 8))
    assert sweep.s[0].T.ravel().view(float).tolist() == [float(word) for word in words]
