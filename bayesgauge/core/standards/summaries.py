"""The sufficient statistics of a stack of studies of standards, which both schools work from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesgauge.core.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Summaries:
    """Studies with as many standards and readings as each other. The last axis is the study's.

    The model is y_ij = x_i + b_i + c_i + e_ij. Standard i has the stated value x_i, and the gauge
    the bias b_i there. c_i is an error that all the readings of that standard share, and that no
    number of them averages out: chiefly that of its certificate. It is independent from one
    standard to the next, with the SD `shared_sd`. The errors e_ij have the SD σ.

    Attributes:
        references: x_i, shaped (standard, study).
        sizes: The number of readings n_i, likewise.
        biases: The mean reading less x_i, likewise. NaN where there is no reference.
        sd: The estimate of σ, shaped (study,).
        df: Its degrees of freedom.
        shared_sd: Shaped (study,).
    """

    references: Array
    sizes: Array
    biases: Array
    sd: Array
    df: int
    shared_sd: Array

    @property
    def standards(self) -> int:
        return len(self.references)

    @cached_property
    def worst_bias(self) -> Array:
        return np.asarray(np.abs(self.biases).max(axis=0))

    @cached_property
    def centre(self) -> Array:
        """The mean reference, over all the readings."""
        return self.combine(self.mean_weights, self.references)

    @cached_property
    def mean_weights(self) -> Array:
        """The weights w_i for which Σ w_i b_i is the mean bias over all the readings."""
        return np.asarray(self.sizes / self.sizes.sum(axis=0))

    @cached_property
    def slope_weights(self) -> Array:
        """Those for the slope of the least-squares line of bias on reference."""
        centred = self.references - self.centre
        return np.asarray(self.sizes * centred / (self.sizes * centred**2).sum(axis=0))

    @cached_property
    def intercept_weights(self) -> Array:
        """Those for the height of that line at a reference of 0."""
        return np.asarray(self.mean_weights - self.centre * self.slope_weights)

    def combine(self, weights: Array, values: Array | None = None) -> Array:
        """Σ w_i times the `values`, which by default are the observed biases."""
        return np.asarray((weights * (self.biases if values is None else values)).sum(axis=0))

    def covariance(self, one: Array, other: Array) -> tuple[Array, Array]:
        """Return (a, b) such that two weighted sums of observed biases covary by a σ² + b."""
        products = one * other
        return (products / self.sizes).sum(axis=0), products.sum(axis=0) * self.shared_sd**2
