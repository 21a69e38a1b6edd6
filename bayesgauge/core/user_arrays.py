"""Conversion and checking of users' arrays. Every one of them comes in through here."""

import sys

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.errors import InputError, number
from bayesgauge.core.numerics.arrays import Array


def as_numbers(name: str, values: object) -> Array:
    """Return `values` as floats, with NaN wherever they are masked or missing."""
    try:
        return _floats(values)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{name} are not all numbers ({error}). Mark a missing one with NaN."
        ) from error


def checked(name: str, values: ArrayLike, **bounds: float) -> Array:
    """Return `values` as floats, all finite and within `bounds` (see `errors.number`)."""
    array = as_numbers(f"The values of {name}", values)
    if array.size:
        number(name, float(array.min()), **bounds)
        number(name, float(array.max()), **bounds)
    return array


def _floats(values: object) -> Array:
    """Convert to floats, refusing what NumPy would turn into misleading ones."""
    if isinstance(values, (list, tuple)) and not set(map(type, values)) <= {float, int}:
        # NumPy would drop the masks of the items, and give them all the type of any one date.
        return np.array([_floats(item) for item in values], dtype=float)
    if isinstance(values, np.ma.MaskedArray):
        present = ~np.ma.getmaskarray(values)
        array = np.full(values.shape, np.nan)
        array[present] = _floats(values.data[present])
        return array
    array = np.asarray(values)
    if array.dtype.kind == "O":  # Python objects
        if array.ndim:
            return _floats(array.tolist())
        # A missing value of pandas's can only come from a caller who has imported pandas.
        pandas = sys.modules.get("pandas")
        if pandas and pandas.isna(values):
            return np.array(np.nan)
    if array.dtype.kind in "mM":  # durations and dates
        if not np.isnat(array).all():
            raise TypeError("they are dates or durations; express them in seconds or other units")
        return np.full(array.shape, np.nan)
    if array.dtype.kind == "c":
        raise TypeError("they are complex")
    return np.asarray(values, dtype=float)
