"""Maximum likelihood and profile limits where no closed form exists.

σ²_e and μ profile out, which leaves a search in t = log(1 + n_max ρ) alone.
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

_SCAN = 48
_STEP = 1e-4
_ZOOM = np.linspace(-1, 1, 13)


class Profile:
    """The deviance of studies as a function of t. Arrays of t end in one axis of their own."""

    def __init__(self, stats: Stats, *, restricted: bool, history: Sequence[Evidence] = ()) -> None:
        self.stats = stats[..., None]
        self.restricted = restricted
        self.history = [piece[..., None] for piece in history]
        self.largest = float(stats.sizes.max())

    def rho(self, t: Array) -> Array:
        return np.asarray(np.expm1(t) / self.largest)

    def kernel(self, t: Array) -> Kernel:
        return kernel(self.stats, self.rho(t), restricted=self.restricted, history=self.history)

    def deviance(self, t: Array) -> Array:
        return self._deviance(self.kernel(t))

    def _deviance(self, at: Kernel) -> Array:
        return np.asarray(at.df * np.log(at.ss / self.stats.ss_error) + at.log_det)

    @cached_property
    def _scan(self) -> tuple[Array, Array]:
        # Past this ρ the unit variance exceeds every sum of squares, and the deviance only rises.
        spread = self.stats.ss_unit
        for piece in self.history:
            spread = spread + (piece.mean_square / piece.c if piece.c else 0)
        df = self.kernel(np.zeros(1)).df
        top = np.log1p(self.largest * (1 + 4 * df * spread / self.stats.ss_error))
        grid = top * np.linspace(0, 1, _SCAN)
        return grid, self.deviance(grid)

    @cached_property
    def best(self) -> Array:
        """The t of highest likelihood. Unbalanced data can give two modes, so both are polished."""
        stats = self.stats
        if stats.balanced and not self.history:
            between = stats.ss_unit / (stats.units - self.restricted)
            return np.asarray(np.log(np.maximum(between / stats.ms_error, 1)))
        grid, values = self._scan
        padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(1, 1)], constant_values=np.inf)
        dips = (values <= padded[..., :-2]) & (values <= padded[..., 2:])
        chosen = np.argsort(np.where(dips, values, np.inf), axis=-1, kind="stable")[..., :2]
        real = np.take_along_axis(dips, chosen, -1)
        start = np.take_along_axis(grid, np.where(real, chosen, chosen[..., :1]), -1)
        spacing = grid[..., 1:2]

        def score(t: Array) -> tuple[Array, Array]:
            behind, here, ahead = self.deviance(np.stack([t - _STEP, t, t + _STEP]))
            return (ahead - behind) / (2 * _STEP), (ahead - 2 * here + behind) / _STEP**2

        at_zero = (start == 0) & (score(np.zeros_like(start))[0] >= 0)
        lower, upper = np.maximum(start - spacing, 0), np.where(at_zero, 0, start + spacing)
        modes = solve_increasing(score, lower, upper, start, 1e-9)
        winner = self.deviance(modes).argmin(axis=-1, keepdims=True)
        return np.take_along_axis(modes, winner, -1)

    def estimates(self) -> dict[str, Array]:
        at = self.kernel(self.best)
        var_error = at.ss / at.df
        found = {
            "mu": self.stats.origin + at.mean,
            "var_unit": self.rho(self.best) * var_error,
            "var_error": var_error,
        }
        return {name: value[..., 0] for name, value in found.items()}

    def limits(self, ci_prob: float) -> dict[str, tuple[Array, Array]]:
        """The extremes of each parameter over the region where the deviance is within χ²(1)."""
        ceiling = self.deviance(self.best) + chi2_quantile(ci_prob, 1)
        ends = self._ends(ceiling)
        first, last = ends[..., :1], ends[..., 1:]
        names = ["var_unit", "var_error", "var_total"] + ([] if self.restricted else ["mu"])

        # Each extreme is found by zooming in on an angle, since the region's edge is round.
        sign = np.array([-1.0, 1.0]).reshape(2, *[1] * first.ndim)
        angle = np.full((len(names), 2, *first.shape), np.pi / 2)
        for width in np.pi / 2 / 6.0 ** np.arange(4):
            angles = np.clip(angle + width * _ZOOM, 0, np.pi)
            t = first + (last - first) * np.sin(angles / 2) ** 2
            heights = sign * self._edge(t, ceiling, sign)
            heights = np.where(np.isnan(heights), -np.inf, heights)
            angle = np.take_along_axis(angles, heights.argmax(axis=-1, keepdims=True), -1)
        extremes = (sign * heights.max(axis=-1, keepdims=True))[..., 0]
        limits = {name: (low, high) for name, (low, high) in zip(names, extremes, strict=True)}
        return limits | {"rho": (self.rho(first)[..., 0], self.rho(last)[..., 0])}

    def _ends(self, ceiling: Array) -> Array:
        """The outermost t at which the deviance crosses `ceiling`, along the last axis."""
        grid, values = self._scan
        inside = values <= ceiling
        first = np.minimum(np.where(inside, grid, np.inf).min(-1, keepdims=True), self.best)
        last = np.maximum(np.where(inside, grid, 0).max(-1, keepdims=True), self.best)
        spacing = grid[..., 1:2]
        lower = np.concatenate([np.maximum(first - spacing, 0), last], axis=-1)
        upper = np.concatenate([first, last + 60], axis=-1)
        start = np.concatenate([first - spacing / 2, last + spacing / 2], axis=-1)
        excess = with_slope(lambda t: np.array([-1, 1]) * (self.deviance(t) - ceiling))
        return solve_increasing(excess, lower, upper, start, 1e-9)

    def _edge(self, t: Array, ceiling: Array, sign: Array) -> Array:
        """At each t, the lowest and highest σ²_u, σ²_e, σ²_t and μ in the region (first axis)."""
        at = self.kernel(t)
        slack = (ceiling - self._deviance(at)) / at.df
        slack = np.where(slack > -1e-7, np.maximum(slack, 0), np.nan)
        rho = self.rho(t)
        var_error = at.ss[:3] / at.df * _stretch(slack[:3], sign)
        edges = [rho[0] * var_error[0], var_error[1], (1 + rho[2]) * var_error[2]]
        if not self.restricted:
            half_width = np.sqrt(at.ss[3] * np.expm1(slack[3]) / at.weight[3])
            edges.append(
                self.stats.origin + np.broadcast_to(at.mean, t.shape)[3] + sign * half_width
            )
        return np.stack(edges)


def _stretch(slack: Array, sign: Array) -> Array:
    """The u below or above 1 at which log u + 1/u − 1 = `slack`."""
    root = np.sqrt(2 * slack)
    x = np.where(sign > 0, root + slack / 3, -np.log1p(root + 2 * slack / 3))
    for _ in range(3):
        slope = -np.expm1(-x)
        x = x - np.divide(x - slope - slack, slope, out=np.zeros_like(x), where=slope != 0)
    return np.asarray(np.exp(x))
