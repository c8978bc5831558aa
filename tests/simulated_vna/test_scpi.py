import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from halfwave.simulated_vna import Bench
from halfwave.simulated_vna.analyzer import Hardware
from halfwave.simulated_vna.dialects import DIALECTS
from halfwave.simulated_vna.interpreter import Interpreter
from halfwave.simulated_vna.scpi import ScpiError, commands_in, number, quoted, split, string

ARGUMENTS = [
    *("0", "1", "2", "3", "-1", "2e9", "1e999", "nan", "MIN", "ON", "OFF", "TRUE", "", "'", "''"),
    *("S11", "S21", "'S12'", "'1,2'", "'Trc1'", "'CH1_S11_1'", "'a2/b2,1'", "SDAT", "FDAT", "A"),
    *(
        "REAL",
        "64",
        "LOG",
        "SEGM",
        "CW",
        "POW",
        "HOLD",
        "GRO",
        "SING",
        "BUS",
        "MAN",
        '"SA"',
        "\xff",
    ),
]


class Stuck(Exception):
    pass


def interpreter(model="pna"):
    return Interpreter(DIALECTS[model](Bench(), Hardware(2, (1, 2), 1, True, None), 0))


def ask(instrument, message):
    def pause(seconds):
        if seconds > 0.01:
            raise Stuck

    return instrument.answer(message, 1, pause).payload.decode("latin-1").removesuffix("\n")


def spelled(pattern, draw):
    """Any of the ways in which a manual's header may be written."""
    header = ""
    for optional, names, suffix in re.findall(r"(\[)?:?([\w*@&|]+)(<\w>)?\]?", pattern):
        if optional and draw(st.booleans()):
            continue
        name = draw(st.sampled_from(names.split("|")))
        name = draw(st.sampled_from([name, name.lower(), re.sub("[a-z]", "", name)]))
        header += f":{name}{draw(st.sampled_from(['', '1'])) if suffix else ''}"
    return header[1:] + "?" * pattern.endswith("?")


@pytest.mark.parametrize("model", DIALECTS)
@settings(max_examples=3)
@given(data=st.data())
def test_every_header_is_known_in_any_spelling_but_not_cut_short(model, data):
    table = interpreter(model).dialect.table
    for pattern in table.patterns:
        [command] = commands_in(spelled(pattern, data.draw))
        table.find(command.header)
        if model == "hp8753":  # It has no short forms, and *IDN? less its star is a command too.
            continue
        with pytest.raises(ScpiError):
            table.find(f":{command.header[2:]}")


@pytest.mark.parametrize("model", DIALECTS)
@settings(max_examples=15)
@given(random=st.randoms(use_true_random=True))
def test_any_sequence_of_commands_ends_in_replies_or_queued_errors(model, random):
    instrument = interpreter(model)
    patterns = instrument.dialect.table.patterns
    for _ in range(150):
        header = re.sub("[][]|\\|\\w+", "", random.choice(patterns))
        header = re.sub("<.>", lambda _: random.choice(["", "", "", "1", "2", "0"]), header)
        arguments = random.choices(ARGUMENTS, k=random.choice([0, 0, 1, 1, 1, 2]))
        try:
            ask(instrument, f"{header} {(' ' if model == 'librevna' else ',').join(arguments)}")
        except Stuck:
            instrument.dialect.abort()
    assert "SIMULATED" in ask(instrument, "OUTPSERN" if model == "hp8753" else "*RST;*IDN?")


@given(st.text(st.sampled_from("*:;,'\"?# \t\r\x00\x1c\x85\xffSENSWPOI1."), max_size=30))
def test_noise_on_the_line_changes_nothing(text):
    instrument = interpreter()
    ask(instrument, text)
    assert ask(instrument, "SENS:SWE:POIN?") == "+401"


@given(st.lists(st.text("a;,'\" ", max_size=6), min_size=1), st.sampled_from("'\""))
def test_quoted_text_survives_splitting(texts, quote):
    [command] = commands_in("X " + ", ".join(quoted(text, quote) for text in texts))
    assert [string(token) for token in split(command.arguments, ",")] == texts


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_numbers_keep_every_digit(value):
    assert number(repr(value)) == number(f"{value:+.17E}") == value


@pytest.mark.parametrize("text", ["2.5GHz", "2500 MHZ", "+2.5E+009", "25e8 Hz", ".0025E12"])
def test_frequencies_take_units(text):
    assert float(ask(interpreter(), f"SENS:FREQ:STOP {text};STOP?")) == 2.5e9


def test_a_header_continues_from_the_branch_before_it():
    message = "SENS:FREQ:STAR 1;*WAI;STOP 2;:FORM ASC;SENS:SWE:POIN 3;SENS:SWE:POIN?"
    assert [command.header for command in commands_in(message)] == [
        *(":SENS:FREQ:STAR", ":*WAI", ":SENS:FREQ:STOP", ":FORM", ":SENS:SWE:POIN"),
        ":SENS:SWE:SENS:SWE:POIN?",
    ]


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("SENSe:FREQuen:STOP?", -113),
        ("SENS:FREQ2:STOP?", -113),
        ("SENS:AVER:CLE?", -113),
        ("SENS:FREQ:STOP", -109),
        ("SENS:FREQ:STOP 1e9,2e9", -108),
        ("SENS:FREQ:STOP high", -104),
        ("SENS:FREQ:STOP 1 dBm", -131),
        ("SENS:FREQ:STOP 1e999", -222),
        ("SENS:SWE:MODE CONTIN", -224),
        ("CALC:PAR:SEL 'open", -151),
        ("CALC:PAR:SEL 'µ'", -101),
    ],
)
def test_each_mistake_has_its_error(message, code):
    instrument = interpreter()
    assert ask(instrument, message) == ""
    assert ask(instrument, "SYST:ERR?").startswith(f"{code},")


def test_the_status_byte_sums_up_errors_and_events():
    instrument = interpreter()
    assert ask(instrument, "*ESE 1;*SRE 32;*STB?;*OPC;*STB?;*ESR?;*STB?") == "+0;+96;+1;+0"
    assert ask(instrument, "BAD;*STB?;*CLS;*STB?") == "+4;+0"


def test_the_error_queue_overflows():
    instrument = interpreter()
    ask(instrument, "BAD;" * 150)
    codes = [ask(instrument, "SYST:ERR?").split(",")[0] for _ in range(101)]
    assert codes == ["-113"] * 99 + ["-350", "+0"]
