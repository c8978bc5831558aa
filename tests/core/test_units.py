import pytest
from hypothesis import given
from hypothesis import strategies as st

from halfwave.core.errors import InputError
from halfwave.core.units import (
    format_frequency,
    format_length,
    parse_band,
    parse_duration,
    parse_frequency,
    parse_length,
    parse_number,
)

TYPED = {
    parse_length: {
        0.015: ["15mm", " 15 mm ", "1,5 cm", "15MM", "0,015 m", "1.5e-2m", "15\xa0millimetres"],
        200e-6: ["200um", "200 µm", "200 μm", ".2mm", "200 microns"],
        0.014986: ["590mil", "590 thou"],
        0.0508: ["2in", '2"', "2 inches"],
        0.0: ["0mm"],
    },
    parse_frequency: {1e10: ["10ghz", "10 GHz", "10000MHz", "1e10 Hz"], 1.001e9: ["1,0010 GHz"]},
    parse_duration: {90: ["90s", "1.5 min", "1min30s"], 900: ["15min"], 7200: ["2h", "1h 60m"]},
    parse_band: {
        (1e8, 14e9): ["0.1GHz:14GHz", "100 MHz - 14 GHz", "1e-1GHz..14GHz", "0,1 GHz to 14 GHz"]
    },
    parse_number: {3.4: ["3.4", "3,4"], 0.03: ["0,030", "3e-2"]},
}


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [(parse, t, value) for parse in TYPED for value, texts in TYPED[parse].items() for t in texts],
)
def test_values_as_people_type_them(parse, text, value):
    assert parse(text) == value


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (parse_length, "15", "needs a unit"),
        (parse_length, "1,500 mm", "ambiguous: write 1500 or 1.500"),
        (parse_length, "1.500,5 mm", "not a length"),
        (parse_length, "1 500 mm", "not a length"),
        (parse_length, "15GHz", "not a unit of length"),
        (parse_length, "-15mm", "negative"),
        (parse_length, "nan mm", "not a length"),
        (parse_length, "1e999m", "too large"),
        (parse_frequency, "10³ Hz", "plain digits"),
        (parse_frequency, "10G", "not a unit of frequency"),
        (parse_duration, "1h30", "needs a unit"),
        (parse_band, "14GHz", "both edges"),
        (parse_band, "100:14GHz", "needs a unit"),
        (parse_band, "14GHz:1GHz", "lower frequency to a higher"),
        (parse_number, "3 %", "plain number"),
    ],
)
def test_text_with_no_single_meaning_is_refused(parse, text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


def test_values_are_shown_in_the_unit_that_suits_them():
    shown = [format_frequency(hz) for hz in (5.2149e9, 999.96e6, 821e6, 0)]
    assert shown == ["5.21 GHz", "1 GHz", "821 MHz", "0 Hz"]
    assert [format_length(m) for m in (0.015, 2e-4, 1.5, 0)] == ["15 mm", "200 µm", "1.5 m", "0 mm"]


@given(st.floats(1e-7, 1e13))
def test_what_is_shown_can_be_typed_again(value):
    assert parse_frequency(format_frequency(value, digits=9)) == pytest.approx(value, rel=1e-8)
    assert parse_length(format_length(value)) == pytest.approx(value, rel=1e-3)
