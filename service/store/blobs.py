"""Named arrays as checksummed bytes.

The format is a line of JSON that lists each array as `[name, dtype, shape]`, then the arrays'
little-endian bytes in that order. Nothing is rounded, and nothing in it can run as code.
"""

import hashlib
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import CorruptDataError

_DTYPES = ("<f8", "<c16")


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def verified(data: bytes, sha256: str, what: str) -> bytes:
    """Return `data`, unless it has changed since `sha256` was taken."""
    if digest(data) != sha256:
        raise CorruptDataError(
            f"The stored data of {what} do not match their checksum. Restore them from a backup."
        )
    return data


def encode(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    stored = {
        name: np.ascontiguousarray(array, "<c16" if np.iscomplexobj(array) else "<f8")
        for name, array in arrays.items()
    }
    header = json.dumps([[name, array.dtype.str, array.shape] for name, array in stored.items()])
    padding = " " * (-(len(header) + 1) % 16)  # keeps the arrays aligned
    return b"".join([f"{header}{padding}\n".encode(), *(array.data for array in stored.values())])


def decode(data: bytes) -> dict[str, NDArray[Any]]:
    """Return read-only views of `data`."""
    offset = data.index(b"\n") + 1
    arrays = {}
    for name, dtype, shape in json.loads(data[:offset]):
        if dtype not in _DTYPES:
            raise ValueError(f"an array cannot be of the type {dtype!r}")
        arrays[name] = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return arrays
