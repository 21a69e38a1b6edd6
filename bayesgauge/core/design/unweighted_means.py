"""The ANOVA of any arrangement, by Yates's method of unweighted means.

Each cell mean counts alike, as if every cell had the harmonic mean r of their sizes. A term is then
analysed in two steps:

1. Cell means are averaged, again unweighted, over any factor that is nested within the term.
2. Its sum of squares is what it adds to a fit of the terms that do not contain it (Type II).

That is the usual table if the study is balanced. Otherwise the expected mean squares are right
when the cells that have readings have equally many, and the χ² distributions are approximate. The
error's row is always exact.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from bayesgauge.core.design.arrangement import Arrangement
from bayesgauge.core.design.least_squares import AdditiveFit, indicators
from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.terms import Multipliers, Term, finest
from bayesgauge.core.numerics.arrays import Array


class _Row:
    """How one term's sum of squares comes from the cell means.

    Attributes:
        groups: The cells that step 1 averages over. Often each is a single cell.
        size: The number of readings that the mean of a group is counted as having.
    """

    def __init__(self, arrangement: Arrangement, term: Term) -> None:
        self._arrangement, self._term = arrangement, term
        adjusted_for = arrangement.design.not_containing(term)
        self.groups = arrangement.levels(term.factors.union(*(x.factors for x in adjusted_for)))
        self.size = arrangement.replicates / float(np.mean(1 / self.groups.sizes))

        self._own_levels = self._level_of_groups(term)
        self._other_levels = [self._level_of_groups(other) for other in finest(adjusted_for)]
        alike = np.ones(self.groups.count)
        self._without = AdditiveFit(self._other_levels, alike)
        not_within = [self._level_of_groups(x) for x in adjusted_for if not term.contains(x)]
        self._with = AdditiveFit([self._own_levels, *not_within], alike)
        self.df = self._with.rank - self._without.rank

    def _level_of_groups(self, term: Term) -> Array:
        return np.asarray(self._arrangement.levels(term.factors).codes[self.groups.first_items])

    def sum_of_squares(self, cell_means: Array) -> Array:
        means = self.groups.means(cell_means)
        added_by_term = self._without.residuals(means) - self._with.residuals(means)
        return np.asarray(self.size * np.square(added_by_term).sum(axis=-1))

    def expected(self) -> Multipliers:
        """By Hartley's (1967) synthesis: analyse each indicator of a term as if it were the data.

        The multiplier of that term's variance is the sum of the mean squares so obtained.
        """
        arrangement, multipliers = self._arrangement, {"var_error": 1.0}
        averaging = sparse.diags_array(1 / self.groups.sizes) @ indicators(self.groups.codes).T
        for term in arrangement.design.containing(self._term)[1:]:
            if arrangement.has_level_for_each_cell(term) or not self.df:
                multipliers[term.variance] = arrangement.replicates
                continue
            as_data = averaging @ indicators(arrangement.levels(term.factors).codes)
            added_by_term = self._with.explained(as_data) - self._without.explained(as_data)
            multipliers[term.variance] = self.size * added_by_term / self.df
        return multipliers

    def effects(self, cell_means: Array) -> Array:
        residuals = self._without.residuals(self.groups.means(cell_means))
        return np.asarray(residuals @ indicators(self._own_levels) @ self._inverse_equations)

    @cached_property
    def _inverse_equations(self) -> Array:
        """The inverse of the normal equations for the term's effects, which no reading changes."""
        # Adding 1 throughout makes the singular equations solvable, with effects that sum to 0.
        equations = self._without.information(self._own_levels) + 1
        return np.asarray(np.linalg.pinv(equations, hermitian=True))

    def information(self) -> Array:
        by_cells = AdditiveFit(self._other_levels, self.groups.sizes)
        return by_cells.information(self._own_levels)


class UnweightedMeans:
    """The `Decomposition` of any arrangement."""

    def __init__(self, arrangement: Arrangement) -> None:
        self._arrangement = arrangement
        terms = arrangement.design.terms[1:]
        self._rows = {term.name: _Row(arrangement, term) for term in terms}
        levels = [arrangement.levels(term.factors).codes for term in finest(terms)]
        self._all_terms = AdditiveFit(levels, arrangement.sizes)

    @cached_property
    def skeleton(self) -> Skeleton:
        arrangement, levels = self._arrangement, self._arrangement.level_counts
        df = {"error": arrangement.readings - self._all_terms.rank}
        expected = {"error": {"var_error": 1.0}}
        for name, row in self._rows.items():
            df[name], expected[name] = row.df, row.expected()
        return Skeleton(
            design=arrangement.design,
            levels=levels,
            df=df,
            expected=expected,
            sizes={name: arrangement.readings / count for name, count in levels.items()},
            replicates=arrangement.replicates,
            balanced=arrangement.balanced,
        )

    def sums_of_squares(self, cell_means: Array) -> dict[str, Array]:
        squares = {name: row.sum_of_squares(cell_means) for name, row in self._rows.items()}
        lack_of_fit = np.zeros(cell_means.shape[:-1])
        if self._all_terms.rank < self._arrangement.cells:
            lack_of_fit = np.square(self._all_terms.residuals(cell_means)) @ self._arrangement.sizes
        return {"error": lack_of_fit, **squares}

    def effects(self, term: Term, cell_means: Array) -> Array:
        return self._rows[term.name].effects(cell_means)

    def information(self, term: Term) -> Array:
        return self._rows[term.name].information()
