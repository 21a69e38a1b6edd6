"""Operating characteristics of a balanced normal study, as integrals in one dimension.

T = SS_u/λ + SS_e/σ²_e is χ²(d1 + d2), independent of B = (SS_u/λ)/T, which is Beta(d1/2, d2/2).
A method that respects a change of units gives g(B) · (T/T0)^(p/2) for a parameter that carries
the unit to the power p. So it is run at T = T0 = d1 + d2 on a grid of B, and T is integrated out
in closed form.

Here d1 and d2 are the degrees of freedom between and within units, and λ = E[MS_u]. B is placed by
its normal score z = 2 sinh(t), and the integral over t is taken by the trapezoidal rule.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from bayesgauge.classical.estimators import ml
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import PARAMETERS
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.research.contenders import Values
from bayesgauge.research.scenarios import Scenario

_FIRST_GRID = np.linspace(-2.31, 2.31, 801)  # of t, out to tail probabilities of 1e-23

# A cell of the grid across which a probability jumps is cut into parts, a few times over.
_JUMP = 0.45
_PARTS = 8
_REFINEMENTS = 3
_MOST_CELLS_REFINED = 40  # each time

_TAIL_NODES = 16  # the stretch at each end of the grid over which an integrand must be seen to fall


def studies_at(scenario: Scenario, score: Array) -> Stats:
    """Return the studies with T = T0 whose B has the given normal scores."""
    ((a, r),) = scenario.plan.groups
    d1, d2 = a - 1, a * (r - 1)
    between, within = _beta_quantiles(d1, d2, score.tobytes())
    expected_ms_unit = scenario.var_error + r * scenario.var_unit
    t0 = d1 + d2
    ms_unit, ms_error = expected_ms_unit * between * t0 / d1, scenario.var_error * within * t0 / d2
    return Stats.from_anova(a, r, ms_unit, ms_error)


@lru_cache(maxsize=64)
def _beta_quantiles(d1: int, d2: int, scores: bytes) -> tuple[Array, Array]:
    """Return B and 1 − B at normal scores, which come as bytes so that they can be cached.

    Whichever of the two is in its lower tail is computed directly, so that it keeps its digits.
    """
    z = np.frombuffer(scores)
    tail, low = special.ndtr(-np.abs(z)), z < 0
    direct = special.betaincinv(np.where(low, d1, d2) / 2, np.where(low, d2, d1) / 2, tail)
    return np.where(low, direct, 1 - direct), np.where(low, 1 - direct, direct)


def _normal_score(t: Array) -> Array:
    return np.asarray(2 * np.sinh(t))


@dataclass(frozen=True, eq=False)
class Integrals:
    """One method's values on a grid of B, and the operating characteristics that follow.

    Attributes:
        scenario: The design and the true values.
        t: The nodes, in rising order.
        values: By parameter, the method's results at T = T0, with the nodes on the last axis. An
            estimate comes first, and the limits of an interval are the last two rows.
        floor: If given, a sample counts only if its ML estimate of σ²_u is above this.
    """

    scenario: Scenario
    t: Array
    values: Values
    floor: float | None = None

    @classmethod
    def of(
        cls, method: Callable[[Stats], Values], scenario: Scenario, floor: float | None = None
    ) -> "Integrals":
        """Run `method`, with more nodes wherever coverage jumps or it stops being defined."""
        values = method(studies_at(scenario, _normal_score(_FIRST_GRID)))
        integrals = cls(scenario, _FIRST_GRID, values, floor)
        if not values:
            return integrals
        for _ in range(_REFINEMENTS):
            t = integrals._nodes_at_jumps()
            if not t.size:
                break
            integrals = integrals._with_nodes(t, method(studies_at(scenario, _normal_score(t))))
        return integrals

    def _nodes_at_jumps(self) -> Array:
        """Return new values of t, inside the cells across which a probability jumps."""
        probabilities = np.concatenate([self._probabilities(name) for name in self.values])
        jumps = (np.abs(np.diff(probabilities)) > _JUMP).any(axis=0)
        cells = np.flatnonzero(jumps)[:_MOST_CELLS_REFINED, None]
        inside = self.t[cells] + np.diff(self.t)[cells] * np.arange(1, _PARTS) / _PARTS
        return np.asarray(inside.ravel())

    def _with_nodes(self, t: Array, values: Values) -> "Integrals":
        """Merge more nodes, and the method's values at them, into the grid."""
        all_t = np.concatenate([self.t, t])
        order = np.argsort(all_t)
        merged = {
            name: np.concatenate([earlier, values[name]], axis=-1)[..., order]
            for name, earlier in self.values.items()
        }
        return Integrals(self.scenario, all_t[order], merged, self.floor)

    def estimator_measures(self, name: str, row: int = 0) -> list[float]:
        """Return the bias, SE, RMSE and the share of samples in which the estimate is undefined.

        The first three are over the samples in which it is defined.
        """
        estimate, power = np.atleast_2d(self.values[name])[row], PARAMETERS[name].power
        defined = ~np.isnan(estimate)
        estimate = np.where(defined, estimate, 0)
        # As a NumPy float, a share of 0 gives NaN below and does not raise.
        counted = np.float64(self._expectation(defined * self._scale_moment(0)))
        with np.errstate(all="ignore"):
            mean = self._expectation(estimate * self._scale_moment(power)) / counted
            mean_square = self._expectation(estimate**2 * self._scale_moment(2 * power)) / counted
            variance = np.inf if np.isinf(mean_square) else max(mean_square - mean**2, 0)
        if name == "mu":  # the grid holds the study's mean at μ, and so leaves out its variance
            variance += self._variance_of_mean
        bias = mean - float(self.scenario.truth[name])
        return [bias, np.sqrt(variance), np.sqrt(variance + bias**2), max(1 - float(counted), 0)]

    def interval_measures(self, name: str) -> list[float]:
        """Return the coverage, the shares too high and too low, mean width, and share undefined.

        The first four are over the samples in which the interval is defined.
        """
        low, high = self.values[name][-2:]
        counted, too_high, too_low = self._probabilities(name) @ self._weights
        with np.errstate(all="ignore"):
            scale = self._scale_moment(PARAMETERS[name].power)
            widths = np.where(np.isinf(high), np.inf, high - low)
            width = self._expectation(np.where(np.isnan(widths) | (scale == 0), 0, widths) * scale)
            misses = [too_high / counted, too_low / counted]
            return [1 - sum(misses), *misses, width / counted, max(1 - counted, 0)]

    @cached_property
    def _weights(self) -> Array:
        """The trapezoidal weights times the density of t, which is φ(z) dz/dt."""
        steps = np.diff(self.t, prepend=self.t[0], append=self.t[-1])
        weights = (steps[1:] + steps[:-1]) * np.exp(-2 * np.sinh(self.t) ** 2) * np.cosh(self.t)
        return np.asarray(weights / weights.sum())

    def _expectation(self, values: Array) -> float:
        """Return the mean of `values` over B, or infinity if the integral appears to diverge.

        For a finite mean, a value times the probability of the tail beyond it must fall to 0. So
        the integral diverges if that product has hardly fallen at an end of the grid that still
        contributes. It also does if one node gives most of it, which is the mark of a pole.
        """
        terms = self._weights * values
        sizes = np.abs(terms)
        times_tail = np.abs(values) * special.ndtr(-np.abs(_normal_score(self.t)))
        heavy_tail = any(
            times_tail[end] > 0.9 * times_tail[inner] > 0 and sizes[end] > 1e-9 * sizes.sum()
            for end, inner in ((0, _TAIL_NODES), (-1, -1 - _TAIL_NODES))
        )
        pole = sizes.max() > 0.5 * sizes.sum() and np.abs(values).max() > 1
        return float(np.copysign(np.inf, terms.sum()) if heavy_tail or pole else terms.sum())

    @property
    def _half_df(self) -> float:
        """Half the degrees of freedom of T. So T/T0 is a Gamma(`_half_df`) variable of mean 1."""
        return (self.scenario.plan.readings - 1) / 2

    @property
    def _variance_of_mean(self) -> float:
        plan = self.scenario.plan
        return self.scenario.var_unit / plan.units + self.scenario.var_error / plan.readings

    @cached_property
    def _least_counted(self) -> Array:
        """At each B, the T/T0 above which a sample clears the `floor`, and so counts."""
        if self.floor is None:
            return np.zeros(())
        studies = Anova.of_stats(studies_at(self.scenario, _normal_score(self.t)))
        estimate = ml(studies)["var_unit"]
        return np.where(estimate > 0, self.floor / np.maximum(estimate, 1e-300), np.inf)

    def _prob_scale_above(self, ratio: Array) -> Array:
        """Return P(T/T0 > ratio, and the sample counts) at each B."""
        bound = np.maximum(ratio, self._least_counted)
        return np.asarray(special.gammaincc(self._half_df, self._half_df * bound))

    def _scale_moment(self, power: int) -> Array:
        """Return E[(T/T0)^(power/2); the sample counts] at each B."""
        shape, k = self._half_df, power / 2
        full_moment = special.poch(shape, k) / shape**k
        return np.asarray(full_moment * special.gammaincc(shape + k, shape * self._least_counted))

    def _probabilities(self, name: str) -> Array:
        """Return the probabilities of some events given B, shaped (event, node).

        The first event is that the sample counts and the result is defined. An interval has two
        more: that, and a lower limit above the truth; and that, and an upper limit below it.
        """
        values, truth = np.atleast_2d(self.values[name]), float(self.scenario.truth[name])
        defined = ~np.isnan(values).any(axis=0)
        counted = self._scale_moment(0) * defined
        if len(values) == 1:
            return np.asarray(counted[None])
        low, high = np.where(defined, values[-2:], truth)
        power = PARAMETERS[name].power
        if name == "mu":
            # The error of the study's mean, over its SD and over √(T/T0), is Student's t.
            scaled = np.array([low, -high]) / np.sqrt(self._variance_of_mean)
            return np.array([counted, *(counted * special.stdtr(2 * self._half_df, scaled))])
        if power == 0 or truth == 0:  # then T cannot move a limit across the truth
            return np.array([counted, counted * (low > truth), counted * (high < truth)])
        with np.errstate(divide="ignore", over="ignore"):
            ratio_at_truth = (truth / np.maximum([low, high], 0)) ** (2 / power)
            low_is_above, high_is_above = self._prob_scale_above(ratio_at_truth) * defined
        return np.array([counted, low_is_above, counted - high_is_above])
