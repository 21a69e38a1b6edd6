"""The parts that every PyMC model of a gauge study shares."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.models import one_way_only
from bayesgauge.bayes.nuts import effects, elimination
from bayesgauge.bayes.nuts.pieces import (
    add_history,
    prior_variable,
)
from bayesgauge.bayes.nuts.variance_priors import variances_under_prior
from bayesgauge.bayes.priors import Prior, as_prior, usual_prior
from bayesgauge.core import defaults
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.data.study import Study, anova_of, design_of
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.grid import Grid, fits_grid
from bayesgauge.core.design.likelihood.contrasts import helmert_contrasts
from bayesgauge.core.design.terms import ONE_WAY, OPERATOR
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array

_MOST_CELLS = 300  # the covariance of the contrasts costs their cube, at every step of NUTS


class Scaffold:
    """Gives a model its prior, its history and coordinates in which NUTS does well.

    A model works in standard units: readings less their mean, over `scale`. The methods return
    tensors in those units, and record `mu`, the variances and the effects in the units
    of the readings. Call them inside a `pm.Model` block.

    Every number from the study enters as `pm.Data`, so one compiled model serves the next study.

    Attributes:
        scale: The size of one standard unit, in the units of the readings.
    """

    def __init__(
        self, study: Study, prior: str | Prior = defaults.PRIOR, history: Sequence[Evidence] = ()
    ) -> None:
        self._study, self._history = study, history
        self._anova, self._design = anova_of(study), design_of(study)
        self._prior = usual_prior(self._design) if prior is defaults.PRIOR else as_prior(prior)
        # If the repeats all tie, only the rounded model will take the study.
        ms_error = self._anova.ms["error"]
        self.scale = float(np.sqrt(ms_error if ms_error > 0 else self._anova.ms_total / 100))
        self._centre = float(study.stats.weighted(0.0).mean)  # the mean, less the study's origin

    @property
    def unit(self) -> Array:
        """Each reading's unit, as an index."""
        return self._study.require_data().unit

    @property
    def readings(self) -> Array:
        """The readings, in standard units."""
        return (self._study.require_data().offsets - self._centre) / self.scale

    @property
    def coords(self) -> dict[str, Array]:
        data = self._study.require_data()
        labels = {name: factor.labels for name, factor in data.factors.items()}
        return labels | {"reading": np.arange(self._study.readings)}

    @property
    def cells(self) -> Grid:
        """With operators: `sizes`, `means`, `ss_within` and `df_within`, in standard units."""
        return Grid.of(self._cells_with_operators())

    @property
    def independent_squares(self) -> list[tuple[int, float, dict[str, float]]]:
        """The sums of squares that are independent, each a multiple of a χ², in standard units.

        Each is (df, sum of squares, the multiplier of each variance in its expected mean square).
        In a balanced study they are the whole ANOVA table. In any other there is only the scatter
        within cells, and `log_density_of_cell_means` or `contrasts` has the rest.
        """
        if self._anova.balanced:
            rows = self._anova.rows.values()
            return [(row.df, float(self.squares(row.ss)), dict(row.expected)) for row in rows]
        cells = self._standard_cells()
        df = cells.arrangement.readings - cells.arrangement.cells
        return [(df, float(cells.ss_within), {"var_error": 1.0})] if df else []

    def log_density_of_cell_means(self, variances: dict[str, Tensor]) -> Tensor:
        """With μ and every effect integrated out. It is that of `contrasts`, but far cheaper."""
        return elimination.log_density_of_cell_means(self._standard_cells(), variances, pt)

    @property
    def contrasts(self) -> tuple[Array, dict[str, Array]]:
        """Contrasts among the cell means, in standard units. They are free of μ.

        With them come the matrices that each variance multiplies in their covariance.
        """
        cells = self._standard_cells()
        arrangement = cells.arrangement
        if arrangement.cells > _MOST_CELLS:
            raise InputError(
                f"With gaps, this model takes at most {_MOST_CELLS} cells, and the study has "
                f"{arrangement.cells:,}. Use the exact engine (--engine exact)."
            )
        basis = helmert_contrasts(arrangement.cells)
        of_cell_means = {"var_error": np.diag(1 / arrangement.sizes)}
        for term in self._design.terms[1:]:
            level = arrangement.levels(term.factors).codes
            of_cell_means[term.variance] = level[:, None] == level
        return cells.means @ basis, {name: basis.T @ x @ basis for name, x in of_cell_means.items()}

    def _standard_cells(self) -> Cells:
        cells = self._study.require_data().cells
        means = (cells.means - self._centre) / self.scale
        return Cells(cells.arrangement, means, self.squares(cells.ss_within), origin=np.zeros(()))

    def _cells_with_operators(self) -> Cells:
        if not (fits_grid(self._design) and self._design.fixable):
            raise InputError(
                "This model is for studies of units and operators, and this one is "
                f"{self._design.name}. Use the default model."
            )
        return self._standard_cells()

    @property
    def group_means(self) -> Array:
        """In standard units, the mean of each group of `study.stats`."""
        means = np.round((self._study.stats.means - self._centre) / self.scale, 6)
        return np.asarray(means + 0.0)  # which turns a −0.0 into 0.0

    def squares(self, values: ArrayLike) -> Array:
        """Variances or sums of squares, in standard units.

        They keep six digits, which is far beyond Monte Carlo error. Sampling amplifies the last
        bit of its input, so this is what makes the draws the same whatever the order, origin or
        unit of the readings. An exact 0 becomes tiny, to stay in the support of a gamma.
        """
        mantissa, exponent = np.frexp(np.asarray(values) / self.scale**2)
        return np.asarray(np.maximum(np.ldexp(np.round(mantissa, 6), exponent), 1e-20))

    def variances(self) -> tuple[Tensor, Tensor]:
        """σ²_u and σ²_e of a one-way study, under the prior and the history."""
        if self._design.terms != ONE_WAY.terms:
            raise one_way_only("A model that calls Scaffold.variances", self._study)
        variances = self.components()
        return variances["var_unit"], variances["var_error"]

    def components(self) -> dict[str, Tensor]:
        """Each variance of the study's design by name, under the prior and the history."""
        units = pm.Data("units", [self._study.stats.origin + self._centre, self.scale])
        self._mean, self._scale = units[0], units[1]
        if self._prior.tabulated:
            # Such a prior can have walls, so its own coordinates serve better than ours.
            terms = reversed(self._design.terms)
            sds = {term: prior_variable(self._prior, term.sd, self._study) for term in terms}
            add_history(self._history, sds)
            return {term.variance: (sd / self._scale) ** 2 for term, sd in sds.items()}
        history = [
            replace(piece, mean_square=float(self.squares(piece.mean_square)))
            for piece in self._history
        ]
        # The error's is 1, and no other is less. Where the repeats tie, that has to be imposed.
        ms = {name: np.maximum(self.squares(x), 1) for name, x in self._anova.raised_ms.items()}
        variances = variances_under_prior(self._anova, ms, self._prior, history, self.scale)
        for name, variance in variances.items():
            pm.Deterministic(name, variance * self._scale**2)
        return variances

    def operator_effects(self, variances: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        """μ under a flat prior, and each operator's bias, Normal(0, σ_o)."""
        mu, bias = effects.mean_and_biases(self._cells_with_operators(), OPERATOR, variances)
        pm.Deterministic("mu", self._mean + self._scale * mu)
        pm.Deterministic(OPERATOR.bias, self._scale * bias, dims="operator")
        return mu, bias

    def expected_readings(self, variances: dict[str, Tensor]) -> Tensor:
        """What each reading would be without its error, with or without operators.

        All effects are normal. From the operators down, each kind is sampled about what the cells'
        medians leave of it, which outliers do not move.
        """
        data = self._study.require_data()
        var_unit, var_error = variances["var_unit"], variances["var_error"]
        if data.operator is None:
            true_values = self.true_values(self.mean(var_unit, var_error), var_unit, var_error)
            return true_values[pm.Data("unit_index", data.unit)]

        mu, bias = self.operator_effects(variances)
        sizes, medians = self.cells.sizes, np.zeros(self.cells.sizes.shape)
        medians[data.unit, data.operator] = self._medians(data.by_cell)[data.by_cell.unit]
        unexplained = pm.Data("cell_medians", medians) - mu - bias
        readings_in_cell = pm.Data("cell_sizes", sizes.astype(float))
        var_interaction = variances.get("var_interaction")

        of_cells = 0 if var_interaction is None else readings_in_cell * var_interaction
        cell_precision = readings_in_cell / (of_cells + var_error)
        unit_precision = cell_precision.sum(axis=1)
        estimate = (cell_precision * unexplained).sum(axis=1) / unit_precision
        units = effects.normal_effects("unit", var_unit, estimate, unit_precision, dims="unit")
        expected = self.record_true_values(mu + units)[:, None] + bias

        if var_interaction is not None:
            dims, estimate = ("unit", "operator"), unexplained - units[:, None]
            interaction = effects.normal_effects(
                "interaction", var_interaction, estimate, readings_in_cell / var_error, dims=dims
            )
            pm.Deterministic("interaction", self._scale * interaction, dims=dims)
            expected += interaction
        return expected.ravel()[pm.Data("cell_index", data.unit * sizes.shape[1] + data.operator)]

    def _medians(self, data: Readings) -> Array:
        """Each unit's median, in standard units."""
        in_order = self.readings[np.lexsort((self.readings, data.unit))]
        first = data.sizes.cumsum() - data.sizes
        lower, upper = in_order[first + (data.sizes - 1) // 2], in_order[first + data.sizes // 2]
        return np.asarray((lower + upper) / 2)

    def mean(self, var_unit: Tensor, var_error: Tensor) -> Tensor:
        """μ under a flat prior, sampled as a number of standard errors from its estimate."""
        stats = self._study.stats
        counts = pm.Data("mu_counts", stats.counts.astype(float))
        weights = counts / (var_unit + var_error / pm.Data("mu_sizes", stats.sizes.astype(float)))
        precision = weights.sum()
        estimate = (weights * pm.Data("mu_means", self.group_means)).sum() / precision
        mu = estimate + pm.Flat("z_mu") / pt.sqrt(precision)
        pm.Potential("mu_jacobian", -pt.log(precision) / 2)
        pm.Deterministic("mu", self._mean + self._scale * mu)
        return mu

    def true_values(self, mu: Tensor, var_unit: Tensor, var_error: Tensor) -> Tensor:
        """Each unit's true value, Normal(μ, σ_u).

        The centred form has a funnel at small ρ, and the non-centred form at large ρ. So each
        value is sampled as a distance from where normal theory expects it, given the median of
        its readings. The Jacobian makes that a change of coordinates and nothing more.
        """
        data = self._study.require_data()
        noise = var_error / pm.Data("unit_size", data.sizes.astype(float))
        shrinkage = var_unit / (var_unit + noise)
        spread = pt.sqrt(shrinkage * noise)
        expected = mu + shrinkage * (pm.Data("unit_median", self._medians(data)) - mu)
        values = expected + spread * pm.Flat("z_unit", dims="unit")
        pm.Potential("unit_prior", pm.logp(pm.Normal.dist(mu, pt.sqrt(var_unit)), values).sum())
        pm.Potential("unit_jacobian", pt.log(spread).sum())
        return self.record_true_values(values)

    def record_true_values(self, values: Tensor) -> Tensor:
        """Record true values that a model builds for itself, and return them."""
        pm.Deterministic("true_value", self._mean + self._scale * values, dims="unit")
        return values
