"""Array types shared by all of halfwave."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
BoolArray = NDArray[np.bool_]
IndexArray = NDArray[np.intp]

_Scalar = TypeVar("_Scalar", bound=np.generic)


def frozen(values: ArrayLike, dtype: type[_Scalar]) -> NDArray[_Scalar]:
    """Return a read-only copy, so that no caller can change a result after it was made."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array
