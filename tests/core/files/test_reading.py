"""Sources, headers, switch terms, zips and limits."""

import io
import struct
import zipfile
from datetime import UTC, datetime

import numpy as np
import pytest

from halfwave.core.errors import FileFormatError, GridMismatchError, InputError, LimitError
from halfwave.core.files import (
    is_zip,
    limits,
    read_measurement,
    read_sweep,
    read_switch_terms,
    unpack,
    write_touchstone,
)
from halfwave.core.sweep import Sweep
from tests.core.files import forms
from tests.core.files.forms import OPTION, F, S, assert_reads, assert_refused, file, random_s, rows

CLEAN = forms.touchstone_1()
TERMS = 0.3 * random_s(7)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data, method)
    return buffer.getvalue()


def one_port(i, j, points=slice(None)):
    return file("# Hz S RI R 1", rows(F[points], TERMS[points], order=[(i, j)]))


def test_a_path_that_cannot_be_read_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.s2p: The file cannot be read"):
        read_sweep(str(tmp_path / "absent.s2p"))
    with pytest.raises(InputError, match="folder"):
        read_sweep(tmp_path)


@pytest.mark.parametrize(
    ("comment", "expected"),
    [
        ("Date: 2023-06-01 16:38:28", "2023-06-01T16:38:28"),
        ("Date: Thursday, May 15, 2014 12:19:11", "2014-05-15T12:19:11"),
        ("Date: Thu Jan 13 12:21:18 2022", "2022-01-13T12:21:18"),
        ("VAR MeasDate=16-Sep-21 11:50:06", "2021-09-16T11:50:06"),
        ("3/21/2017 12:29:37 AM", "2017-03-21T00:29:37"),
        ("21.03.2017 9:29", "2017-03-21T09:29:00"),
        ("Created: UTC 9/14/2018, 1:23:45 PM", "2018-09-14T13:23:45+00:00"),
        ("Measured at 2024-05-01T10:00:00.5-07:00", "2024-05-01T10:00:00.500000-07:00"),
        ("Timestamp: 2024-05-01T10:00:00Z", "2024-05-01T10:00:00+00:00"),
        ("8/9/2025 3:00:00 PM", None),
        ("Calibration date: 2023-06-01 16:38:28", None),
        ("Date: 2023-06-01 16:38:28 CEST", None),
        ("Date: 2023-02-30 16:38:28", None),
    ],
)
def test_the_time_of_measurement_is_taken_only_where_it_is_certain(comment, expected):
    moment = read_measurement(file(f"! {comment}") + CLEAN).measured_at
    assert (moment and moment.isoformat()) == expected


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (CLEAN, ("touchstone", None, None)),
        (
            b"!Keysight Technologies,N5247A,US1,A.10\n" + CLEAN,
            ("touchstone", "Keysight Technologies,N5247A,US1,A.10", None),
        ),
        (forms.anritsu(), ("table", "MS46122B", 2017)),
        (
            forms.citi().replace(
                b"NAME", b"#NA VERSION HP8510B\nCONSTANT TIME 1999 02 26 17 33 5.2\nNAME"
            ),
            ("citi", "HP8510B", 1999),
        ),
        (
            b'{"instrument": "bench 2", "measured_at": "2024-05-01T10:00Z",'
            + forms.json_pairs()[1:],
            ("json", "bench 2", 2024),
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_a_header_names_its_instrument(data, expected):
    found = read_measurement(data)
    assert (
        found.format,
        found.instrument,
        found.measured_at and found.measured_at.year,
    ) == expected


@pytest.mark.parametrize(
    "sources",
    [[one_port(1, 0), one_port(0, 1)], [forms.touchstone_1(F, TERMS * [[0, 1], [1, 0]])]],
    ids=["two files", "one file"],
)
def test_switch_terms_are_attached_the_right_way_round(sources):
    sweep = read_switch_terms(sources, Sweep(F, S))
    np.testing.assert_array_equal(sweep.switch_terms.forward, TERMS[:, 1, 0])
    np.testing.assert_array_equal(sweep.switch_terms.reverse, TERMS[:, 0, 1])
    np.testing.assert_array_equal(sweep.s, S)
    assert sweep.warnings == ()


def test_switch_terms_on_part_of_the_grid_say_so():
    sweep = read_switch_terms([one_port(1, 0, slice(5, None)), one_port(0, 1)], Sweep(F, S))
    np.testing.assert_array_equal(sweep.switch_terms.reverse, TERMS[5:, 0, 1])
    assert "shared points" in sweep.warnings[0]
    with pytest.raises(GridMismatchError, match="switch-term"):
        read_switch_terms([one_port(1, 0), one_port(0, 1)], Sweep(F + 1e7, S))


@pytest.mark.parametrize(
    ("sources", "cause"),
    [
        ([], "two one-port files"),
        ([one_port(1, 0)], "holds one switch term"),
        ([one_port(1, 0), CLEAN], "Reverse switch term: The file holds 2 ports"),
        ([CLEAN], "looks like a measured standard"),
        ([forms.touchstone_1(F, TERMS * np.eye(2))], "either way round"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_switch_terms_is_refused(sources, cause):
    with pytest.raises(InputError, match=cause):
        read_switch_terms(sources, Sweep(F, S))


def test_a_zip_gives_its_files_without_litter():
    dated = zipfile.ZipInfo("kit/thru.s2p", (2024, 5, 1, 10, 0, 2))
    stamped = zipfile.ZipInfo("kit\\line.s2p")
    stamped.extra = struct.pack("<HHBI", 0x5455, 5, 1, 1_700_000_000)
    litter = ["kit/", "__MACOSX/kit/._thru.s2p", "kit/.DS_Store", "Thumbs.db"]
    data = zipped({dated: b"a", stamped: b"b"} | dict.fromkeys(litter, b""))
    assert is_zip(data)
    assert not is_zip(CLEAN)
    assert list(unpack(data)) == [
        ("kit/thru.s2p", b"a", datetime.fromisoformat("2024-05-01T10:00:02")),
        ("kit/line.s2p", b"b", datetime.fromtimestamp(1_700_000_000, UTC)),
    ]


def test_a_zip_stands_for_a_sweep_only_if_it_holds_one_file():
    assert_reads(zipped({"line.s2p": CLEAN}))
    assert_refused(zipped({"a": CLEAN, "b": CLEAN}), "several files")
    assert_refused(zipped({"xl/workbook.xml": b""}), "Save the sheet as CSV")


def test_a_zip_past_a_limit_is_refused_before_it_is_unpacked():
    data = zipped({str(number): bytes(1000) for number in range(3)})
    with pytest.raises(LimitError, match="limit of 2 files"):
        unpack(data, max_members=2)
    with pytest.raises(LimitError, match="3,000 bytes"):
        unpack(data, max_unpacked_bytes=2999)


def test_a_zip_that_understates_its_size_or_is_damaged_is_refused():
    data = zipped({"a": bytes(10**6)})
    with pytest.raises(FileFormatError, match="'a' in the zip is damaged"):
        list(unpack(data.replace(struct.pack("<I", 10**6), struct.pack("<I", 10))))
    with pytest.raises(FileFormatError, match="cut short"):
        unpack(data[:-30])
    with pytest.raises(FileFormatError, match="Deflate"):
        unpack(zipped({"a": b"a"}, zipfile.ZIP_BZIP2))


@pytest.mark.parametrize("write", forms.WRITERS)
@pytest.mark.parametrize(
    ("limit", "value"), [("MAX_FILE_BYTES", 999), ("MAX_POINTS", 20), ("MAX_NUMBERS", 99)]
)
def test_every_reader_keeps_the_limits(monkeypatch, write, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(LimitError, match="limit"):
        read_sweep(write())


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (file(OPTION, "1 " * limits.MAX_LINE_CHARACTERS), "Line 2 is longer"),
        (file(OPTION, ["text"] * (limits.MAX_TEXT_LINES + 1)), "lines of words"),
        (CLEAN + b"\n" * limits.MAX_LINES, "3,000,000 lines"),
        (forms.version_2([], ports=10**9), "ports; the limit"),
        (file("CITIFILE A.01.00", "SEG_LIST_BEGIN", "SEG 1 2 1e12"), "Line 3 passes the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_text_past_a_limit_is_refused(data, cause):
    with pytest.raises(LimitError, match=cause):
        read_sweep(data)


def test_the_longest_real_sweep_passes():
    sweep = Sweep(np.linspace(1e7, 1.1e11, 200_001), random_s(0, 200_001))
    assert read_sweep(write_touchstone(sweep)).checksum() == sweep.checksum()
