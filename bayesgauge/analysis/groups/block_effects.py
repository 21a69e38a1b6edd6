"""Under the normal model of any design: true values, the log likelihood and new readings.

The levels of one factor, such as the units, are the *blocks*. As in the likelihood, a term is
*local* if it lies within them, and otherwise *shared*. A draw of the posterior has the variances, μ
and the biases. The effects of the other shared terms are drawn given those. The blocks are then
independent, and each has a likelihood of its own.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.groups.normal_effects import Selection
from bayesgauge.core.data.readings import Factor, Readings
from bayesgauge.core.design.levels import Levels
from bayesgauge.core.design.likelihood.block_covariance import BlockCovariance
from bayesgauge.core.design.likelihood.blocks import Blocking
from bayesgauge.core.design.likelihood.mixed_model import DIAGONAL_MARGIN
from bayesgauge.core.design.likelihood.protocol import ratios_to_error
from bayesgauge.core.numerics.arrays import Array

_ENOUGH_BLOCKS = 10  # for leaving one out to be a small change to the study
_NUMBERS_AT_ONCE = 500_000


class ByBlock(NamedTuple):
    """Arrays start with the axes (chain, draw).

    Attributes:
        true_value: μ plus each block's own effect.
        log_likelihood: The log density of each block's readings, with its local effects integrated
            out, for LOO.
        replicated: New readings with the same effects.
    """

    true_value: Array
    log_likelihood: Array
    replicated: Array


def block_factor(data: Readings) -> str:
    """The units, if there are any. Otherwise the factor that leaves the fewest shared effects.

    That is sought among the factors with enough levels, or else with the most. So it is the day,
    both for runs within 20 days and for 5 days within each of 3 sites.
    """
    if "unit" in data.factors:
        return "unit"
    of_terms = data.cells.arrangement.level_counts
    counts = {name: of_terms[data.design.term_of(name).name] for name in data.factors}
    enough = min(_ENOUGH_BLOCKS, max(counts.values()))
    candidates = [name for name, count in counts.items() if count >= enough]
    return min(candidates, key=lambda name: blocking_by(data, name).columns)


def blocks_of(data: Readings) -> Factor:
    """Each reading's level of the `block_factor`. Day 1 is another block at each site."""
    factors = data.design.factors_of(data.design.term_of(name := block_factor(data)))
    if name == "unit" or factors == [name]:
        return data.factors[name]
    levels = Levels.of_combinations([data.factors[x].codes for x in factors[::-1]], data.unit.size)
    return Factor(levels.codes, data.label_of(factors, levels.first_items))


def blocking_by(data: Readings, factor: str) -> Blocking:
    return Blocking(data.cells.arrangement, data.design.term_of(factor).factors)


class BlockEffects:
    """For those `kept` of `blocks_of`. Inside it, values are measured from the study's mean."""

    def __init__(self, data: Readings, kept: Selection) -> None:
        factor = block_factor(data)
        cells, arrangement, design = data.cells, data.cells.arrangement, data.design
        self._design, self._own_term = design, design.term_of(factor)
        self._mean = float(cells.origin + cells.centre)

        # The columns are the indicators of the terms to be drawn, and then what a draw knows.
        blocking = blocking_by(data, factor)
        self._drawn = [term for term in blocking.shared if term not in design.fixable]
        shared = [arrangement.levels(term.factors) for term in (*self._drawn, *design.fixable)]
        self._level_counts = [levels.count for levels in shared[: len(self._drawn)]]
        indicators = [levels.codes[:, None] == np.arange(levels.count) for levels in shared]
        columns = np.column_stack([*indicators, np.ones(arrangement.cells), cells.deviations])
        self._of_all = blocking.covariance
        self._products = self._of_all.products(columns)

        block_of_cell = np.empty(arrangement.cells, dtype=int)
        block_of_cell[data.by_cell.unit] = blocks_of(data).codes
        kept_cells = np.flatnonzero(np.isin(block_of_cell, kept.units))

        def among_kept(codes: Array) -> Levels:
            return Levels.of_combinations([codes[kept_cells]], kept_cells.size)

        self._blocks = among_kept(block_of_cell)
        self._local = {
            term.variance: among_kept(arrangement.levels(term.factors).codes)
            for term in blocking.local
        }
        self._columns, self._sizes = columns[kept_cells], arrangement.sizes[kept_cells]
        self._of_kept = BlockCovariance(self._blocks, self._sizes, self._local)
        self._ss_within = self._blocks.sums(data.by_cell.squares[kept_cells])
        self._cell_of_row = np.searchsorted(kept_cells, data.by_cell.unit[kept.rows])

    def draw(
        self, draws: Mapping[str, Array], predictions: int, rng: np.random.Generator
    ) -> ByBlock:
        """Only the first so many `predictions` among the draws of each chain are replicated."""
        chains, length = draws["mu"].shape
        true_value, log_likelihood = np.empty((2, chains, length, self._blocks.count))
        replicated = np.empty((chains, predictions, self._cell_of_row.size))
        names = ["mu", *self._design.variances, *(term.bias for term in self._design.fixable)]
        numbers = max(self._sizes.size, self._of_all.numbers_per_point(self._products))
        step = max(1, _NUMBERS_AT_ONCE // numbers)
        for chain in range(chains):
            for start in range(0, length, step):
                at = (chain, slice(start, start + step))
                some = {name: draws[name][at] for name in names}
                true_value[at], log_likelihood[at], of_cells = self._for_draws(some, rng)
                wanted = len(replicated[at])
                errors = rng.standard_normal(replicated[at].shape)
                errors *= np.sqrt(some["var_error"][:wanted, None])
                replicated[at] = of_cells[:wanted, self._cell_of_row] + errors
        return ByBlock(true_value, log_likelihood, replicated)

    def _for_draws(
        self, draws: Mapping[str, Array], rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """The true values, the log likelihood, and what each cell would read without its error."""
        ratios = ratios_to_error({name: draws[name] for name in self._design.variances})
        var_error = draws["var_error"][:, None]
        biases = [draws[term.bias] for term in self._design.fixable]
        known = np.column_stack([*biases, draws["mu"] - self._mean])
        drawn = self._shared_effects(known, ratios, var_error, rng)
        of_shared = np.column_stack([drawn, known]) @ self._columns[:, :-1].T
        residuals = self._columns[:, -1] - of_shared

        local = self._local_effects(residuals, ratios, var_error, rng)
        of_local = sum(local[name][:, levels.codes] for name, levels in self._local.items())
        own = self._own_term.variance
        own_effects = local[own][:, self._local[own].codes[self._blocks.first_items]]
        return (
            draws["mu"][:, None] + own_effects,
            self._log_likelihood(residuals, ratios, var_error),
            self._mean + of_shared + of_local,
        )

    def _shared_effects(
        self, known: Array, ratios: Mapping[str, Array], var_error: Array, rng: np.random.Generator
    ) -> Array:
        """From Henderson's equations, with the shape (draw, level of each term in turn).

        Let K be the terms' indicators times √γ, and r the cell means less what is `known`. With
        C = K'R⁻¹K + I = L L', the effects over √γ are Normal(C⁻¹K'R⁻¹r, σ²_e C⁻¹). A draw of that
        is C⁻¹(K'R⁻¹r + σ_e L z), for standard normal z.
        """
        count = sum(self._level_counts)
        if not count:
            return np.empty((len(known), 0))
        of_terms = np.column_stack([ratios[term.variance] for term in self._drawn])
        scale = np.sqrt(of_terms).repeat(self._level_counts, axis=1)[..., None]
        gram = self._of_all.gram(self._products, ratios).matrix[:, :count]
        equations = scale * gram[..., :count] * scale.swapaxes(1, 2) + np.eye(count)
        np.einsum("pii->pi", equations)[:] *= DIAGONAL_MARGIN
        right = scale * (gram[..., -1:] - gram[..., count:-1] @ known[..., None])
        noise = np.linalg.cholesky(equations) @ rng.standard_normal(right.shape)
        solved = np.linalg.solve(equations, right + np.sqrt(var_error[..., None]) * noise)
        return np.asarray(scale * solved)[..., 0]

    def _local_effects(
        self,
        residuals: Array,
        ratios: Mapping[str, Array],
        var_error: Array,
        rng: np.random.Generator,
    ) -> dict[str, Array]:
        """By variance, shaped (draw, level). They come by Matheron's rule.

        Draw effects u₀ from their prior, and the residuals r₀ that they would give with fresh
        errors. Then u₀ + γ Z'R⁻¹(r − r₀) is a draw given the real residuals r.
        """
        from_prior = {}
        made_up = np.sqrt(var_error / self._sizes) * rng.standard_normal(residuals.shape)
        for name, levels in self._local.items():
            sd = np.sqrt(var_error * ratios[name][:, None])
            from_prior[name] = sd * rng.standard_normal((len(residuals), levels.count))
            made_up += from_prior[name][:, levels.codes]
        solved = self._of_kept.solve(residuals - made_up, ratios)[0]
        return {
            name: from_prior[name] + ratios[name][:, None] * levels.sums(solved)
            for name, levels in self._local.items()
        }

    def _log_likelihood(
        self, residuals: Array, ratios: Mapping[str, Array], var_error: Array
    ) -> Array:
        """For a block of N readings, in cells of n each, it is −1/2 times

        N log 2πσ²_e + log |R| + Σ log n + (SS_within + r'R⁻¹r)/σ²_e.
        """
        solved, log_det = self._of_kept.solve(residuals, ratios)
        blocks, sizes = self._blocks, self._sizes
        squares = self._ss_within + blocks.sums(residuals * solved)
        of_spread = blocks.sums(sizes) * np.log(2 * np.pi * var_error) + log_det
        return np.asarray(-(of_spread + blocks.sums(np.log(sizes)) + squares / var_error) / 2)


def readings_from_prior(
    data: Readings, rows: Array, variances: Mapping[str, Array], rng: np.random.Generator
) -> Array:
    """These `rows` anew for each draw. μ's prior is flat, so they lie about the study's mean."""
    cells, shape = data.cells, variances["var_error"].shape
    values = np.full((*shape, rows.size), float(cells.origin + cells.centre))
    values += np.sqrt(variances["var_error"])[..., None] * rng.standard_normal(values.shape)
    for term in data.design.terms[1:]:
        codes = cells.arrangement.levels(term.factors).codes[data.by_cell.unit[rows]]
        levels = Levels.of_combinations([codes], rows.size)
        normals = rng.standard_normal((*shape, levels.count))
        values += np.sqrt(variances[term.variance])[..., None] * normals[..., levels.codes]
    return values
