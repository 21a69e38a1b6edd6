"""Validation of the arrays that describe balanced designs and true values."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.user_arrays import checked


class Balanced(NamedTuple):
    """Units, readings of each, and the degrees of freedom between and within units."""

    a: Array
    r: Array
    d1: Array
    d2: Array

    @classmethod
    def checked(cls, units: ArrayLike, replicates: ArrayLike) -> "Balanced":
        a, r = checked("units", units, at_least=2), checked("replicates", replicates, at_least=2)
        if (a % 1).any() or (r % 1).any():
            raise InputError("units and replicates must be whole numbers.")
        return cls(a, r, np.asarray(a - 1), np.asarray(a * (r - 1)))
