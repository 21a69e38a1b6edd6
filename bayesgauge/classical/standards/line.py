"""The linearity study of AIAG's manual: a least-squares line of bias on reference."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.classical.standards.indices import Estimate, TEstimate
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import tails
from bayesgauge.core.standards.summaries import Summaries


class FTest(NamedTuple):
    statistic: Array
    p_value: Array


@dataclass(frozen=True, eq=False)
class Line:
    """The regression of every reading's bias on its reference, for a stack of studies.

    Its standard errors rest on the residual of the regression, which holds any lack of fit as well
    as the pure error, on N − 2 degrees of freedom. They also hold any error that a standard's
    readings share.
    """

    summaries: Summaries

    @property
    def df_lack_of_fit(self) -> int:
        return self.summaries.standards - 2

    @property
    def df_residual(self) -> int:
        return self.summaries.df + self.df_lack_of_fit

    @cached_property
    def ss_line(self) -> Array:
        return self._sum_of_squares(self._fitted - self.summaries.combine(self._mean_weights))

    @cached_property
    def ss_lack_of_fit(self) -> Array:
        if not self.df_lack_of_fit:  # a line goes through two points, but for rounding
            return np.zeros_like(self.summaries.sd)
        return self._sum_of_squares(self.summaries.biases - self._fitted)

    @cached_property
    def ss_residual(self) -> Array:
        return np.asarray(self.ss_lack_of_fit + self.summaries.df * self.summaries.sd**2)

    @property
    def r_squared(self) -> Array:
        return np.asarray(self.ss_line / (self.ss_line + self.ss_residual))

    @cached_property
    def slope(self) -> TEstimate:
        return self._estimate(self.summaries.slope_weights)

    @cached_property
    def intercept(self) -> TEstimate:
        return self._estimate(self.summaries.intercept_weights)

    @cached_property
    def mean_bias(self) -> TEstimate:
        return self._estimate(self._mean_weights)

    def at(self, reference: Array) -> TEstimate:
        """The height of the line, at references shaped (point, study)."""
        distance = reference - self.summaries.centre
        constant, linear, square = self._variance_of_height
        height = self.mean_bias.value + self.slope.value * distance
        variance = constant + distance * (linear + distance * square)
        return TEstimate(height, np.sqrt(variance), self.df_residual)

    def pct_linearity(self, ci_prob: float) -> Estimate:
        """100 times the size of the slope, with the slope's interval folded at 0."""
        size, margin = np.abs(self.slope.value), self.slope.margin(tails(ci_prob)[0])
        return Estimate(100 * size, 100 * np.maximum(size - margin, 0), 100 * (size + margin))

    def zero_within_band(self, ci_prob: float) -> Array:
        """AIAG's rule: whether the band holds a bias of 0 from the least standard to the greatest.

        Zero is outside where height² − t² · variance is positive. That is a quadratic in the
        reference, so it is greatest at an end of the range or at its vertex.
        """
        references = self.summaries.references
        t = special.stdtrit(self.df_residual, tails(ci_prob)[1])
        _, linear, square = self._variance_of_height
        height, slope = self.mean_bias.value, self.slope.value
        with np.errstate(divide="ignore", invalid="ignore"):
            to_vertex = (t**2 * linear / 2 - height * slope) / (slope**2 - t**2 * square)
        vertex = self.summaries.centre + np.nan_to_num(to_vertex, posinf=0, neginf=0)
        points = np.array(
            [references[0], vertex.clip(references[0], references[-1]), references[-1]]
        )
        return np.asarray((np.abs(self.at(points).statistic) <= t).all(axis=0))

    def lack_of_fit(self) -> FTest:
        """Test whether the biases stray from the line by more than the pure error explains.

        A shared error with the SD u adds u² Σ n_i (1 − h_i) to the expected sum of squares, where
        h_i is the leverage of standard i. It goes into the denominator, whose degrees of freedom
        are then Satterthwaite's. With two standards there is no test, and both values are NaN.
        """
        summaries, df = self.summaries, self.df_lack_of_fit
        if not df:
            return FTest(*np.full((2, summaries.sd.size), np.nan))
        centred = summaries.references - summaries.centre
        leverage = self._mean_weights + centred * summaries.slope_weights
        shared = summaries.shared_sd**2 * (summaries.sizes * (1 - leverage)).sum(axis=0) / df
        expected = summaries.sd**2 + shared
        statistic = self.ss_lack_of_fit / df / expected
        # Beyond a million, more degrees of freedom change nothing, and SciPy's function fails.
        df_expected = np.minimum(summaries.df * (expected / summaries.sd**2) ** 2, 1e6)
        return FTest(statistic, special.fdtrc(df, df_expected, statistic))

    @property
    def _mean_weights(self) -> Array:
        return self.summaries.mean_weights

    @cached_property
    def _fitted(self) -> Array:
        summaries = self.summaries
        rise = summaries.combine(summaries.slope_weights) * (
            summaries.references - summaries.centre
        )
        return np.asarray(summaries.combine(self._mean_weights) + rise)

    @cached_property
    def _variance_of_height(self) -> tuple[Array, Array, Array]:
        """The coefficients of 1, d and d² in that variance, at a distance d from the centre."""
        mean, slope = self._mean_weights, self.summaries.slope_weights
        return (
            self._covariance(mean, mean),
            2 * self._covariance(mean, slope),
            self._covariance(slope, slope),
        )

    def _sum_of_squares(self, by_standard: Array) -> Array:
        return np.asarray((self.summaries.sizes * by_standard**2).sum(axis=0))

    def _covariance(self, one: Array, other: Array) -> Array:
        per_variance, shared = self.summaries.covariance(one, other)
        return np.asarray(per_variance * self.ss_residual / self.df_residual + shared)

    def _estimate(self, weights: Array) -> TEstimate:
        standard_error = np.sqrt(self._covariance(weights, weights))
        return TEstimate(self.summaries.combine(weights), standard_error, self.df_residual)
