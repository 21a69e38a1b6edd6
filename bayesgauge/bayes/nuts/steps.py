"""The coordinates that set the ratios between the variances: the *steps*.

A term's step is the log of its expected mean square over its floor, which is what that would be
without the term's own variance. The ANOVA table estimates the steps almost independently. A
softplus keeps each above 0, so a variance near zero makes neither a wall nor a funnel.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.nuts.level import Level
from bayesgauge.core.design.skeleton import Coefficients, Skeleton
from bayesgauge.core.design.terms import Multipliers, as_matrix
from bayesgauge.core.numerics.arrays import Array

_LEAST_START = 0.5  # standard errors above 0, for a step whose estimate is lower


class Steps:
    """What the ANOVA table says of the steps, and of the level (see `level`).

    Each log mean square has a variance of about 2/df. The level and the steps are functions of
    those, so their variances and covariances follow by the delta method.

    Attributes:
        level_estimate, level_standard_error: For the log of the sum of variances `level_sum`.
    """

    def __init__(self, skeleton: Skeleton, ms: Mapping[str, Array], level_sum: Multipliers) -> None:
        """`ms` are the mean squares, each raised to its floor."""
        self._skeleton, self._terms, self._level_sum = skeleton, skeleton.design.terms, level_sum
        names = [term.name for term in self._terms]
        variance_of_logs = np.array([2 / skeleton.df[name] for name in names])

        def log_of_sum(coefficients: Coefficients) -> tuple[float, Array]:
            """Its estimate, and its slope in each log mean square."""
            parts = np.array([coefficients.get(name, 0) * ms[name] for name in names])
            return float(np.log(parts.sum())), parts / parts.sum()

        self.level_estimate, level_slopes = log_of_sum(skeleton.coefficients(level_sum))
        level_variance = level_slopes**2 @ variance_of_logs
        self.level_standard_error = float(np.sqrt(level_variance))

        estimates, slopes = [], []
        for name in names[1:]:
            own, own_slopes = log_of_sum({name: 1})
            floor, floor_slopes = log_of_sum(skeleton.denominators[name])
            estimates.append(own - floor)
            slopes.append(own_slopes - floor_slopes)
        self._standard_errors = np.sqrt(np.square(slopes) @ variance_of_logs)
        start = np.maximum(estimates / self._standard_errors, _LEAST_START)
        self._start = start + np.log(-np.expm1(-start))  # the inverse of the softplus
        with_level = np.array(slopes) @ (level_slopes * variance_of_logs)
        self._regression_on_level = with_level / level_variance / self._standard_errors

    def log_variances(self, level: Level) -> Tensor:
        """In the order of the design's terms. Call it inside a `pm.Model` block."""
        standard_errors = pm.Data("step_standard_errors", self._standard_errors)
        unbounded = (
            pm.Data("step_start", self._start)
            + pm.Data("step_regression", self._regression_on_level) * level.from_estimate
            + pm.Flat("z_step", shape=standard_errors.shape)
        )
        steps = standard_errors * pt.softplus(unbounded)
        log_own_share = pt.log(-pt.expm1(-steps))  # the term's own, of its expected mean square
        pm.Potential("step_jacobian", (-pt.softplus(-unbounded) - log_own_share).sum())

        # From the error up: c σ² = floor · (exp(step) − 1), with every variance over the error's.
        expected = pm.Data("step_expected", self._as_matrix(self._skeleton.expected.values()))
        log_ratios = [pt.constant(np.float64(0))]
        for i in range(1, len(self._terms)):
            floor = (expected[i, :i] * pt.exp(pt.stack(log_ratios))).sum()
            log_ratios.append(pt.log(floor / expected[i, i]) + steps[i - 1] + log_own_share[i - 1])
        stacked = pt.stack(log_ratios)
        level_sum = pm.Data("level_sum", self._as_matrix([self._level_sum])[0])
        return stacked + level.value - pt.log((level_sum * pt.exp(stacked)).sum())

    def _as_matrix(self, sums: Iterable[Multipliers]) -> Array:
        return as_matrix(sums, self._skeleton.design.variances)
