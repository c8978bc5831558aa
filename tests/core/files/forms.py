"""Write a known sweep in each format, without any of halfwave's own code."""

import json
from pathlib import Path

import numpy as np
import pytest
from skrf.io.touchstone import Touchstone

from halfwave.core.errors import FileFormatError
from halfwave.core.files import read_sweep

SAMPLES = Path(__file__).parents[1] / "samples"
_LINE = Touchstone(SAMPLES / "line.s2p")
F, S = _LINE.f, _LINE.s
ORDER = ((0, 0), (1, 0), (0, 1), (1, 1))
SCALES = {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
OPTION = "# Hz S RI R 50"


def random_s(seed, points=21, ports=2):
    rng = np.random.default_rng(seed)
    shape = (points, ports, ports)
    return rng.uniform(0.05, 0.9, shape) * np.exp(2j * np.pi * rng.random(shape))


def halves(values, form):
    if form == "RI":
        return values.real, values.imag
    size = np.abs(values) if form == "MA" else 20 * np.log10(np.abs(values))
    return size, np.degrees(np.angle(values))


def numbers(f=F, s=S, *, unit="Hz", form="RI", order=ORDER):
    return np.column_stack(
        [f / SCALES[unit], *(half for i, j in order for half in halves(s[:, i, j], form))]
    )


def rows(f=F, s=S, *, between=" ", spell=repr, **layout):
    return [between.join(map(spell, row)) for row in numbers(f, s, **layout).tolist()]


def file(*parts):
    lines = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
    return "\n".join([*lines, ""]).encode()


def touchstone_1(f=F, s=S, unit="Hz", form="RI"):
    return file(f"# {unit} S {form} R 50", rows(f, s, unit=unit, form=form))


def version_2(data, *keywords, option=OPTION, ports=2, points=21, order="21_12"):
    return file(
        ["[Version] 2.1", option, f"[Number of Ports] {ports}"],
        [f"[Two-Port Data Order] {order}"] if order and ports == 2 else [],
        [f"[Number of Frequencies] {points}", *keywords, "[Network Data]"],
        data,
        "[End]",
    )


def touchstone_2(f=F, s=S, unit="Hz", form="RI"):
    data = rows(f, s, unit=unit, form=form, order=list(np.ndindex(2, 2)))
    return version_2(data, option=f"# {unit} S {form} R 50", points=len(f), order="12_21")


def names(pattern, parts, order=ORDER):
    return [pattern.format(s=f"{i + 1}{j + 1}", part=part) for i, j in order for part in parts]


def keysight(f=F, s=S, unit="Hz", form="RI"):
    parts = {"RI": ("REAL", "IMAG"), "MA": ("MAG", "DEG"), "DB": ("DB", "DEG")}[form]
    header = ",".join([f"Freq({unit})", *names("S{s}({part})", parts)])
    data = rows(f, s, between=",", unit=unit, form=form)
    return file("!CSV A.01.01", "", "BEGIN CH1_DATA", header, data, "END")


def rohde_schwarz(f=F, s=S, unit="Hz", form="RI"):
    parts = {"RI": ("re", "im"), "MA": ("mag", "ang"), "DB": ("db", "ang")}[form]
    header = ";".join([f"freq[{unit}]", *names("{part}:Trc{s}_S{s}", parts), ""])
    data = [f"{row};" for row in rows(f, s, between=";", unit=unit, form=form)]
    return file("# Version 1.00", "#", header, data)


def anritsu(f=F, s=S, unit="GHz", form="DB"):
    parts = {"RI": "REAL{0},IMAG{0}", "MA": "LINMAG{0},PHASE{0}.DEG"}
    pattern = f"FREQ{{0}}.{unit.upper()}," + parts.get(form, "LOGMAG{0},PHASE{0}.DEG")
    table = numbers(f, s, unit=unit, form=form, order=list(np.ndindex(2, 2)))
    table = table[:, [0, 1, 2, 0, 3, 4, 0, 5, 6, 0, 7, 8]].tolist()
    return file(
        ["MS46122B", "!3/21/2017 9:29:37 PM", "!PARAMETER:,S11,,,S12,,,S21,,,S22"],
        ",".join(["PNT", *(pattern.format(trace) for trace in range(1, 5))]),
        [",".join(map(repr, [point, *row])) for point, row in enumerate(table, 1)],
    )


def plain_table(f=F, s=S, unit="Hz", form="RI"):
    parts = {"RI": ("re", "im"), "MA": ("mag", "deg"), "DB": ("db", "deg")}[form]
    header = "\t".join([f"frequency_{unit.lower()}", *names("s{s}_{part}", parts)])
    return file(header, rows(f, s, between="\t", unit=unit, form=form))


def citi(f=F, s=S, unit="Hz", form="RI"):
    name = {"RI": "RI", "MA": "MAGANGLE", "DB": "DBANGLE"}[form]
    blocks = [
        ["BEGIN", *(f"{a},{b}" for a, b in zip(*halves(s[:, i, j], form), strict=True)), "END"]
        for i, j in ORDER
    ]
    return file(
        ["CITIFILE A.01.01", "NAME DATA", f"VAR FREQ MAG {len(f)}"],
        [f"DATA S[{i + 1},{j + 1}] {name}" for i, j in ORDER],
        ["VAR_LIST_BEGIN", *map(str, f), "VAR_LIST_END"],
        *blocks,
    )


def json_pairs(f=F, s=S, unit="Hz", form="RI"):
    document = {f"frequency_{unit.lower()}": (f / SCALES[unit]).tolist(), "format": form}
    for i, j in ORDER:
        document[f"s{i + 1}{j + 1}"] = np.column_stack(halves(s[:, i, j], form)).tolist()
    return json.dumps(document).encode()


def mdif(f=F, s=S, unit="Hz", form="RI"):
    order = list(np.ndindex(2, 2))
    header = " ".join(["% F", *names("n{s}{part}", "xy", order)])
    data = rows(f, s, unit=unit, form=form, order=order)
    return file("VAR len = 25", "BEGIN ACDATA", f"# {unit} S {form} R 50", header, data, "END")


def generalized_mdif(f=F, s=S, unit="Hz", form="RI"):
    """As a circuit simulator writes it: names and rows wrapped, and other columns among them."""
    columns = [f"S[{i + 1},{j + 1}](complex)" for i, j in ORDER]
    data = [row.split() for row in rows(f, s)]
    return file(
        ["BEGIN SP1.SP", f"% freq(real) k(real) {' '.join(columns[:3])}", f"% {columns[3]}"],
        [line for r in data for line in (" ".join([r[0], "1", *r[1:7]]), " ".join(r[7:]))],
        "END",
    )


def anritsu_text(f=F, s=S, unit="GHz", form="RI"):
    parts = {"RI": "REAL\tIMAG", "MA": "LIN MAG\tPHASE", "DB": "LOG MAG\tPHASE"}[form]
    units = {"RI": "UNITS\tUNITS", "MA": "UNITS\tDeg", "DB": "dB\tDeg"}[form]
    data = rows(f, s, between="\t", unit=unit, form=form, order=list(np.ndindex(2, 2)))
    return file(
        "PARAMETER:\t\t -S11- \t\t -S12- \t\t -S21- \t\t -S22- ",
        ["PNT\tFREQ" + f"\t{parts}" * 4, f"#\t{unit}" + f"\t{units}" * 4],
        [f"{point}\t{row}" for point, row in enumerate(data, 1)],
    )


def metas(f=F, s=S, unit="Hz", form="RI"):
    parts = {"RI": ("Re", "Im"), "MA": ("Mag", "Phase (°)"), "DB": ("Mag (dB)", "Phase (°)")}[form]
    header = [f"S{i + 1},{j + 1} {p}\tS{i + 1},{j + 1} u({p})" for i, j in ORDER for p in parts]
    data = [row.split() for row in rows(f, s, unit=unit, form=form)]
    lines = ["\t".join([row[0], *(f"{cell}\t0.002" for cell in row[1:])]) for row in data]
    return file("\t".join([f"%Frequency ({unit})", *header]), lines)


def solver_table(f=F, s=S, unit="Hz", form="RI"):
    parts = {"RI": ("re", "im"), "MA": ("mag", "ang_deg"), "DB": ("dB", "ang_deg")}[form]
    header = [f'"{p}(S(Port{i + 1}:1,Port{j + 1}:1)) []"' for i, j in ORDER for p in parts]
    data = rows(f, s, between=",", unit=unit, form=form)
    return file(",".join([f"Freq [{unit}]", *header]), data)


def sdd_table(f=F, s=S, unit="Hz", form="RI"):
    return keysight(f, s, unit, form).replace(b",S", b",Sdd")


WRITERS = (
    mdif,
    generalized_mdif,
    anritsu_text,
    metas,
    solver_table,
    sdd_table,
    touchstone_1,
    touchstone_2,
    keysight,
    rohde_schwarz,
    anritsu,
    plain_table,
    citi,
    json_pairs,
)


def assert_reads(data, f=F, s=S, *, warning=None, atol=1e-9, **options):
    sweep = read_sweep(data, **options)
    np.testing.assert_allclose(sweep.frequency_hz, f, rtol=1e-12)
    np.testing.assert_allclose(sweep.s, s, rtol=0, atol=atol)
    if warning is None:
        assert sweep.warnings == ()
    else:
        assert warning in " ".join(sweep.warnings)
    return sweep


def assert_refused(data, cause, **options):
    with pytest.raises(FileFormatError, match=cause):
        read_sweep(data, **options)
