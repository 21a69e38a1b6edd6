"""The published rules that class a gauge by one of its parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.numerics.arrays import Array

CLASSES = ("acceptable", "marginal", "unacceptable")
UNDECIDED = "undecided"

PROBABLE_ERROR = 0.6745
"""Half of all errors are smaller than this many σ_ε."""

# From each parameter back to ρ. PTR, once divided by its factor, goes back to the gauge's variance.
_INVERSES: dict[str, Callable[[Array], Array]] = {
    "pct_rr": lambda pct: (100 / pct) ** 2 - 1,
    "ptr": np.square,
    "discrimination": lambda ratio: ratio**2 / 2,
    "snr": np.square,
    "icc": lambda icc: icc / (1 - icc),
}


@dataclass(frozen=True)
class Rule:
    """A rule that sorts gauges into `classes`, best first, by the value of one `parameter`.

    `cuts` are the values between the classes, in the same order. So they rise if less is better,
    and fall if more is. A value exactly on a cut belongs to the better class.
    """

    parameter: str
    label: str
    cuts: tuple[float, ...]
    classes: tuple[str, ...] = CLASSES

    def to_base(self, value: ArrayLike) -> Array:
        """Return the ρ, or for PTR the variance, at which the parameter has this `value`."""
        return _INVERSES[self.parameter](np.asarray(value, dtype=float))

    def classify(self, value: float) -> int:
        """The index of the class that `value` falls in."""
        if self.cuts[0] < self.cuts[1]:
            return sum(value > cut for cut in self.cuts)
        return sum(value < cut for cut in self.cuts)


_WHEELER = ("first class", "second class", "third class", "fourth class")
RULES = {
    "pct_rr": Rule("pct_rr", "AIAG %R&R", (10, 30)),
    "ptr": Rule("ptr", "PTR", (0.1, 0.3)),
    "discrimination": Rule("discrimination", "Discrimination ratio", (5, 2)),
    "snr": Rule("snr", "SNR (Steiner and MacKay)", (3, 2)),
    "icc": Rule("icc", "ICC (Wheeler)", (0.8, 0.5, 0.2), _WHEELER),
}


def distinct_categories(snr: ArrayLike) -> Array:
    """Return AIAG's number of distinct categories, ndc = max(1, ⌊1.41 SNR⌋).

    The manual's 1.41 stands for √2, because that is what people check against.
    """
    return np.asarray(np.maximum(1, np.floor(1.41 * np.asarray(snr, dtype=float))))
