"""Named arrays as checksummed bytes. Nothing is rounded, and nothing in them can run as code.

A blob starts with a line of JSON, which tells its form:

- A list of `[name, dtype, shape]`. The arrays' little-endian bytes follow, in that order.
- An object with `curves`, their number of `points`, and a letter for each of their `planes`. A
  plane is the same byte of each of a curve's little-endian doubles, so a curve has eight. There
  follow the one byte of each plane that is constant (`c`), then the planes that are kept as they
  are (`r`), then the others (`z`) as one zlib stream.
"""

import hashlib
import json
import math
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.sweep import MAX_POINTS
from ..errors import CorruptDataError

_DTYPES = ("<f8", "<c16")
_CONSTANT, _RAW, _DEFLATED = b"crz"
# A few bytes can stand for any number of values, and an archive may come from anywhere.
_MAX_PACKED_VALUES = 32 * MAX_POINTS


class Blob(NamedTuple):
    data: bytes
    sha256: str

    @classmethod
    def of(cls, data: bytes) -> "Blob":
        return cls(data, digest(data))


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


def pack(curves: Mapping[str, NDArray[Any]]) -> bytes:
    """Encode real curves of one length, in less room than `encode` takes.

    Along a curve the sign, the exponent and the first digits seldom change, while the last digits
    are noise or zero. Only the first kind is deflated: noise would take long and gain nothing.
    """
    values = np.array(list(curves.values()), "<f8")
    count, points = values.shape
    planes = values.view(np.uint8).reshape(count, points, 8).swapaxes(1, 2).reshape(-1, points)
    changes = (planes[:, 1:] != planes[:, :-1]).sum(axis=1, dtype=np.uint32)
    kinds = np.where(changes, np.where(2 * changes < points, _DEFLATED, _RAW), _CONSTANT)
    letters = kinds.astype(np.uint8).tobytes().decode()
    header = json.dumps({"curves": list(curves), "points": points, "planes": letters})
    runs = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return b"".join(
        [
            f"{header}\n".encode(),
            planes[kinds == _CONSTANT, 0].tobytes(),
            planes[kinds == _RAW].tobytes(),
            runs.compress(planes[kinds == _DEFLATED].tobytes()),
            runs.flush(),
        ]
    )


def decode(data: bytes) -> dict[str, NDArray[Any]]:
    """Return the read-only arrays of a blob of either form."""
    offset = data.index(b"\n") + 1
    header = json.loads(data[:offset])
    if isinstance(header, dict):
        return _unpack(header, np.frombuffer(data, np.uint8, offset=offset))
    arrays = {}
    for name, dtype, shape in header:
        if dtype not in _DTYPES:
            raise ValueError(f"an array cannot be of the type {dtype!r}")
        arrays[name] = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return arrays


def _unpack(header: dict[str, Any], body: NDArray[np.uint8]) -> dict[str, NDArray[Any]]:
    names, points = header["curves"], header["points"]
    kinds = np.frombuffer(header["planes"].encode(), np.uint8)
    constant, raw, deflated = (np.flatnonzero(kinds == k) for k in (_CONSTANT, _RAW, _DEFLATED))
    if not kinds.size == constant.size + raw.size + deflated.size == 8 * len(names):
        raise ValueError("the curves do not match their planes")
    if not 0 < len(names) * points <= _MAX_PACKED_VALUES:
        raise ValueError(f"curves may have 1 to {_MAX_PACKED_VALUES:,} values in all")
    firsts, as_is, stream = np.split(body, [constant.size, constant.size + raw.size * points])
    inflated = zlib.decompressobj().decompress(stream.data, deflated.size * points + 1)
    planes = np.empty((kinds.size, points), np.uint8)
    planes[constant] = firsts.reshape(constant.size, 1)
    planes[raw] = as_is.reshape(raw.size, points)
    planes[deflated] = np.frombuffer(inflated, np.uint8).reshape(deflated.size, points)
    values = np.stack([planes[byte::8] for byte in range(8)], axis=-1).view("<f8")[..., 0]
    values.flags.writeable = False
    return dict(zip(names, values, strict=True))
