import json

import numpy as np
import pytest

from tests.core.files.forms import ORDER, F, S, assert_reads, assert_refused, citi, file, numbers

CITI = citi()
LIST = CITI[CITI.index(b"VAR_LIST_BEGIN") : CITI.index(b"VAR_LIST_END\n") + 13]
COLUMNS = ["freq_hz", *(f"s{i + 1}{j + 1}_{part}" for i, j in ORDER for part in ("re", "im"))]
RECORDS = [dict(zip(COLUMNS, row, strict=True)) for row in numbers().tolist()]
PAIRS = np.stack([S.real, S.imag], axis=-1)


def swept(count):
    values = file("VAR_LIST_BEGIN", ["7e-16"] * count, "VAR_LIST_END")
    return CITI.replace(b"VAR FREQ", b"VAR Cm MAG %d\nVAR freq" % count).replace(
        LIST, values + LIST
    )


def with_array(name, value):
    declared = CITI.replace(b"VAR_LIST_BEGIN", b"DATA %b RI\nVAR_LIST_BEGIN" % name)
    return declared + file("BEGIN", [value] * 21, "END")


def package(i, j):
    values = [f"{value.real}, {value.imag}" for value in S[:, i, j]]
    header = ["CITIFILE A.01.00", "VAR FREQ MAG 21", f"DATA S[{i + 1},{j + 1}] RI"]
    return file(header) + LIST + file("BEGIN", values, "END")


def each(spell, **more):
    parameters = {f"S{i + 1}{j + 1}": spell(S[:, i, j]) for i, j in ORDER}
    return {"frequency_hz": F, **parameters, **more}


def pairs(values):
    return np.column_stack([values.real, values.imag])


def dumped(document):
    return json.dumps(document, default=np.ndarray.tolist, indent=1).encode()


@pytest.mark.parametrize(
    "data",
    [
        CITI.lower(),
        b"# Created today\n" + CITI.replace(b"NAME", b"#NA REGISTER 1\nCOMMENT 1 2\nNAME"),
        CITI.replace(
            LIST,
            file(
                "SEG_LIST_BEGIN", f"SEG {F[0]} {F[4]} 5", f"SEG {F[5]} {F[20]} 16", "SEG_LIST_END"
            ),
        ),
        swept(1),
        with_array(b"Y[1,1]", "1,2"),
        b"".join(package(i, j) for i, j in ORDER),
    ],
)
def test_citi_in_its_usual_forms(data):
    assert_reads(data)


def test_citi_port_impedance_is_the_reference():
    assert assert_reads(with_array(b"PortZ[2]", "75,0")).reference_ohm == (50, 75)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (CITI[:-30], "no end: the file is cut short"),
        (CITI[: CITI.rindex(b"BEGIN")], "declares 4 arrays, but 3 follow"),
        (CITI.replace(b"MAG 21", b"MAG 22"), "declares 22 frequencies"),
        (CITI.replace(b"\nEND", b"\n1,2\nEND", 1), "line 31 has 22 values"),
        (CITI.replace(b"\nEND", b",3\nEND", 1), "Line 52 has 3 numbers"),
        (CITI.replace(b"\nEND", b"x\nEND", 1), "Line 52 holds"),
        (CITI.replace(LIST, b""), "does not list its frequencies"),
        (CITI.replace(b"VAR FREQ", b"VAR TIME"), "does not list its frequencies"),
        (CITI.replace(b"] RI", b"] MAG"), "Line 4 has the format"),
        (CITI.replace(b"S[1,2]", b"S[2,1]"), "S21 a second time"),
        (CITI.replace(b"DATA S[", b"DATA E["), "no S-parameters"),
        (CITI + citi(s=S / 2), "2 different sweeps"),
        (swept(4), "4 sweeps, one for each value of 'CM'"),
    ],
)
def test_citi_that_is_damaged_or_holds_no_single_sweep(data, cause):
    assert_refused(data, cause)


@pytest.mark.parametrize(
    "document",
    [
        each(pairs),
        each(lambda s: [s.real, s.imag]),
        each(lambda s: {"real": s.real, "imag": s.imag}),
        each(lambda s: {"db": 20 * np.log10(abs(s)), "phase_rad": np.angle(s)}),
        each(lambda s: [{"re": value.real, "im": value.imag} for value in s]),
        each(lambda s: [str(value) for value in s]),
        {"name": "line", "sweep": each(pairs, tags=["a", "b"], notes=None)},
        {"f": F / 1e9, "frequency_unit": "GHz", "s": PAIRS},
        {"frequency_hz": F, "s_re": S.real, "s_im": S.imag},
        {"frequency_hz": F, "s_parameters": {"real": S.real, "imag": S.imag}},
        RECORDS,
        {"points": RECORDS},
        [COLUMNS, *numbers()],
        {"columns": COLUMNS, "index": list(range(21)), "data": numbers()},
        {name: {str(i): row[name] for i, row in enumerate(RECORDS)} for name in COLUMNS},
    ],
)
def test_json_as_scripts_write_it(document):
    assert_reads(dumped(document))


def test_json_under_a_comment_or_in_a_code_fence():
    assert_reads(b"// line\n```json\n" + dumped(RECORDS) + b"\n```\n")


def test_json_with_one_record_on_each_line():
    assert_reads(file([json.dumps(record) for record in RECORDS]))


@pytest.mark.parametrize("gap", [None, [None, None], [float("nan"), 0]])
def test_a_gap_in_json_sets_its_point_aside(gap):
    values, s = pairs(S[:, 1, 0]).tolist(), S.copy()
    values[0], s[0] = gap, np.nan
    assert_reads(dumped(each(pairs, S21=values)), F, s, warning="point 1")


@pytest.mark.parametrize(
    ("stated", "ohm"), [({"z0": 75}, (75, 75)), ({"reference_ohm": [50, 75]}, (50, 75))]
)
def test_json_states_its_reference(stated, ohm):
    assert assert_reads(dumped(each(pairs, **stated))).reference_ohm == ohm


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (dumped(each(pairs))[:-40], "cut short at line"),
        (dumped(numbers()), "names no S-parameters"),
        (dumped(each(abs)), "needs a real and an imaginary part"),
        (dumped(each(pairs, S21=pairs(S[1:, 1, 0]))), "21 values, but 'S21' has 20"),
        (dumped(each(pairs, S21=[[True, 0.5]] * 21)), "'True', which is not a number"),
        (dumped(each(pairs, S21=[[0, 1]] * 20 + [[1]])), "Point 21 of 'S21'"),
        (dumped(each(pairs, format="polar")), "must be RI, MA or DB"),
        (
            dumped(each(lambda s: pairs(abs(s) + 1j * np.angle(s, deg=True)))),
            "look like magnitudes",
        ),
        (dumped({"frequency_hz": F, "s": PAIRS.reshape(21, 4, 2)}), "one square matrix"),
        (dumped({"thru": each(pairs), "line": each(lambda s: pairs(s / 2))}), "two sweeps"),
        (dumped(each(pairs)).replace(b"S12", b"S21"), "'S21' twice"),
        (b"[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_json_that_is_damaged_or_ambiguous(data, cause):
    assert_refused(data, cause)
