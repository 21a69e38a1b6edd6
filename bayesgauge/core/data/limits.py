"""Specification limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError, number
from bayesgauge.core.numerics.arrays import Array


class OneLimit(NamedTuple):
    """A lone limit for each study of a stack. `side` is 1 for an upper one and −1 for a lower."""

    value: Array
    side: int

    def room(self, mean: Array) -> Array:
        """Return the distance of `mean` inside the limit, which is negative beyond it.

        The last axis of `mean` is that of the studies.
        """
        return np.asarray(self.side * (self.value - mean))


@dataclass(frozen=True)
class Limits:
    """Specification limits: both, one, or only the `tolerance`, which is the width between them.

    `kappa` is the number of the gauge's SDs that the precision-to-tolerance ratio (PTR) counts.
    """

    lsl: float | None = None
    usl: float | None = None
    tolerance: float | None = None
    kappa: float = defaults.KAPPA

    def __post_init__(self) -> None:
        for name, above in (("lsl", None), ("usl", None), ("tolerance", 0), ("kappa", 0)):
            value = getattr(self, name)
            if value is not None or name == "kappa":
                object.__setattr__(self, name, number(name, value, above=above))
        if self.lsl is None or self.usl is None:
            if self.tolerance is not None and (self.lsl, self.usl) != (None, None):
                raise InputError("Give a tolerance or limits, not a tolerance and one limit.")
            return
        if self.lsl >= self.usl:
            raise InputError(
                f"The limits are the wrong way round or equal: lsl ({self.lsl:g}) must be below "
                f"usl ({self.usl:g}). Swap or correct them."
            )
        width = self.usl - self.lsl
        if self.tolerance is not None and abs(self.tolerance - width) > 1e-6 * width:
            raise InputError(
                f"tolerance ({self.tolerance:g}) is not usl − lsl ({width:g}). Give only one."
            )

    @property
    def given(self) -> bool:
        return (self.lsl, self.usl, self.tolerance) != (None, None, None)

    @property
    def lone_side(self) -> int:
        """1 if there is an upper limit only, −1 if a lower one only, and else 0."""
        if (self.lsl is None) == (self.usl is None):
            return 0
        return 1 if self.lsl is None else -1

    def narrowed(self, band: float) -> tuple[float | None, float | None]:
        """The limits of acceptance that a guard band leaves."""
        lower = None if self.lsl is None else self.lsl + band
        upper = None if self.usl is None else self.usl - band
        return lower, upper

    def ptr_factor(self, mean: float) -> float | None:
        """Return what σ_ε is multiplied by to give PTR, or None without limits.

        That is κ over the tolerance. With one limit it is κ/2 over the distance from the `mean`
        to the limit, or NaN if the mean is not inside it.
        """
        if self.lsl is not None and self.usl is not None:
            return self.kappa / (self.usl - self.lsl)
        if self.tolerance is not None:
            return self.kappa / self.tolerance
        if self.lsl is not None:
            distance = mean - self.lsl
        elif self.usl is not None:
            distance = self.usl - mean
        else:
            return None
        return self.kappa / 2 / distance if distance > 0 else np.nan


def one_limit(limits: Sequence[Limits]) -> OneLimit | None:
    """Stack the lone limits of studies with the same `lone_side`. Return None if that is 0."""
    side = limits[0].lone_side
    values = [each.usl if side > 0 else each.lsl for each in limits]
    return OneLimit(np.array(values, dtype=float), side) if side else None
