"""The parts that every PyMC model of a gauge study shares."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.densities import Term
from bayesgauge.bayes.nuts.coordinates import REACH, choose, log_logistic, stand_in
from bayesgauge.bayes.nuts.pieces import (
    history_potential,
    history_terms,
    prior_variable,
    through_table,
)
from bayesgauge.bayes.priors import Prior, as_prior
from bayesgauge.core import defaults
from bayesgauge.core.history import Evidence
from bayesgauge.core.numerics import Array
from bayesgauge.core.study import Study


class Scaffold:
    """Gives a model its prior, its history and coordinates in which NUTS does well.

    A model works in standard units: readings less their mean, over `scale`. The methods return
    tensors in those units, and record `mu`, `var_unit`, `var_error` and `true_value` in the units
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
        self.scale = float(np.sqrt(stats.ms_error if stats.ms_error > 0 else stats.ms_total / 100))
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
        return {
            "unit": self._study.require_data().labels,
            "reading": np.arange(self._study.readings),
        }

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
        """σ²_u and σ²_e, under the prior and the history. See `coordinates` for how NUTS moves."""
        self._units = pm.Data("units", [self._study.stats.origin + self._centre, self.scale])
        if self._prior.tabulated:
            # Such a prior can have walls, so its own coordinates serve better than ours.
            sds = {name: prior_variable(self._prior, name, self._study) for name in self._prior.sds}
            history_potential(self._history, **sds)
            return (sds["sd_unit"] / self._units[1]) ** 2, (sds["sd_error"] / self._units[1]) ** 2
        stats = self._study.stats
        history = [
            replace(p, mean_square=float(self.squares(p.mean_square))) for p in self._history
        ]
        chosen = choose(stats, float(self.squares(stats.ms_unit)), history)
        guide = pm.Data("guide", np.array(chosen[:5], dtype=float))
        c, level_centre, rho_centre, rest, slope = (guide[i] for i in range(5))
        levels, z = chosen.level + chosen.spread * np.array([-REACH, REACH]), pm.Flat("z_level")
        if history:
            absorbed = np.array([piece.c == chosen.c for piece in history])
            guess = stand_in(chosen.level, chosen.spread, [p for p in history if p.c == chosen.c])
            levels = guess.levels
        level, log_slope = through_table(z, pm.Data("levels", levels))
        log_rho = rho_centre + rest * pm.Flat("z_ratio") + slope * (level - level_centre)
        log_error = level - pt.log1p(c * pt.exp(log_rho))
        var_unit, var_error = pt.exp(log_rho + log_error), pt.exp(log_error)

        terms = self._prior.terms(stats, self.scale**2)
        table = np.array([term._replace(centre=np.round(term.centre, 6)) for term in terms], float)
        density = Term(
            *(pm.Data(f"prior_{name}", table[:, i]) for i, name in enumerate(Term._fields))
        )
        logs = pt.stack([log_rho + log_error, log_error, log_rho])
        pm.Potential("prior", density(logs, pt).sum())
        if history:
            each = history_terms(history, var_unit, var_error)
            scale, log_size = pm.Data("stand_in", guess.scale), pm.Data("log_size", guess.log_size)
            smooth = log_size - z**2 / 2 - log_logistic(level - level_centre, scale, pt)
            smooth += pt.switch(pm.Data("absorbed", 1.0 * absorbed) > 0, 0, each).sum()
            # Beyond its table the stand-in does not hold, and the plain Jacobian does.
            pm.Potential("history", pt.switch(abs(z) < REACH, smooth, each.sum() + log_slope))

        pm.Deterministic("var_unit", var_unit * self._units[1] ** 2)
        pm.Deterministic("var_error", var_error * self._units[1] ** 2)
        return var_unit, var_error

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
        order = np.lexsort((self.readings, data.unit))
        start = data.sizes.cumsum() - data.sizes
        middle = [self.readings[order[start + k // 2]] for k in (data.sizes - 1, data.sizes)]
        noise = var_error / pm.Data("unit_size", data.sizes.astype(float))
        trust = var_unit / (var_unit + noise)
        spread = pt.sqrt(trust * noise)
        expected = mu + trust * (pm.Data("unit_median", np.mean(middle, axis=0)) - mu)
        values = expected + spread * pm.Flat("z_unit", dims="unit")
        pm.Potential("unit_prior", pm.logp(pm.Normal.dist(mu, pt.sqrt(var_unit)), values).sum())
        pm.Potential("unit_jacobian", pt.log(spread).sum())
        return self.record_true_values(values)

    def record_true_values(self, values: Tensor) -> Tensor:
        """Record true values that a model builds for itself, and return them."""
        pm.Deterministic("true_value", self._units[0] + self._units[1] * values, dims="unit")
        return values
