"""A small packed file cannot ask for much memory."""

import gzip
import io
import tracemalloc
import zipfile

import pytest

from halfwave.core.errors import LimitError
from halfwave.core.files import read_sweep, unpack


def zipped(data, copies=1):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(copies):
            archive.writestr(f"{number}.json", data)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [zipped, gzip.compress, bytes])
def test_millions_of_values_are_refused_before_they_are_built(pack):
    data = pack(b'{"s11": [' + b"0," * 7_000_000 + b"0]}")
    tracemalloc.start()
    try:
        with pytest.raises(LimitError):
            read_sweep(data)
        assert tracemalloc.get_traced_memory()[1] < 32 * 2**20
    finally:
        tracemalloc.stop()


def test_the_members_of_a_zip_count_together():
    assert len(list(unpack(zipped(b"0" * 2**20, 2)))) == 2
    with pytest.raises(LimitError, match="times its size"):
        unpack(zipped(b"0" * 2**20, 9))
