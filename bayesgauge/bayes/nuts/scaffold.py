"""The parts that every PyMC model of a gauge study shares."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.models import one_way_only
from bayesgauge.bayes.nuts import effects, variance_priors
from bayesgauge.bayes.nuts.pieces import (
    history_potential,
    prior_variable,
)
from bayesgauge.bayes.priors import Prior, as_prior
from bayesgauge.core import defaults
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.data.study import Study, sufficient
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.mean_squares import mean_squares
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array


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
        self._study, self._prior, self._history = study, as_prior(prior), history
        stats = study.stats
        error = mean_squares(sufficient(study))["error"].ms
        self.scale = float(np.sqrt(error if error > 0 else stats.ms_total / 100))
        self._centre = float(stats.weighted(0.0).mean)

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
        operators = {"operator": data.operator_labels} if data.cells else {}
        return {"unit": data.labels, "reading": np.arange(self._study.readings), **operators}

    @property
    def cells(self) -> Cells:
        """With operators: `sizes`, `means`, `ss_within` and `df_within`, in standard units."""
        cells = sufficient(self._study)
        if not isinstance(cells, Cells):
            raise InputError("This model is for studies with operators, and this one has none.")
        means = cells.filled * (cells.means - self._centre) / self.scale
        return Cells(cells.sizes, means, float(self.squares(cells.ss_within)), origin=0.0)

    @property
    def group_means(self) -> Array:
        """In standard units, the mean of each group of `study.stats`."""
        return np.asarray(np.round((self._study.stats.means - self._centre) / self.scale, 6) + 0.0)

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
        if self._study.operators > 1:
            raise one_way_only("A model that calls Scaffold.variances", self._study)
        found = self.components()
        return found["var_unit"], found["var_error"]

    def components(self) -> dict[str, Tensor]:
        """Each variance of the study's design by name, under the prior and the history."""
        self._units = pm.Data("units", [self._study.stats.origin + self._centre, self.scale])
        if self._prior.tabulated:
            # Such a prior can have walls, so its own coordinates serve better than ours.
            sds = {name: prior_variable(self._prior, name, self._study) for name in self._study.sds}
            history_potential(self._history, **sds)
            return {f"var{name[2:]}": (sd / self._units[1]) ** 2 for name, sd in sds.items()}
        history = [
            replace(p, mean_square=float(self.squares(p.mean_square))) for p in self._history
        ]
        data = sufficient(self._study)
        if isinstance(data, Cells):
            found = variance_priors.with_operators(data, self._prior, history, self.scale)
        else:
            found = variance_priors.one_way(
                data, self._prior, history, self.scale, float(self.squares(data.ms_unit))
            )
        for name, variance in found.items():
            pm.Deterministic(name, variance * self._units[1] ** 2)
        return found

    def operator_effects(self, variances: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        """μ under a flat prior, and each operator's bias, Normal(0, σ_o)."""
        mu, bias = effects.operator_effects(self.cells, variances)
        pm.Deterministic("mu", self._units[0] + self._units[1] * mu)
        pm.Deterministic("operator_bias", self._units[1] * bias, dims="operator")
        return mu, bias

    def expected_readings(self, variances: dict[str, Tensor]) -> Tensor:
        """What each reading would be without its error, in any design. All effects are normal."""
        data, var_unit, var_error = (
            self._study.require_data(),
            variances["var_unit"],
            variances["var_error"],
        )
        if data.operator is None:
            values = self.true_values(self.mean(var_unit, var_error), var_unit, var_error)
            return values[pm.Data("unit_index", data.unit)]
        mu, bias = self.operator_effects(variances)
        medians = np.zeros(self.cells.sizes.shape)
        medians[data.unit, data.operator] = self._medians(data.by_cell)[data.by_cell.unit]
        left, sizes = (
            pm.Data("cell_medians", medians) - mu - bias,
            pm.Data("cell_sizes", 1.0 * self.cells.sizes),
        )
        weights = sizes / (sizes * variances.get("var_interaction", 0) + var_error)
        total = weights.sum(axis=1)
        units = effects.normal_effects(
            "unit", var_unit, (weights * left).sum(axis=1) / total, total, dims="unit"
        )
        cell = self.record_true_values(mu + units)[:, None] + bias
        if "var_interaction" in variances:
            dims = ("unit", "operator")
            extra = effects.normal_effects(
                "interaction",
                variances["var_interaction"],
                left - units[:, None],
                sizes / var_error,
                dims=dims,
            )
            pm.Deterministic("interaction", self._units[1] * extra, dims=dims)
            cell += extra
        return cell.ravel()[pm.Data("cell_index", data.unit * medians.shape[1] + data.operator)]

    def _medians(self, data: Readings) -> Array:
        order = np.lexsort((self.readings, data.unit))
        start = data.sizes.cumsum() - data.sizes
        middle = [self.readings[order[start + k // 2]] for k in (data.sizes - 1, data.sizes)]
        return np.asarray(np.mean(middle, axis=0))

    def mean(self, var_unit: Tensor, var_error: Tensor) -> Tensor:
        """μ under a flat prior, sampled as a number of standard errors from its estimate."""
        stats = self._study.stats
        counts = pm.Data("mu_counts", stats.counts.astype(float))
        weights = counts / (var_unit + var_error / pm.Data("mu_sizes", stats.sizes.astype(float)))
        precision = weights.sum()
        estimate = (weights * pm.Data("mu_means", self.group_means)).sum() / precision
        mu = estimate + pm.Flat("z_mu") / pt.sqrt(precision)
        pm.Potential("mu_jacobian", -pt.log(precision) / 2)
        pm.Deterministic("mu", self._units[0] + self._units[1] * mu)
        return mu

    def true_values(self, mu: Tensor, var_unit: Tensor, var_error: Tensor) -> Tensor:
        """Each unit's true value, Normal(μ, σ_u).

        The centred form has a funnel at small ρ, and the non-centred form at large ρ. So each
        value is sampled as a distance from where normal theory expects it, given the median of
        its readings. The Jacobian makes that a change of coordinates and nothing more.
        """
        data = self._study.require_data()
        noise = var_error / pm.Data("unit_size", data.sizes.astype(float))
        trust = var_unit / (var_unit + noise)
        spread = pt.sqrt(trust * noise)
        expected = mu + trust * (pm.Data("unit_median", self._medians(data)) - mu)
        values = expected + spread * pm.Flat("z_unit", dims="unit")
        pm.Potential("unit_prior", pm.logp(pm.Normal.dist(mu, pt.sqrt(var_unit)), values).sum())
        pm.Potential("unit_jacobian", pt.log(spread).sum())
        return self.record_true_values(values)

    def record_true_values(self, values: Tensor) -> Tensor:
        """Record true values that a model builds for itself, and return them."""
        pm.Deterministic("true_value", self._units[0] + self._units[1] * values, dims="unit")
        return values
