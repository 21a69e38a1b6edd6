"""Splitting the variation of a study's cell means among its terms."""

from functools import lru_cache
from typing import Protocol

import numpy as np

from bayesgauge.core.design.arrangement import Arrangement
from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.terms import Term
from bayesgauge.core.numerics.arrays import Array


class Decomposition(Protocol):
    """The ANOVA of one arrangement. Cell means lie on a last axis, after any axis of studies."""

    @property
    def skeleton(self) -> Skeleton: ...

    def sums_of_squares(self, cell_means: Array) -> dict[str, Array]:
        """By term. The error's is only what no term explains of the cell means, which may be 0."""

    def effects(self, term: Term, cell_means: Array) -> Array:
        """Least-squares estimates of the effects of a main effect's levels. They sum to 0."""

    def information(self, term: Term) -> Array:
        """The precision matrix of those estimates, if each cell mean had a variance of 1."""


class Sweeps:
    """The `Decomposition` of a balanced arrangement, which needs no equations.

    From the top of the table down, a term's effects are the means at its levels of what the terms
    before it have left. They are then swept out (Wilkinson 1970).
    """

    def __init__(self, arrangement: Arrangement) -> None:
        self._arrangement = arrangement
        self._replicates = int(arrangement.sizes[0])
        self.skeleton = Skeleton.of_balanced(
            arrangement.design, arrangement.level_counts, self._replicates
        )

    def sums_of_squares(self, cell_means: Array) -> dict[str, Array]:
        left, squares = cell_means - cell_means.mean(axis=-1, keepdims=True), {}
        for term in reversed(self._arrangement.design.terms[1:]):
            levels = self._arrangement.levels(term.factors)
            effects = levels.means(left)
            squares[term.name] = self.skeleton.sizes[term.name] * np.square(effects).sum(axis=-1)
            left = left - effects[..., levels.codes]
        return squares | {"error": self._replicates * np.square(left).sum(axis=-1)}

    def effects(self, term: Term, cell_means: Array) -> Array:
        means = self._arrangement.levels(term.factors).means(cell_means)
        return np.asarray(means - means.mean(axis=-1, keepdims=True))

    def information(self, term: Term) -> Array:
        count = self.skeleton.levels[term.name]
        return np.asarray(self._arrangement.cells / count * (np.eye(count) - 1 / count))


@lru_cache(maxsize=8)
def decomposition_of(arrangement: Arrangement) -> Decomposition:
    """The studies of a batch are mostly arranged alike, and so share one."""
    if arrangement.balanced:
        return Sweeps(arrangement)
    # These load scipy.sparse.
    from bayesgauge.core.design.sequential import Sequential
    from bayesgauge.core.design.unweighted_means import UnweightedMeans

    if arrangement.design.is_precision:
        return Sequential(arrangement)
    return UnweightedMeans(arrangement)
