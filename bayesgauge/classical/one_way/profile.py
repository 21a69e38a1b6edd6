"""Maximum likelihood and profile-likelihood limits for one-way studies, by numerical search.

At a fixed ρ the best μ and σ²_e have closed forms, and σ̂²_e is ss/df (see `likelihood.Kernel`).
That leaves the profile deviance

    D(ρ) = df · log ss + log_det + a constant.

It is searched in t = log(1 + n_max ρ), where n_max is the most readings of any unit. That scale
keeps the boundary ρ = 0 at t = 0, and is logarithmic for large ρ.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.likelihood.one_way import Kernel, kernel
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import chi2_quantile
from bayesgauge.core.numerics.roots import solve_increasing, with_slope

_SCAN_NODES = 48
_DIFFERENCE_STEP = 1e-4
_TOLERANCE = 1e-9  # in t
_UPPER_BRACKET = 60  # how far in t the upper limit may lie beyond the last node in the region
_ROUNDING = 1e-7  # a deviance per degree of freedom this far over the cutoff still counts as on it

# A grid search is repeated about its best point, each time across one step of the last grid on
# either side.
_SEARCH_ROUNDS = 4
_STEPS_EACH_SIDE = 6
_SEARCH_GRID = np.linspace(-1, 1, 2 * _STEPS_EACH_SIDE + 1)

# The order of the parameters along the first axis of the search for their limits.
_SEARCHED = ("var_unit", "var_error", "var_total", "mu")
_UNIT, _ERROR, _TOTAL, _MU = range(len(_SEARCHED))


class Profile:
    """The profile deviance of a stack of studies, with the estimates and limits that it gives.

    `restricted` chooses REML over ML. Every piece of `history` is taken to hold. An array of t has
    the axes of the studies and then one of its own, for the values tried.
    """

    def __init__(self, stats: Stats, *, restricted: bool, history: Sequence[Evidence] = ()) -> None:
        self.stats = stats[..., None]
        self.restricted = restricted
        self.history = [piece[..., None] for piece in history]
        self.n_max = float(stats.sizes.max())

    def rho(self, t: Array) -> Array:
        return np.asarray(np.expm1(t) / self.n_max)

    def kernel(self, t: Array) -> Kernel:
        return kernel(self.stats, self.rho(t), restricted=self.restricted, history=self.history)

    def deviance(self, t: Array) -> Array:
        """Return −2 log L at the best μ and σ²_e for each t, up to a constant."""
        return self._deviance_of(self.kernel(t))

    def _deviance_of(self, fit: Kernel) -> Array:
        # Dividing by SS_e frees the deviance of the readings' units.
        return np.asarray(fit.df * np.log(fit.ss / self.stats.ss_error) + fit.log_det)

    def _slope_and_curvature(self, t: Array) -> tuple[Array, Array]:
        """Return the first two derivatives of the deviance, by central differences."""
        step = _DIFFERENCE_STEP
        behind, here, ahead = self.deviance(np.stack([t - step, t, t + step]))
        return (ahead - behind) / (2 * step), (ahead - 2 * here + behind) / step**2

    @cached_property
    def _scan(self) -> tuple[Array, Array]:
        """An even grid of t from 0 to beyond the last mode, and the deviance on it."""
        between_units = self.stats.ss_unit
        for piece in self.history:
            between_units = between_units + (piece.mean_square / piece.c if piece.c else 0)
        df = self.kernel(np.zeros(1)).df
        # Past this ρ the unit variance exceeds every sum of squares, and the deviance only rises.
        highest_rho = 1 + 4 * df * between_units / self.stats.ss_error
        grid = np.log1p(self.n_max * highest_rho) * np.linspace(0, 1, _SCAN_NODES)
        return grid, self.deviance(grid)

    @cached_property
    def best(self) -> Array:
        """The t of highest likelihood, on a last axis of length 1.

        Unbalanced data can give two modes, so both are refined by Newton's method and compared.
        """
        stats = self.stats
        if stats.balanced and not self.history:
            divisor = stats.df_unit if self.restricted else stats.units
            return np.asarray(np.log(np.maximum(stats.ss_unit / divisor / stats.ms_error, 1)))
        grid, deviances = self._scan
        start = np.take_along_axis(grid, _two_lowest_minima(deviances), -1)
        spacing = grid[..., 1:2]
        slope_at_zero, _ = self._slope_and_curvature(np.zeros_like(start))
        on_boundary = (start == 0) & (slope_at_zero >= 0)
        lower = np.maximum(start - spacing, 0)
        upper = np.where(on_boundary, 0, start + spacing)
        modes = solve_increasing(self._slope_and_curvature, lower, upper, start, _TOLERANCE)
        better = self.deviance(modes).argmin(axis=-1, keepdims=True)
        return np.take_along_axis(modes, better, -1)

    def estimates(self) -> dict[str, Array]:
        """Return the estimates of mu, var_unit and var_error, shaped as the studies."""
        fit = self.kernel(self.best)
        var_error = fit.ss / fit.df
        estimates = {
            "mu": self.stats.origin + fit.mean,
            "var_unit": self.rho(self.best) * var_error,
            "var_error": var_error,
        }
        return {name: value[..., 0] for name, value in estimates.items()}

    def limits(self, ci_prob: float) -> dict[str, tuple[Array, Array]]:
        """Return the profile-likelihood limits of ρ, of the variances and, under ML, of μ.

        They are each parameter's extremes over the likelihood region, in which the deviance is
        within χ²(ci_prob; 1) of its least value. The region's range of t gives the limits of ρ.
        Any other parameter's extremes are known at each t, and a grid search finds the best t.

        The search's arrays have the axes (parameter, side, studies..., t), the lower side first.
        """
        cutoff = self.deviance(self.best) + chi2_quantile(ci_prob, 1)
        t_low, t_high = self._range_of_t(cutoff)
        names = _SEARCHED[:_MU] if self.restricted else _SEARCHED

        # The region is rounded, so its edge is steep in t at both ends, but smooth in an angle.
        sign = np.array([-1.0, 1.0]).reshape(2, *[1] * t_low.ndim)
        best_angle = np.full((len(names), 2, *t_low.shape), np.pi / 2)
        for half_width in np.pi / 2 / _STEPS_EACH_SIDE ** np.arange(_SEARCH_ROUNDS):
            angles = np.clip(best_angle + half_width * _SEARCH_GRID, 0, np.pi)
            t = t_low + (t_high - t_low) * np.sin(angles / 2) ** 2
            # The sign makes each lower limit a maximum too.
            objective = sign * self._region_edge(t, cutoff, sign)
            objective = np.where(np.isnan(objective), -np.inf, objective)
            best_angle = np.take_along_axis(angles, objective.argmax(axis=-1, keepdims=True), -1)
        extremes = (sign * objective.max(axis=-1, keepdims=True))[..., 0]
        limits = {name: (low, high) for name, (low, high) in zip(names, extremes, strict=True)}
        return limits | {"rho": (self.rho(t_low)[..., 0], self.rho(t_high)[..., 0])}

    def _range_of_t(self, cutoff: Array) -> tuple[Array, Array]:
        """Return the least and the greatest t at which the deviance is within `cutoff`."""
        grid, deviances = self._scan
        inside = deviances <= cutoff
        # A narrow region may hold no node of the scan, but it always holds the estimate.
        first = np.minimum(np.where(inside, grid, np.inf).min(-1, keepdims=True), self.best)
        last = np.maximum(np.where(inside, grid, 0).max(-1, keepdims=True), self.best)
        spacing = grid[..., 1:2]

        # Both crossings are solved at once. The deviance falls through the first, hence its sign.
        lower = np.concatenate([np.maximum(first - spacing, 0), last], axis=-1)
        upper = np.concatenate([first, last + _UPPER_BRACKET], axis=-1)
        start = np.concatenate([first - spacing / 2, last + spacing / 2], axis=-1)
        excess = with_slope(lambda t: np.array([-1, 1]) * (self.deviance(t) - cutoff))
        crossings = solve_increasing(excess, lower, upper, start, _TOLERANCE)
        return crossings[..., :1], crossings[..., 1:]

    def _region_edge(self, t: Array, cutoff: Array, sign: Array) -> Array:
        """Return each parameter's least and greatest value in the likelihood region, at its own t.

        Let slack = (cutoff − D)/df. Multiplying σ̂²_e by u adds df (log u + 1/u − 1) to the
        deviance, and moving μ̂ by δ adds df log(1 + weight δ²/ss). Each is solved to use up the
        slack. The result is NaN where t lies outside the region, as it can between two modes.
        """
        fit = self.kernel(t)
        slack = (cutoff - self._deviance_of(fit)) / fit.df
        slack = np.where(slack > -_ROUNDING, np.maximum(slack, 0), np.nan)
        rho = self.rho(t)
        variances = slice(_MU)
        var_error = fit.ss[variances] / fit.df * _variance_multiplier(slack[variances], sign)
        edges = [
            rho[_UNIT] * var_error[_UNIT],
            var_error[_ERROR],
            (1 + rho[_TOTAL]) * var_error[_TOTAL],
        ]
        if not self.restricted:
            mean = self.stats.origin + np.broadcast_to(fit.mean, t.shape)[_MU]
            half_width = np.sqrt(fit.ss[_MU] * np.expm1(slack[_MU]) / fit.weight[_MU])
            edges.append(mean + sign * half_width)
        return np.stack(edges)


def _two_lowest_minima(values: Array) -> Array:
    """Return the indices of the two lowest local minima along the last axis, or of one twice."""
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(1, 1)], constant_values=np.inf)
    is_minimum = (values <= padded[..., :-2]) & (values <= padded[..., 2:])
    lowest = np.argsort(np.where(is_minimum, values, np.inf), axis=-1, kind="stable")[..., :2]
    return np.where(np.take_along_axis(is_minimum, lowest, -1), lowest, lowest[..., :1])


def _variance_multiplier(slack: Array, sign: Array) -> Array:
    """Solve log u + 1/u − 1 = `slack`, for the u above 1 if `sign` is positive and else below.

    Three steps of Newton's method in log u suffice, from an approximation in √(2 · slack).
    """
    root = np.sqrt(2 * slack)
    log_u = np.where(sign > 0, root + slack / 3, -np.log1p(root + 2 * slack / 3))
    for _ in range(3):
        slope = -np.expm1(-log_u)  # 1 − 1/u
        residual = log_u - slope - slack
        log_u = log_u - np.divide(residual, slope, out=np.zeros_like(log_u), where=slope != 0)
    return np.asarray(np.exp(log_u))
