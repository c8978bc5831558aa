import numpy as np
import pytest
import skrf

from halfwave.core.errors import InputError
from halfwave.core.files import read_sweep
from tests.core.files.forms import (
    OPTION,
    F,
    S,
    assert_reads,
    assert_refused,
    file,
    numbers,
    random_s,
    rows,
    version_2,
)

ROWS = rows()
FIXED = rows(spell="{:.12e}".format)
NOISE = ["1e9 0.7 0.6 69 0.38", "2e9 0.9 0.5 80 0.4"]


def wrapped(*widths):
    edges = np.cumsum([0, *widths])
    return [
        " ".join(row.split()[start:end])
        for row in ROWS
        for start, end in zip(edges, edges[1:], strict=False)  # noqa: RUF007
    ]


def edited(index, row, data=ROWS):
    return file(OPTION, data[:index], row, data[index + 1 :])


def n_port_rows(s):
    """Each matrix row starts a line, and a line holds at most four pairs."""
    lines = []
    for f, matrix in zip(F, s, strict=True):
        chunks = [row[at : at + 4] for row in matrix for at in range(0, len(row), 4)]
        text = [" ".join(f"{value.real} {value.imag}" for value in chunk) for chunk in chunks]
        lines += [f"{f} {text[0]}", *text[1:]]
    return lines


SAME = {
    "options run together": file("#HZ s Ri R50 Ohm ! 23 °C", ROWS),
    "options left to defaults": file("# RI", rows(unit="GHz")),
    "a complex resistance from scikit-rf": file("# Hz S RI R (50+0j)", ROWS),
    "options commented by savetxt": file(f"# {OPTION}", ROWS),
    "remarks that start with a hash": file(
        "# coupon 7 at 10 GHz", "# 10 GHz", "#", OPTION, "# Freq S11", ROWS
    ),
    "the same options twice": file(OPTION, ROWS[:5], OPTION, ROWS[5:]),
    "titles with numbers": file("25 mm line", "2024-05-01", "7", "[lot 3]", OPTION, ROWS),
    "a heading and a footer": file(OPTION, "freq ReS11 ImS11", ROWS, "21 points", "END"),
    "comments on each row": file(OPTION, [f"{row} ! 1, 2 # [End]" for row in ROWS]),
    "blank lines and tabs": file(OPTION, [f"\t{row}  \n\f" for row in rows(between="\t ")]),
    "commas between numbers": file("#,Hz,S,RI,R,50,,,", rows(between=","), ",,,,,,,,"),
    "commas and spaces": file(OPTION, rows(between=", ")),
    "semicolons with decimal commas": file(OPTION, rows(between=";")).replace(b".", b","),
    "quoted decimal commas": file(
        f'"{OPTION}"', rows(between=",", spell=lambda x: f'"{x}"'.replace(".", ","))
    ),
    "Fortran exponents": file(OPTION, [row.replace("e", "D") for row in FIXED]),
    "plus signs": file(OPTION, rows(spell="{:+.15E}".format)),
    "no leading zero": file(OPTION, [r.replace(" 0.", " .").replace("-0.", "-.") for r in ROWS]),
    "typeset minus and space": file(
        OPTION, [r.replace("-", "−").replace(" ", "\xa0") for r in ROWS]
    ),
    "no final line end": file(OPTION, FIXED)[:-1],
    "a DOS end mark": file(OPTION, ROWS) + b"\x1a\x00\x00",
    "doubled carriage returns": file(OPTION, ROWS).replace(b"\n", b"\r\r\n"),
    "the sweep twice": file(OPTION, ROWS, OPTION, ROWS),
    "one noise row": file(OPTION, ROWS, NOISE[:1]),
    "nine noise rows": file(OPTION, ROWS, NOISE[:1] * 9),
    "wrapped rows before noise": file(OPTION, wrapped(4, 5), NOISE),
    "version 2 with noise": version_2(
        [*ROWS, "[Noise Data]", *NOISE], "[Number of Noise Frequencies] 2"
    ),
    "version 2 in lower case": version_2(wrapped(5, 4)).lower(),
    "version 2 with numbers as information": version_2(
        ROWS, "[Begin Information]", "[Probe] 7", ROWS[0], "# GHz", "[End Information]"
    ),
    "version 2 with no end": version_2(ROWS).removesuffix(b"[End]\n"),
    **{
        f"wrapped {widths}": file(OPTION, wrapped(*widths))
        for widths in [(5, 4), (4, 5), (3, 2, 2, 2), (3, 3, 3), (1, 8), (1,) * 9]
    },
    **{
        encoding: file("! 23 °C", OPTION, ROWS).decode().encode(encoding)
        for encoding in "utf-16 utf-16-le utf-16-be utf-32 utf-32-be cp437 shift_jis".split()  # noqa: SIM905
    },
}

REFUSED = {
    "empty": (b" \n", "empty"),
    "prose": (b"Dear all,\nthe sweep is attached.\n", "holds no sweep"),
    "a pickle": (b"\x80\x04\x95", "pickle"),
    "binary": (file(OPTION, ROWS[0], "\0\0\0 7"), "Line 3 holds binary data"),
    "no rows": (file(OPTION), "no data"),
    "an unknown option": (file("# Hz S XY R 50", ROWS), "line 1.*'xy'"),
    "two units": (file("# Hz GHz S RI", ROWS), "both HZ and GHZ"),
    "no resistance": (file("# Hz S RI R", ROWS), "no resistance"),
    "a resistance of zero": (file("# Hz S RI R 0", ROWS), "0 Ω"),
    "three resistances": (file(f"{OPTION} 50 50", ROWS), "3 reference resistances"),
    "hertz under the default unit": (file("# S RI", ROWS), "names no unit"),
    "hertz called gigahertz": (file("# GHz S RI", ROWS), "line 2 would be .*unit"),
    "parts called magnitudes": (file("# Hz S MA", ROWS), "line 2 .*cannot be negative"),
    "parts called decibels": (file("# Hz S DB", ROWS), "look like real and imaginary"),
    "decibels called parts": (file(OPTION, rows(form="DB")), "look like angles"),
    "positive parts with no options": (file(rows(F, abs(S) + 0.1j, unit="GHz")), "could as well"),
    "data above the options": (file(ROWS[:2], OPTION, ROWS[2:]), "Line 1 holds data"),
    "options that change": (file(OPTION, ROWS[:9], "# Hz S MA", ROWS[9:]), "Line 11 is a second"),
    "a number too few": (edited(3, ROWS[3].rpartition(" ")[0]), "line 5 has 8 numbers"),
    "a number too many": (edited(0, f"{ROWS[0]} 0.5"), "line 2 has 10 numbers"),
    "a letter in a number": (edited(3, ROWS[3].replace(" 0.", " O.", 1)), "Line 5 holds 'O."),
    "a letter in the last row": (edited(20, f"x{ROWS[20]}"), "Line 22 holds 'x55"),
    "a last row of words": (edited(20, "6e9" + " ERR" * 8), "Line 22 holds 'ERR'"),
    "columns named in another order": (file(OPTION, "freq S11 S22 S21 S12", ROWS), "Line 2 lists"),
    "a doubled sign": (edited(3, ROWS[3].replace(" -", " +-", 1)), "Line 5 holds '\\+-"),
    "two rows that add up to one": (
        file(
            OPTION, ROWS[:3], " ".join(ROWS[3].split()[:4]), " ".join(ROWS[4].split()[:5]), ROWS[5:]
        ),
        "line 5 has 4 numbers",
    ),
    "a cut inside the exponent": (file(OPTION, FIXED)[:-2], "Line 22.*cut short"),
    "a cut inside the digits": (file(OPTION, FIXED)[:-9], "Line 22.*cut short"),
    "a falling sweep cut to a noise row": (
        file(OPTION, ROWS[:0:-1], " ".join(ROWS[0].split()[:5])),
        "line 22.*cut short",
    ),
    "mixed decimal marks": (
        edited(3, ROWS[3], [row.replace(".", ",") for row in ROWS]),
        "Line 5 has a decimal point",
    ),
    "a negative frequency": (edited(3, f"-{ROWS[3]}"), "frequency on line 5"),
    "a missing frequency": (edited(3, "nan " + ROWS[3].partition(" ")[2]), "line 5 is missing"),
    "a second sweep on another grid": (file(OPTION, ROWS, rows(F + 1e8)), "again on line 23"),
    "a second sweep that differs by noise": (
        file(OPTION, ROWS, rows(F, S + 1e-4)),
        "two different",
    ),
    "one frequency with two values": (file(OPTION, ROWS, rows(F[-1:], S[:1])), "line 22 .*line 23"),
    "no forward direction": (file(OPTION, rows(F, S * [[0, 1], [0, 1]])), "forward direction"),
    "a filler of -200 dB": (
        file("# Hz S DB", rows(F, np.where([[1, 0], [1, 0]], S, 1e-10), form="DB")),
        "reverse direction",
    ),
    "a filler of 0 dB": (
        file("# Hz S DB", rows(F, np.where([[1, 0], [1, 0]], S, 1), form="DB")),
        "reverse direction",
    ),
    "only S11 filled in": (file(OPTION, rows(F, S * [[1, 0], [0, 0]])), "one port only"),
    "too few frequencies": (version_2(ROWS[:-1]), "is 21, but the file holds 20"),
    "no data order": (version_2(ROWS, order=None), "Two-Port Data Order"),
    "an unknown data order": (version_2(ROWS, order="11_22"), "Line 4.*12_21 or 21_12"),
    "an unknown keyword": (version_2(ROWS, "[Sparse Matrix Mapping]"), "Line 6 has the keyword"),
    "a later version": (version_2(ROWS).replace(b"2.1", b"3.0", 1), "2.0 or 2.1"),
    "too few references": (version_2(ROWS, "[Reference] 50"), "each of 2 ports"),
    "data after the end": (version_2(ROWS) + file(ROWS), "after \\[End\\]"),
    "two version 2 files": (version_2(ROWS) * 2, "two sweeps"),
}


@pytest.mark.parametrize("kind", SAME)
def test_an_ordinary_form_reads_as_the_clean_one(kind):
    assert_reads(SAME[kind])


@pytest.mark.parametrize("kind", REFUSED)
def test_a_damaged_or_ambiguous_file_is_refused(kind):
    assert_refused(*REFUSED[kind])


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (file(rows(unit="GHz", form="MA")), "no option line"),
        (file(OPTION, "# GHz S MA", ROWS), "the first one counts"),
        (file(OPTION, ROWS[:5], "Segment two", ROWS[5:]), "'Segment two' on line 7"),
        (file(OPTION, ROWS[:8], rows(F[7:8], S[7:8] + 1e-3), ROWS[8:]), "edge of a segment"),
        (file(OPTION, ROWS[:4], ROWS[5:], ROWS[4]), "out of order, first on line 22"),
        (file(OPTION, ROWS[10:], ROWS[:10]), "out of order"),
        (file(OPTION, sorted(ROWS)), "out of order"),
        (file("! freq S11 S12 S21 S22", OPTION, ROWS), "Touchstone's order"),
    ],
)
def test_an_assumption_is_said(data, warning):
    assert_reads(data, warning=warning)


@pytest.mark.parametrize(
    "word", ["nan", "-nan(ind)", "1.#QNAN", "#N/A", "inf", "-9.9E+37", "1e999"]
)
def test_each_spelling_of_a_missing_value_sets_its_point_aside(word):
    s = S.copy()
    s[3] = np.nan
    assert_reads(edited(3, f"{ROWS[3].rpartition(' ')[0]} {word}"), F, s, warning="line 5")


def test_an_ideal_match_in_decibels_is_zero_and_not_missing():
    s = S * [[0, 1], [1, 0]]
    with np.errstate(divide="ignore"):
        assert_reads(file("# Hz S DB", rows(F, s, form="DB")), F, s)


def test_a_reflect_standard_needs_no_transmission():
    assert_reads(file(OPTION, rows(F, S * np.eye(2))), F, S * np.eye(2))


def test_radians_are_not_taken_for_degrees():
    table = numbers(form="MA")
    table[:, 2::2] = np.radians(table[:, 2::2])
    assert_refused(file("# Hz S MA", [" ".join(map(str, row)) for row in table]), "radians")


@pytest.mark.parametrize("kind", "ZYHG")
def test_circuit_parameters_are_normalised_in_version_1_only(kind):
    def converted(ohm):
        z = skrf.network.s2z(S, np.tile(ohm, (21, 1)))
        h = skrf.network.z2h(z)
        return {"Z": z, "Y": np.linalg.inv(z), "H": h, "G": np.linalg.inv(h)}[kind]

    option = f"# Hz {kind} RI R 75"
    assert_reads(file(option, rows(F, converted([1, 1]))))
    sweep = assert_reads(
        version_2(rows(F, converted([50, 20])), "[Reference] 50 20", option=option)
    )
    assert sweep.reference_ohm == (50, 20)


@pytest.mark.parametrize(
    "data",
    [
        file("# Hz S RI R 75 28,5", ROWS),
        version_2(ROWS, "[Reference]", " 75 ! port 1", " 28.5"),
        version_2(ROWS, "[Reference] 75", "28.5", "[Matrix Format] Full"),
        file(
            "# Hz S RI", [f"{row}\n! Gamma ! 0 1 0 1\n! Port Impedance75 0 28.5 0" for row in ROWS]
        ),
    ],
)
def test_each_port_keeps_its_reference(data):
    assert assert_reads(data).reference_ohm == (75, 28.5)


def test_a_field_solvers_changing_port_impedance_is_pointed_out():
    data = [f"{row}\n! Port Impedance {50 + i} 0.1 50 0" for i, row in enumerate(ROWS)]
    assert_reads(file("# Hz S RI", data), warning="change with frequency")


@pytest.mark.parametrize("order", ["12_21", "21_12"])
@pytest.mark.parametrize(
    ("shape", "indices"), [("Lower", np.tril_indices), ("Upper", np.triu_indices)]
)
@pytest.mark.parametrize("ports", [2, 3])
def test_a_triangle_is_mirrored(order, shape, indices, ports):
    s = random_s(1, ports=ports)
    s = s + s.transpose(0, 2, 1)
    data = rows(F, s, order=list(zip(*indices(ports), strict=True)))
    text = version_2(data, f"[Matrix Format] {shape}", ports=ports, order=order)
    assert_reads(
        text, F, s[:, -2:, -2:], ports=(ports - 1, ports), warning="couples" if ports > 2 else None
    )


@pytest.mark.parametrize("count", [3, 4, 6, 12])
def test_a_pair_is_taken_from_more_ports(count):
    s = random_s(count, ports=count)
    data = file(OPTION, n_port_rows(s))
    assert_reads(data, F, s[:, [2, 0]][:, :, [2, 0]], ports=(3, 1), warning="couples")
    assert_refused(data, f"holds {count} ports")
    for ports in [(1, 1), (0, 1), (1, count + 1)]:
        with pytest.raises(InputError, match="two different ones"):
            read_sweep(data, ports=ports)


def test_mixed_mode_data_becomes_single_ended():
    s = random_s(4, ports=4)
    network = skrf.Network(frequency=skrf.Frequency.from_f(F, unit="Hz"), s=s.copy())
    network.se2gmm(p=2)
    data = version_2(n_port_rows(network.s), "[Mixed-Mode Order] D1,2 D3,4 C1,2 C3,4", ports=4)
    assert_reads(data, F, s[:, ::2, ::2], ports=(1, 3), warning="couples")


@pytest.mark.parametrize("points", [1, 2, 3, 9, 19, 27])
def test_the_port_count_does_not_depend_on_the_number_of_rows(points):
    f, s = np.arange(1.0, points + 1), random_s(points, points)
    assert_reads(file(OPTION, rows(f, s)), f, s)
    assert_refused(file(OPTION, rows(f, s, order=[(0, 0)])), "one port only")


def test_a_fault_in_every_row_of_a_long_file_is_named_and_not_taken_for_a_limit():
    assert_refused(file(OPTION, [f"{ROWS[0]} PASS"] * 20_001), "holds 'PASS'")


def test_a_fault_deep_in_a_long_file_is_placed_on_its_line():
    data = rows(np.arange(1.0, 5001), random_s(0, 5000))
    assert_refused(edited(4321, data[4321].replace(".", "..", 1), data), "Line 4323 ")
