"""The ANOVA of any arrangement by sequential (Type I) sums of squares, as SAS and VCA have it.

From the top of the table down, a term's sum of squares is what it adds to a least-squares fit of
the terms above it, with every reading counting alike. The rows add up to the total. With gaps they
depend on the order of the terms, and a row's expectation can hold the variance of any term below
it, be that nested in it or not. This is Henderson's (1953) method 3.
"""

from functools import cached_property

import numpy as np

from bayesgauge.core.design.arrangement import Arrangement
from bayesgauge.core.design.least_squares import AdditiveFit, indicators
from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.terms import Multipliers, Term, finest
from bayesgauge.core.design.unweighted_means import UnweightedMeans
from bayesgauge.core.numerics.arrays import Array

_ROUNDING = 1e-10  # what is left of a multiplier that should be 0, for each reading


class Sequential:
    """The `Decomposition` of a precision study with gaps."""

    def __init__(self, arrangement: Arrangement) -> None:
        self._arrangement = arrangement
        self._terms = list(reversed(arrangement.design.terms[1:]))
        # The first is of the mean alone, and each further one adds a term.
        self._fits = [self._fit(self._terms[:count]) for count in range(len(self._terms) + 1)]

    def _fit(self, terms: list[Term]) -> AdditiveFit:
        levels = [self._arrangement.levels(term.factors).codes for term in finest(terms)]
        return AdditiveFit(levels, self._arrangement.sizes)

    @cached_property
    def skeleton(self) -> Skeleton:
        arrangement, levels = self._arrangement, self._arrangement.level_counts
        df = {"error": arrangement.readings - self._fits[-1].rank}
        expected = {"error": {"var_error": 1.0}}
        for place, term in reversed(list(enumerate(self._terms))):
            df[term.name] = self._fits[place + 1].rank - self._fits[place].rank
            expected[term.name] = self._expected(place, df[term.name])
        return Skeleton(
            design=arrangement.design,
            levels=levels,
            df=df,
            expected=expected,
            sizes={name: arrangement.readings / count for name, count in levels.items()},
            replicates=arrangement.replicates,
            balanced=arrangement.balanced,
        )

    def _expected(self, place: int, df: int) -> Multipliers:
        """By Hartley's (1967) synthesis: analyse each indicator of a term as if it were the data.

        The multiplier of that term's variance is the sum of the mean squares so obtained.
        """
        arrangement, multipliers = self._arrangement, {"var_error": 1.0}
        without, with_term = self._fits[place : place + 2]
        for term in reversed(self._terms[place:]):
            as_data = indicators(arrangement.levels(term.factors).codes)
            added_by_term = with_term.explained(as_data) - without.explained(as_data)
            if added_by_term > _ROUNDING * arrangement.readings:
                multipliers[term.variance] = added_by_term / df
        return multipliers

    def sums_of_squares(self, cell_means: Array) -> dict[str, Array]:
        sizes, squares = self._arrangement.sizes, {}
        left = self._fits[0].residuals(cell_means)
        for term, fit in zip(self._terms, self._fits[1:], strict=True):
            before, left = left, fit.residuals(left)
            squares[term.name] = np.asarray(np.square(before - left) @ sizes)
        fits_every_cell = self._fits[-1].rank == self._arrangement.cells
        lack_of_fit = np.zeros(left.shape[:-1]) if fits_every_cell else np.square(left) @ sizes
        return {"error": np.asarray(lack_of_fit), **squares}

    @cached_property
    def _adjusted(self) -> UnweightedMeans:
        """A level's effect is adjusted for every other term, whatever its place in the table."""
        return UnweightedMeans(self._arrangement)

    def effects(self, term: Term, cell_means: Array) -> Array:
        return self._adjusted.effects(term, cell_means)

    def information(self, term: Term) -> Array:
        return self._adjusted.information(term)
