"""The likelihood of any study, with any gaps. See `mixed_model` for the terms used here."""

from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from operator import attrgetter

import numpy as np

from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.arrangement import Arrangement
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.likelihood.block_covariance import BlockCovariance
from bayesgauge.core.design.likelihood.mixed_model import Gram, MixedModelLikelihood
from bayesgauge.core.numerics.arrays import Array


class Blocking:
    """An arrangement cut into blocks, which are the levels of some `factors`.

    Attributes:
        local, shared: The terms that lie within the blocks, and the others.
        columns: How many Z has.
    """

    def __init__(self, arrangement: Arrangement, factors: frozenset[str]) -> None:
        self._arrangement, design = arrangement, arrangement.design
        self.blocks = arrangement.levels(factors)
        terms = design.terms[1:]
        self.local = [x for x in terms if factors <= x.factors and x not in design.fixable]
        self.shared = [term for term in terms if term not in self.local]
        self.columns = 2 + sum(arrangement.level_counts[term.name] - 1 for term in self.shared)

    @cached_property
    def covariance(self) -> BlockCovariance:
        local = {term.variance: self._arrangement.levels(term.factors) for term in self.local}
        return BlockCovariance(self.blocks, self._arrangement.sizes, local)

    @property
    def operations_of_equations(self) -> float:
        """About how many it takes to solve the shared terms' equations at one point."""
        return float(self.columns) ** 3

    @cached_property
    def operations(self) -> float:
        """The same for the whole likelihood."""
        return self.operations_of_equations + self.covariance.operations(self.columns)


@lru_cache(maxsize=8)
def cheapest_blocking(
    arrangement: Arrangement, cost: Callable[[Blocking], float] = attrgetter("operations")
) -> Blocking:
    """Any choice of blocks gives the same likelihood.

    Large blocks have large covariance matrices, and small ones leave many equations. No `cost`
    may be less than that of the equations alone.
    """
    design = arrangement.design
    choices = dict.fromkeys([frozenset(design.factors), *(x.factors for x in design.terms[1:])])
    blockings = [Blocking(arrangement, factors) for factors in choices]
    best, *others = sorted(blockings, key=lambda blocking: blocking.columns)
    for other in others:
        # The first test spares most of them the sorting of their blocks.
        if other.operations_of_equations < cost(best) and cost(other) < cost(best):
            best = other
    return best


class BlockLikelihood(MixedModelLikelihood):
    """Its R is a `BlockCovariance`."""

    def __init__(self, anova: Anova, cells: Cells) -> None:
        arrangement = cells.arrangement
        blocking = cheapest_blocking(arrangement)
        super().__init__(anova, cells, blocking.shared)

        contrasts = [
            basis[arrangement.levels(term.factors).codes] for term, basis in self.contrasts.items()
        ]
        columns = np.column_stack([*contrasts, np.ones(arrangement.cells), cells.deviations])
        self._covariance = blocking.covariance
        self._products = self._covariance.products(columns)

    @property
    def numbers_per_point(self) -> int:
        return self._covariance.numbers_per_point(self._products)

    def gram(self, ratios: Mapping[str, Array]) -> Gram:
        return self._covariance.gram(self._products, ratios)
