"""The parts that every PyMC model of a gauge study shares."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.densities import Term, log_doubted, log_held
from bayesgauge.bayes.nuts.coordinates import REACH, choose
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
        stats = self._study.stats
        squares = self.squares(np.array([piece.mean_square for piece in self._history]))
        chosen = choose(stats, float(self.squares(stats.ms_unit)), self._history, squares)
        guide = pm.Data("guide", np.array(chosen[:5], dtype=float))
        c, level_centre, rho_centre, rest, slope = (guide[i] for i in range(5))
        levels, z = pm.Data("levels", chosen.levels), pm.Flat("z_level")
        place = (z / REACH + 1) / 2 * (levels.shape[0] - 1)
        knot = pt.clip(pt.floor(place).astype("int64"), 0, levels.shape[0] - 2)
        level = levels[knot] + (place - knot) * (levels[knot + 1] - levels[knot])
        log_rho = rho_centre + rest * pm.Flat("z_ratio") + slope * (level - level_centre)
        log_error = level - pt.log1p(c * pt.exp(log_rho))

        terms = self._prior.terms(stats, self.scale**2)
        table = np.array([term._replace(centre=np.round(term.centre, 6)) for term in terms], float)
        density = Term(
            *(pm.Data(f"prior_{name}", table[:, i]) for i, name in enumerate(Term._fields))
        )
        logs = pt.stack([log_rho + log_error, log_error, log_rho])
        pm.Potential("prior", density(logs, pt).sum())
        if self._history:
            absorbed = pm.Data("absorbed", 1.0 * (np.arange(squares.size) == chosen.absorbed))
            each = self._history_terms(log_rho, log_error, squares)
            pm.Potential("history", pt.switch(absorbed > 0, -(z**2) / 2, each).sum())

        var_unit, var_error = pt.exp(log_rho + log_error), pt.exp(log_error)
        self._units = pm.Data("units", [self._study.stats.origin + self._centre, self.scale])
        pm.Deterministic("var_unit", var_unit * self._units[1] ** 2)
        pm.Deterministic("var_error", var_error * self._units[1] ** 2)
        return var_unit, var_error

    def _history_terms(self, log_rho: Tensor, log_error: Tensor, squares: Array) -> Tensor:
        """The log likelihood of each piece of history."""
        c, df, doubt = np.array([(p.c, p.effective_df, p.doubt) for p in self._history], float).T
        half_df = pm.Data("history_half_df", np.round(df / 2, 9))
        log_variance = log_error + pt.log1p(pm.Data("history_c", c) * pt.exp(log_rho))
        z = pt.log(half_df * pm.Data("history_mean_square", squares)) - log_variance
        odds = pm.Data("history_log_odds", -special.logit(np.maximum(doubt, 1e-300)))
        doubted = pm.Data("history_doubt", doubt) > 0
        return pt.switch(doubted, log_doubted(z, half_df, odds, pt)[0], log_held(z, half_df, pt))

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
