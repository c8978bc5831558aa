import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from halfwave.drivers import ReadBack
from halfwave.drivers.decoding import TEXT, DecodingError, as_trace, decode_axis, decode_numbers
from halfwave.drivers.transport import Data
from halfwave.drivers.undo import is_plain, same_value, spell


def settings(axis, sweep_type):
    return ReadBack(
        channel=1,
        ports=(1, 2),
        sweep_type=sweep_type,
        start_hz=axis[0],
        stop_hz=axis[-1],
        points=axis.size,
        if_bandwidth_hz=1e3,
        power_dbm=0,
        averages=1,
        correction_on=True,
    )


@given(
    st.floats(1e3, 1e11),
    st.floats(1.01, 10),
    st.integers(2, 300),
    st.sampled_from(["<f8", ">f8", "<f4", ">f4", TEXT]),
    st.sampled_from(["linear", "segmented"]),
)
def test_the_axis_reveals_its_encoding(start_hz, ratio, points, encoding, sweep_type):
    axis = np.linspace(start_hz, start_hz * ratio, points)
    if encoding == TEXT:
        payload = "\n".join(f"{f:+.11E}" for f in axis).encode()
    else:
        payload = axis.astype(encoding).tobytes()
    decoded, found = decode_axis(Data(payload, is_block=True), settings(axis, sweep_type))
    assert found == encoding
    np.testing.assert_allclose(decoded, axis, rtol=1e-7)


def test_an_axis_that_is_not_that_of_the_settings_is_refused():
    axis = np.linspace(1e9, 2e9, 10)
    for wrong in (axis[:-1], axis * 1.001, axis[:5], axis[:0]):
        with pytest.raises(DecodingError, match="not the 10 frequencies"):
            decode_axis(Data(wrong.tobytes(), is_block=True), settings(axis, "linear"))


@given(st.binary(max_size=64), st.booleans(), st.sampled_from(["<f8", ">f4", TEXT]))
def test_any_bytes_give_a_finite_trace_or_a_decoding_error(payload, is_block, encoding):
    try:
        trace = as_trace(decode_numbers(Data(payload, is_block), encoding), 2)
    except DecodingError:
        return
    assert trace.shape == (2,)
    assert np.isfinite(trace).all()


@pytest.mark.parametrize(
    "text", [b"1,nan", b"1,9.91E37", b"-9.9e37,0", b"1,-inf", b"1,2e", b"EMPTY"]
)
def test_missing_values(text):
    with pytest.raises(DecodingError):
        as_trace(decode_numbers(Data(text, is_block=False), TEXT), 1)


@given(st.floats(-1e13, 1e13))
def test_numbers_are_sent_at_full_precision(number):
    assert float(spell(number)) == number
    assert float(spell(f"{number:+.17E}")) == number


def test_spellings():
    assert spell("+2.01000000000E+002") == "201"
    assert same_value("REAL,+64", "real, 64")
    assert same_value("TRUE", "+1")
    assert not same_value("REAL", "REAL32")
    assert not same_value("1000000000", "1000000001")


def test_a_reply_cannot_become_a_command():
    assert all(map(is_plain, ["'Trc 1;x'", "USR,A2,1,PORT1", "-1.0E+01", "A(1)"]))
    assert not any(map(is_plain, ["1;*RST", "'a';*RST;'b'", "", "\N{REPLACEMENT CHARACTER}"]))
