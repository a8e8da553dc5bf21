"""A long table inside an immutable value."""

import functools
from typing import Any, Self

import numpy as np

from spgui.model.arrays import Reals


class NumberRows(tuple[tuple[float, ...], ...]):
    """A tuple of rows that keeps the array it came from, so that checking, hashing and pickling it again are quick."""

    _array: Reals

    def __new__(cls, rows: Any) -> Self:
        array = np.array(rows if isinstance(rows, np.ndarray) else list(rows), float, order="C")
        made = super().__new__(cls, zip(*array.T.tolist(), strict=True))
        made._array = array
        return made

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Reals:
        return np.array(self._array, dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        return NumberRows, (self._array,)

    @functools.cached_property
    def _hash(self) -> int:
        return super().__hash__()

    def __hash__(self) -> int:
        return self._hash
