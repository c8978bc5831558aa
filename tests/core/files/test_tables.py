import numpy as np
import pytest

from tests.core.files.forms import (
    ORDER,
    F,
    S,
    anritsu,
    assert_reads,
    assert_refused,
    file,
    keysight,
    names,
    numbers,
    plain_table,
    rows,
)

PARTS = names("S{s}_{part}", ("re", "im"))
HEADER = ",".join(["freq_hz", *PARTS])
ROWS = rows(between=",")
SHUFFLED = ((1, 1), (0, 1), (0, 0), (1, 0))


def table(frequency, pattern, parts, between=",", **layout):
    header = [frequency, *names(pattern, parts, layout.get("order", ORDER))]
    return file(between.join(header), rows(between=between, **layout))


def indexed(pattern, parts):
    return [pattern.format(part, i + 1, j + 1) for i, j in ORDER for part in parts]


def with_frequency(spell, between, mark):
    data = [row.replace(".", mark).split(between) for row in rows(between=between)]
    lines = [between.join([spell(f), *row[1:]]) for f, row in zip(F, data, strict=True)]
    return file(HEADER.replace(",", between), lines)


def with_phases(name, convert):
    values = numbers(form="DB")
    values[:, 2::2] = convert(values[:, 2::2])
    header = ",".join(["f (Hz)", *names("S{s} {part}", ("dB", name))])
    return file(header, [",".join(map(str, row)) for row in values])


def one_trace(i, j, f=F):
    header = ",".join(["Freq(Hz)", *names("S{s}({part})", ("REAL", "IMAG"), [(i, j)])])
    return ["BEGIN CH1_DATA", header, *rows(f, between=",", order=[(i, j)]), "END", ""]


SAME = {
    "columns in another order": table("Freq(Hz)", "S{s}({part})", ("REAL", "IMAG"), order=SHUFFLED),
    "a ZVA": table("freq", "{part}Trc1_S{s}", ("re", "im"), ";"),
    "a ZNB in decibels": table("freq[Hz]", "{part}:Trc1_S{s}", ("db", "ang"), ";", form="DB"),
    "a PNA's displayed formats": table(
        "Freq(Hz)", "S{s} {part}", ("Log Mag(dB)", "Phase(°)"), form="DB"
    ),
    "a LibreVNA's names": table("Frequency/Hz", "S{s}_{part}", ("Real", "Imag")),
    "scikit-rf's data frame": table("f_hz", "s_{part} {s}", ("re", "im")),
    "Anritsu's text": table("FREQ.GHZ", "S{s}{part}", ("RE", "IM"), "   ", unit="GHz"),
    "spaces in names": table("Freq (MHz)", "{part} S{s}", ("Re", "Im"), "  ", unit="MHz"),
    "single spaces": table("FreqGHz", "{part}(S{s})", ("abs", "deg"), " ", unit="GHz", form="MA"),
    "a field solver's names": file(
        ",".join(["Freq [GHz]", *indexed('"{}(S({},{})) []"', ("dB", "ang_deg"))]),
        rows(between=",", unit="GHz", form="DB"),
    ),
    "bare commas in names": file(",".join(["freq Hz", *indexed("{}(S[{},{}])", "RI")]), ROWS),
    "a header commented by savetxt": file(f"# {HEADER}", rows()),
    "a row of units": file(
        ",".join(["Frequency", *names("S{s}", "ab")]),
        "MHz" + ",dB,deg" * 4,
        rows(between=",", unit="MHz", form="DB"),
    ),
    "titles and footers": file(
        ["sep=,", "25 mm line, 10 MHz to 6 GHz", "Frequency,5 GHz", "", HEADER],
        [*ROWS, ",,,,", "21 rows", "Exported 2024-05-01 10:00", "01/05/2024"],
    ),
    "the header on each page": file(HEADER, ROWS[:9], HEADER, ROWS[9:]),
    "columns of text": file(
        f"operator,{HEADER},S21 uncertainty (dB),note", [f'Jo,{row},0.1,"a, b"' for row in ROWS]
    ),
    "an index column": file(f",{HEADER}", [f"{i},{row}" for i, row in enumerate(ROWS)]),
    "all cells quoted": file(HEADER, rows(between=",", spell='"{}"'.format)),
    "quoted decimal commas": file(
        HEADER, rows(between=",", spell=lambda x: f'"{x}"'.replace(".", ","))
    ),
    "points for thousands": with_frequency(lambda f: f"{f:,.0f}".replace(",", "."), ";", ","),
    "commas for thousands": with_frequency("{:,.2f}".format, "\t", "."),
    "points for thousands and decimals": with_frequency(
        lambda f: f"{f:,.0f}".replace(",", "."), ";", "."
    ),
    "units in cells": with_frequency("{} Hz".format, ";", "."),
    "cells that a spreadsheet left as text": file(
        HEADER.replace(",", ";"), rows(between=";")
    ).replace(b"-0.", b"-0,"),
    "commented units": file(f"# {HEADER}", "# Hz" + ",re,im" * 4, ROWS),
    "padding that a minus sign narrows": file(
        HEADER.replace("_", " ").replace(",", "  "),
        rows(between="  ")[0],
        [row.replace("  -", " -") for row in rows(between="  ")[1:]],
    ),
    "complex cells": file(
        "f_hz,S11,S21,S12,S22",
        [
            f"{f},{s[0, 0]},{s[1, 0]},{s[0, 1]},{str(s[1, 1]).replace('j', 'i')}"
            for f, s in zip(F, S, strict=True)
        ],
    ),
    "radians that are named": with_phases("phase (rad)", np.radians),
    "phases that wrap as degrees": with_phases("phase", np.asarray),
    "one block a trace": file(*(one_trace(i, j) for i, j in ORDER)),
    "ports 1 and 3": file(HEADER.replace("2", "3"), ROWS),
    "Anritsu with spaces": anritsu().replace(b",S11,,,S12,,,S21,,,S22", b"  S11  S12  S21  S22"),
    "UTF-16 from a spreadsheet": plain_table().decode().replace("\n", "\r\n").encode("utf-16"),
}

REFUSED = {
    "an ENA's trace": (
        file(
            '"# Channel 1"',
            "Frequency, Formatted Data, Formatted Data",
            rows(between=", ", order=[(0, 0)]),
        ),
        "line 2 does not say which S-parameter.*s2p",
    ),
    "a Copper Mountain trace": (
        file(
            "! COPPER MOUNTAIN TECHNOLOGIES",
            "! Stimulus,Real,Imag",
            rows(between=",", order=[(0, 0)]),
        ),
        "single trace.*s2p",
    ),
    "Anritsu with no parameters": (
        anritsu().replace(b"!PARAMETER", b"!TRACE"),
        "does not say which",
    ),
    "no phases": (table("f_hz", "S{s} {part}", ("dB", "delay"), form="DB"), "only 'S11 dB'"),
    "no reverse direction": (table("f_hz", "S{s}{part}", ("re", "im"), order=ORDER[:2]), "reverse"),
    "no S22": (table("f_hz", "S{s}{part}", ("re", "im"), order=ORDER[:3]), "S22 is missing"),
    "no frequency unit": (table("freq", "S{s}{part}", ("re", "im"), unit="GHz"), "names no unit"),
    "decibels called linear": (
        table("f_hz", "S{s} {part}", ("lin mag", "deg"), form="DB"),
        "does not say dB, but line 2",
    ),
    "radians with no unit": (with_phases("phase", np.radians), "radians or degrees"),
    "radians called degrees": (with_phases("deg", np.radians), "wraps as radians"),
    "one name for two columns": (file(HEADER.replace("S12", "S21"), ROWS), "name the same thing"),
    "decimal commas among commas": (file(HEADER, ROWS).replace(b".", b","), "line 2 has 18 cells"),
    "a short row": (file(HEADER, ROWS, "6e9,0.1,0.2"), "line 23 is cut short"),
    "a row of words": (file(HEADER, ROWS, "6e9" + ",ERR" * 8), "Line 23 holds 'ERR'"),
    "a spreadsheet's error": (
        file(HEADER, "#DIV/0!," + ROWS[0].partition(",")[2]),
        "line 2 is missing",
    ),
    "negatives in brackets": (
        file(HEADER, rows(between=",", spell=lambda x: f"({-x})" if x < 0 else str(x))),
        r"Line 2 holds '\(0",
    ),
    "another unit in cells": (with_frequency("{} MHz".format, ";", "."), "Line 2 holds '5"),
    "rows above the header": (file(ROWS[:9], HEADER, ROWS[9:]), "Line 9 holds numbers"),
    "a bare trace": (file(rows(between=",", order=[(1, 0)])), "single trace.*s2p"),
    "a lost cell before an unused column": (
        file(f"{HEADER},kelvin", f"{ROWS[0]},296", ROWS[1]),
        "line 3 is cut short",
    ),
    "a lone frequency": (file(HEADER, ROWS, "57500"), "line 23 is cut short"),
    "a cut inside a number": (
        file(HEADER, rows(between=",", spell="{:.9e}".format))[:-2],
        "cut short",
    ),
    "no END": (keysight().removesuffix(b"END\n"), "line 3 has no END"),
    "a word in a cell": (file(HEADER, ROWS).replace(b",0.9839331", b",oops"), "Line 3 holds 'oops"),
    "a word for a frequency": (file(HEADER, ROWS[:3], f"x{ROWS[3]}"), "Line 5 holds 'x"),
    "thousands or decimals": (
        with_frequency(lambda f: f"{f / 1e6:,.0f}", "\t", ".").replace(b"_hz", b"_mhz"),
        "Line 4 holds '1,000'",
    ),
    "two channels": (
        keysight() + keysight(s=S / 2).replace(b"CH1", b"CH2"),
        "two different sweeps",
    ),
    "traces on two grids": (file(one_trace(0, 0), one_trace(1, 0, F * 2)), "same frequencies"),
}


@pytest.mark.parametrize("kind", SAME)
def test_columns_are_found_by_name(kind):
    assert_reads(SAME[kind])


@pytest.mark.parametrize("kind", REFUSED)
def test_a_damaged_or_ambiguous_table_is_refused(kind):
    assert_refused(*REFUSED[kind])


def test_a_trace_of_another_channel_is_passed_over():
    stray = file(one_trace(0, 0, F * 2))
    for data in (keysight() + stray, stray + keysight()):
        assert_reads(data, warning="other frequencies than the two-port")


def test_units_that_had_to_be_assumed_are_said():
    assert_reads(file(HEADER.replace("_hz", ""), ROWS), warning="hertz were assumed")
    unwrapped = with_phases("phase", lambda angles: np.unwrap(angles, period=360, axis=0))
    assert_reads(unwrapped, warning="degrees were assumed")


def test_an_empty_cell_sets_its_point_aside_and_shifts_no_other():
    cells = ROWS[2].split(",")
    cells[3] = ""
    s = S.copy()
    s[2] = np.nan
    assert_reads(file(HEADER, ROWS[:2], ",".join(cells), ROWS[3:]), F, s, warning="line 4")


@pytest.mark.parametrize(
    "data",
    [
        file("# Reference impedance: 75 ohm", HEADER, ROWS),
        file("! PORTZ: Port1:75 Port2:75", HEADER, ROWS),
        file(f"{HEADER},z0", [f"{row},75" for row in ROWS]),
    ],
)
def test_a_stated_reference_is_kept(data):
    assert assert_reads(data).reference_ohm == (75, 75)
