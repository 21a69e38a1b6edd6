"""Adapting a proposal by warping the axes of the unit cube: the VEGAS method (Lepage 1978).

The proposal turns a point of the unit cube into variances, with one axis for each. It draws each
from its own row of the table, and knows nothing of the rows above, of gaps, or of the rest of the
prior. The weights show where along each axis the posterior has more mass than that. A warp then
sends more points there, and divides their weights by the density that it gives them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesgauge.core.numerics.arrays import Array

_BINS = 12  # more would follow the posterior more closely, but each adds noise to the fit
_LEVELS = np.sin(np.linspace(0, np.pi / 2, _BINS + 1)) ** 2
"""The shares of the points below the edges of the bins. They lie closest in the tails."""
_UNWARPED_SHARE = 0.03  # of the points stay evenly spread, in case the fit has missed some mass


class Warp(NamedTuple):
    """A map of one axis onto itself, which takes `_LEVELS` to `edges` and is straight between."""

    edges: Array = _LEVELS

    def __call__(self, uniforms: Array) -> tuple[Array, Array]:
        """Return the warped values, and their log density."""
        slopes = np.diff(self.edges) / np.diff(_LEVELS)
        bins = np.searchsorted(_LEVELS, uniforms) - 1
        return self.edges[bins] + slopes[bins] * (uniforms - _LEVELS[bins]), -np.log(slopes)[bins]

    @classmethod
    def fitted(cls, warped: Array, weights: Array) -> "Warp":
        """The warp whose edges are the weighted quantiles of these values of one axis."""
        order = np.argsort(warped)
        values, weights = warped[order], weights[order]
        below = (1 - _UNWARPED_SHARE) * (weights.cumsum() - weights / 2) + _UNWARPED_SHARE * values
        return cls(np.interp(_LEVELS, [0, *below, 1], [0, *values, 1]))


def warped(warps: Sequence[Warp], points: Array) -> tuple[Array, Array]:
    """Warp the first axes of `points`. Return those axes, and the log density at each point."""
    axes, log_densities = zip(
        *(warp(axis) for warp, axis in zip(warps, points, strict=False)), strict=True
    )
    return np.array(axes), np.sum(log_densities, axis=0)
