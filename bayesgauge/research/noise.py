"""How simulated effects and readings depart from the normal model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError, choice, number
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.user_arrays import as_numbers

Distribution = str | Callable[[np.random.Generator, tuple[int, ...]], Array]

SHAPES: dict[str, Callable[[np.random.Generator, tuple[int, ...]], Array]] = {
    "normal": lambda rng, size: rng.standard_normal(size),
    "heavy-tailed": lambda rng, size: rng.standard_t(5, size) * np.sqrt(3 / 5),
    "skewed": lambda rng, size: (rng.standard_gamma(2, size) - 2) / np.sqrt(2),
    "uniform": lambda rng, size: rng.uniform(-np.sqrt(3), np.sqrt(3), size),
}
"""The named distributions: normal, t(5), gamma(2) and uniform, scaled to mean 0 and variance 1."""


@dataclass(frozen=True)
class Noise:
    """The departures from the normal model that `simulate` is asked for.

    Attributes:
        effects, errors: The distributions of the effects and of the errors, each a name in
            `SHAPES` or a function of (rng, size).
        outliers: The share of the readings that are outliers, and how many σ_ε they are moved.
        resolution: The step to which readings are rounded.
        missing: The share of the readings that are lost.
    """

    effects: Distribution = defaults.SHAPE
    errors: Distribution = defaults.SHAPE
    outliers: tuple[float, float] | None = None
    resolution: float | None = None
    missing: float = 0.0

    def __post_init__(self) -> None:
        for name in ("effects", "errors"):
            if not callable(getattr(self, name)):
                choice(f"The shape of {name}", getattr(self, name), SHAPES)
        if self.outliers is not None:
            if np.shape(self.outliers) != (2,):
                raise InputError(
                    "outliers must be (share of readings, size in σ_ε), such as (0.02, 8)."
                )
            number("The share of outliers", self.outliers[0], at_least=0, at_most=1)
            number("The size of outliers", self.outliers[1], above=0)
        if self.resolution is not None:
            number("resolution", self.resolution, above=0)
        number("missing (a share of the readings)", self.missing, at_least=0, at_most=0.7)

    @property
    def normal(self) -> bool:
        return self == Noise()

    def draw_errors(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        """Draw errors in units of σ_ε, with any outliers moved up or down at random."""
        errors = sample(self.errors, rng, size)
        if self.outliers:
            share, distance = self.outliers
            is_outlier = rng.random(size) < share
            errors = errors + distance * is_outlier * rng.choice([-1, 1], size)
        return errors

    def rounded(self, y: Array, rng: np.random.Generator) -> Array:
        """Round readings to the resolution. Each study, on the first axis, has its own zero."""
        if not self.resolution:
            return y
        phase = rng.random((len(y), *[1] * (y.ndim - 1)))  # where the mean falls between two steps
        return np.asarray(self.resolution * (np.rint(y / self.resolution + phase) - phase))


def sample(shape: Distribution, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
    """Draw from a named distribution or from a user's function, and check what comes back."""
    draw = shape if callable(shape) else SHAPES[shape]
    values = as_numbers("Draws", draw(rng, size))
    if values.shape != size or not np.isfinite(values).all():
        raise InputError(
            "A distribution must be a function (rng, size) that returns finite numbers of that "
            "shape."
        )
    return values
