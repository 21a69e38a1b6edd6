"""Balanced one-way designs, as the functions of `theory` take them from users."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.user_arrays import checked


class Balanced(NamedTuple):
    """Balanced designs in the notation of docs/methods.md. The fields broadcast together.

    Attributes:
        a: The number of units.
        r: The number of readings of each unit.
        d1: The degrees of freedom between units, a − 1.
        d2: The degrees of freedom within units, a(r − 1).
    """

    a: Array
    r: Array
    d1: Array
    d2: Array

    @classmethod
    def checked(cls, units: ArrayLike, replicates: ArrayLike) -> "Balanced":
        """Return the designs, or refuse counts that are not whole numbers of at least 2."""
        a, r = checked("units", units, at_least=2), checked("replicates", replicates, at_least=2)
        if (a % 1).any() or (r % 1).any():
            raise InputError("units and replicates must be whole numbers.")
        return cls(a, r, np.asarray(a - 1), np.asarray(a * (r - 1)))
