"""What every posterior can answer, and its medians and credible intervals."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.bayes.draws import Draws
from bayesgauge.core import defaults
from bayesgauge.core.data.limits import OneLimit
from bayesgauge.core.design.parameters import PARAMETERS, from_bases
from bayesgauge.core.design.terms import Bounds, Design
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import tails
from bayesgauge.core.numerics.roots import solve_increasing, with_slope

_AGREEMENT = (
    4.5  # Monte Carlo standard errors, for 12 to 21 comparisons that are seldom independent
)


class Marginals(Protocol):
    """The posteriors of a stack of studies. Results end in the axis of studies."""

    def cdf(self, base: str, value: ArrayLike) -> Array:
        """P(base ≤ value), for any base of the design."""

    def quantiles(self, base: str, probabilities: ArrayLike) -> Array: ...


class Posterior(Marginals, Protocol):
    def margin_cdf(self, base: str, limit: OneLimit, margin: Array) -> Array:
        """P(the room between μ and the limit, over the gauge's SD, is at most `margin`)."""

    def holds(self) -> Array:
        """The probability that each piece of history still holds."""

    def as_draws(self, study: int, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        """Draws for one study: those that it has, or else so many (chains, draws)."""


class AgainstOneLimit:
    """The posterior of PTR when it hangs on μ too, in the form that two limits give it.

    Its one base is the variance that would give the same PTR if μ were the study's mean. That is
    infinite where μ is beyond the limit, and NaN if the study's mean is.
    """

    def __init__(self, posterior: Posterior, limit: OneLimit, mean: Array) -> None:
        self._posterior, self._limit = posterior, limit
        self._room = np.where(limit.room(mean) > 0, limit.room(mean), np.nan)

    def cdf(self, base: str, value: ArrayLike) -> Array:
        margin = self._room / np.sqrt(value)
        above = 1 - self._posterior.margin_cdf(base, self._limit, np.nan_to_num(margin))
        return np.where(np.isnan(margin), np.nan, above)

    def quantiles(self, base: str, probabilities: ArrayLike) -> Array:
        p = np.asarray(probabilities, dtype=float)[:, None]
        wanted = special.ndtri(np.clip(1 - p, 1e-9, 1 - 1e-9))

        def miss(log_margin: Array) -> Array:
            below = self._posterior.margin_cdf(base, self._limit, np.exp(log_margin))
            return np.asarray(special.ndtri(np.clip(below, 1e-12, 1 - 1e-12)) - wanted)

        usual = np.nan_to_num(self._room, nan=1) / np.sqrt(self._posterior.quantiles(base, [0.5]))
        start = np.log(usual) + 0.2 * wanted
        beyond = self._posterior.margin_cdf(base, self._limit, np.zeros(self._room.shape)) >= 1 - p
        lowest = np.where(beyond, start, start - 20)
        found = solve_increasing(
            with_slope(miss), lowest, np.where(beyond, start, start + 10), start, 1e-3
        )
        return np.asarray(self._room**2 * np.where(beyond, np.inf, np.exp(-2 * found)))


def summarise(
    posterior: Marginals,
    design: Design,
    names: Sequence[str],
    ci_prob: float,
    ci_kind: str = defaults.CI_KIND,
    ptr_factor: ArrayLike | None = None,
) -> tuple[dict[str, Array], Bounds]:
    """Each parameter's median and interval, as arrays over the studies.

    A highest-density interval does not survive a transformation, so it is found for each parameter
    as the shortest of the intervals that hold `ci_prob`.
    """
    lower = np.array(tails(ci_prob)[:1])
    if ci_kind == "hdi":
        lower = (1 - ci_prob) * np.sin(np.linspace(0, np.pi / 2, 81)) ** 2
    probabilities = np.concatenate([[0.5], lower, np.minimum(lower + ci_prob, 1)])
    base_of = {name: design.base(name) for name in names}
    quantiles = {x: posterior.quantiles(x, probabilities) for x in dict.fromkeys(base_of.values())}
    medians, intervals = {}, {}
    for name, values in from_bases(base_of, quantiles, ptr_factor).items():
        ends = values[1:].reshape(2, lower.size, -1)[:: 1 if PARAMETERS[name].increasing else -1]
        low, high = _shortest(ends) if ci_kind == "hdi" else ends[:, 0]
        medians[name], intervals[name] = values[0], (low, high)
    return medians, intervals


def _shortest(ends: Array) -> Array:
    """From the axes (bound, candidate, study)."""
    with np.errstate(invalid="ignore"):
        best = np.nan_to_num(ends[1] - ends[0], nan=np.inf).argmin(axis=0)
    return ends[:, best, np.arange(best.size)]


def agreement(draws: Draws, exact: Posterior, exact_error: float = 0.0) -> tuple[bool, float]:
    """Whether draws match the exact posterior, and the largest gap in Monte Carlo errors.

    The share of draws below each exact 2.5%, 50% and 97.5% point is compared with what it should
    be. Its error comes from the means of stretches of each chain, or from the bulk ESS if larger.
    """
    p = np.array([0.025, 0.5, 0.975])
    floor = np.sqrt(p * (1 - p) / (draws.diagnostics.ess_bulk or 1))
    gap = 0.0
    for base in {"mu", *draws.design.components, "rho", "rho_fixed"}.intersection(draws.bases):
        below = draws.bases[base] <= exact.quantiles(base, p)[..., None]
        stretches = np.array_split(below, min(10, below.shape[-1]), axis=-1)
        shares = np.concatenate([stretch.mean(axis=-1) for stretch in stretches], axis=-1)
        error = np.maximum(shares.std(axis=-1, ddof=1) / np.sqrt(shares.shape[-1]), floor)
        error = np.hypot(error, 2 * np.sqrt(p * (1 - p)) * exact_error)
        gap = max(gap, float((np.abs(below.mean(axis=(1, 2)) - p) / error).max()))
    return gap <= _AGREEMENT, gap
