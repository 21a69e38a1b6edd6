"""Operating characteristics of a balanced normal study, as integrals in one dimension.

T = SS_u/λ + SS_e/σ²_e is χ²(d1 + d2), independent of B = (SS_u/λ)/T, which is Beta(d1/2, d2/2).
A method that respects a change of units gives g(B) · (T/T0)^(p/2) for a parameter that carries
the unit to the power p. So it is run at T = T0 = d1 + d2 on a grid of B, and T is integrated out
in closed form.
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

# B is gridded by its normal score z = 2 sinh(t), out to tail probabilities of 1e-23.
_START = np.linspace(-2.31, 2.31, 801)
_REFINEMENTS, _SPLIT, _JUMP = 3, 8, 0.45


def studies_at(scenario: Scenario, score: Array) -> Stats:
    """The studies with T = T0 whose B has the given normal scores."""
    ((a, r),) = scenario.plan.groups
    d1, d2 = a - 1, a * (r - 1)
    between, within = _shares(d1, d2, score.tobytes())
    expected = scenario.var_error + r * scenario.var_unit
    total = d1 + d2
    return Stats.from_anova(
        a, r, expected * between * total / d1, scenario.var_error * within * total / d2
    )


@lru_cache(maxsize=64)
def _shares(d1: int, d2: int, scores: bytes) -> tuple[Array, Array]:
    """B and 1 − B, each from its own small tail so that neither loses digits."""
    z = np.frombuffer(scores)
    tail, low = special.ndtr(-np.abs(z)), z < 0
    near = special.betaincinv(np.where(low, d1, d2) / 2, np.where(low, d2, d1) / 2, tail)
    return np.where(low, near, 1 - near), np.where(low, 1 - near, near)


@dataclass(frozen=True, eq=False)
class Integrals:
    """One method's values on a grid of B. `floor` is the ML σ̂²_u that a sample must exceed."""

    scenario: Scenario
    t: Array
    values: Values
    floor: float | None = None

    @classmethod
    def of(
        cls, method: Callable[[Stats], Values], scenario: Scenario, floor: float | None = None
    ) -> "Integrals":
        """Run `method`, with more nodes wherever coverage jumps or it stops being defined."""
        found = cls(scenario, _START, method(studies_at(scenario, 2 * np.sinh(_START))), floor)
        for _ in range(_REFINEMENTS if found.values else 0):
            shares = np.concatenate([found._shares(name) for name in found.values])
            cells = np.flatnonzero((np.abs(np.diff(shares)) > _JUMP).any(axis=0))[:40]
            if not cells.size:
                break
            t = (
                found.t[cells, None] + np.diff(found.t)[cells, None] * np.arange(1, _SPLIT) / _SPLIT
            ).ravel()
            more = method(studies_at(scenario, 2 * np.sinh(t)))
            order = np.argsort(np.concatenate([found.t, t]))
            values = {
                k: np.concatenate([v, more[k]], axis=-1)[..., order]
                for k, v in found.values.items()
            }
            found = cls(scenario, np.concatenate([found.t, t])[order], values, floor)
        return found

    def estimator_measures(self, name: str, row: int = 0) -> list[float]:
        """Bias, SE, RMSE and the share of samples in which the estimate is undefined."""
        g, power = np.atleast_2d(self.values[name])[row], PARAMETERS[name].power
        defined, truth = ~np.isnan(g), float(self.scenario.truth[name])
        kept = self._mean(defined * self._moment(0))
        with np.errstate(all="ignore"):
            first = self._mean(np.where(defined, g, 0) * self._moment(power)) / np.float64(kept)
            second = self._mean(
                np.where(defined, g, 0) ** 2 * self._moment(2 * power)
            ) / np.float64(kept)
            variance = np.inf if np.isinf(second) else max(second - first**2, 0)
        variance += self._variance_of_mean if name == "mu" else 0
        return [
            first - truth,
            np.sqrt(variance),
            np.sqrt(variance + (first - truth) ** 2),
            max(1 - kept, 0),
        ]

    def interval_measures(self, name: str) -> list[float]:
        """Coverage, the two ways to miss, mean width, and the share undefined."""
        low, high = self.values[name][-2:]
        kept, too_high, too_low = self._shares(name) @ self._weights
        with np.errstate(all="ignore"):
            share = self._moment(PARAMETERS[name].power)
            widths = np.where(np.isinf(high), np.inf, high - low)
            width = self._mean(np.where(np.isnan(widths) | (share == 0), 0, widths) * share)
            misses = [too_high / kept, too_low / kept]
            return [1 - sum(misses), *misses, width / kept, max(1 - kept, 0)]

    @cached_property
    def _weights(self) -> Array:
        steps = np.diff(self.t, prepend=self.t[0], append=self.t[-1])
        weights = (steps[1:] + steps[:-1]) * np.exp(-2 * np.sinh(self.t) ** 2) * np.cosh(self.t)
        return np.asarray(weights / weights.sum())

    def _mean(self, values: Array) -> float:
        """The integral, or infinity if it is still growing in a tail or hangs on a single node."""
        terms = self._weights * values
        size = np.abs(terms)
        reach = np.abs(values) * special.ndtr(-2 * np.abs(np.sinh(self.t)))
        growing = any(
            reach[end] > 0.9 * reach[near] > 0 and size[end] > 1e-9 * size.sum()
            for end, near in ((0, 16), (-1, -17))
        )
        spike = size.max() > 0.5 * size.sum() and np.abs(values).max() > 1
        return float(np.copysign(np.inf, terms.sum()) if growing or spike else terms.sum())

    @property
    def _half_df(self) -> float:
        return (self.scenario.plan.readings - 1) / 2

    @property
    def _variance_of_mean(self) -> float:
        plan = self.scenario.plan
        return self.scenario.var_unit / plan.units + self.scenario.var_error / plan.readings

    @cached_property
    def _least(self) -> Array:
        """The T/T0 above which a sample meets the condition."""
        if self.floor is None:
            return np.zeros(())
        estimate = ml(Anova.of_stats(studies_at(self.scenario, 2 * np.sinh(self.t))))["var_unit"]
        return np.where(estimate > 0, self.floor / np.maximum(estimate, 1e-300), np.inf)

    def _beyond(self, ratio: Array) -> Array:
        """P(T/T0 > ratio, and the condition is met)."""
        return np.asarray(
            special.gammaincc(self._half_df, self._half_df * np.maximum(ratio, self._least))
        )

    def _moment(self, power: int) -> Array:
        """E[(T/T0)^(power/2); the condition is met]."""
        h, k = self._half_df, power / 2
        return np.asarray(special.poch(h, k) / h**k * special.gammaincc(h + k, h * self._least))

    def _shares(self, name: str) -> Array:
        """At each B: P(defined), and for limits P(lower > truth) and P(upper < truth)."""
        values, truth = np.atleast_2d(self.values[name]), float(self.scenario.truth[name])
        defined = ~np.isnan(values).any(axis=0)
        kept = self._moment(0) * defined
        if len(values) == 1:
            return np.asarray(kept[None])
        low, high = np.where(defined, values[-2:], truth)
        power = PARAMETERS[name].power
        if name == "mu":
            scaled = np.array([low, -high]) / np.sqrt(self._variance_of_mean)
            return np.array([kept, *(kept * special.stdtr(2 * self._half_df, scaled))])
        if power == 0 or truth == 0:
            return np.array([kept, kept * (low > truth), kept * (high < truth)])
        with np.errstate(divide="ignore", over="ignore"):
            reach = (truth / np.maximum([low, high], 0)) ** (2 / power)
            above, below = self._beyond(reach) * defined
        return np.array([kept, above, kept - below])
