"""What every posterior can answer, and its medians and credible intervals."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.bayes.draws import Draws
from bayesgauge.core import defaults
from bayesgauge.core.numerics import Array, tails
from bayesgauge.core.parameters import BASES, PARAMETERS, from_base, parameter_names

_AGREEMENT = 4.5  # Monte Carlo standard errors, for 12 comparisons that are seldom independent


class Posterior(Protocol):
    """The posteriors of a stack of studies. Results end in the axis of studies."""

    def cdf(self, base: str, value: ArrayLike) -> Array:
        """P(base ≤ value), for one of `parameters.BASES`."""

    def quantiles(self, base: str, probabilities: ArrayLike) -> Array: ...

    def holds(self) -> Array:
        """The probability that each piece of history still holds."""

    def as_draws(self, study: int, shape: tuple[int, int], rng: np.random.Generator) -> Draws:
        """Draws for one study: those that it has, or else so many (chains, draws)."""


def summarise(
    posterior: Posterior,
    ci_prob: float,
    ci_kind: str = defaults.CI_KIND,
    ptr_factor: ArrayLike | None = None,
    bases: Sequence[str] = BASES,
) -> tuple[dict[str, Array], dict[str, tuple[Array, Array]]]:
    """Each parameter's median and interval, as arrays over the studies.

    A highest-density interval does not survive a transformation, so it is found for each parameter
    as the shortest of the intervals that hold `ci_prob`.
    """
    lower = np.array(tails(ci_prob)[:1])
    if ci_kind == "hdi":
        lower = (1 - ci_prob) * np.sin(np.linspace(0, np.pi / 2, 81)) ** 2
    probabilities = np.concatenate([[0.5], lower, np.minimum(lower + ci_prob, 1)])
    quantiles = {base: posterior.quantiles(base, probabilities) for base in bases}
    medians, intervals = {}, {}
    for name in parameter_names(ptr_factor is not None):
        row = PARAMETERS[name]
        if row.base not in quantiles:
            continue
        values = from_base(name, quantiles[row.base], ptr_factor)
        ends = values[1:].reshape(2, lower.size, -1)[:: 1 if row.increasing else -1]
        shortest = np.nan_to_num(ends[1] - ends[0], nan=np.inf).argmin(axis=0)
        low, high = ends[:, shortest, np.arange(shortest.size)]
        medians[name], intervals[name] = values[0], (low, high)
    return medians, intervals


def agreement(draws: Draws, exact: Posterior) -> tuple[bool, float]:
    """Whether draws match the exact posterior, and the largest gap in Monte Carlo errors.

    The share of draws below each exact 2.5%, 50% and 97.5% point is compared with what it should
    be. Its error comes from the means of stretches of each chain, or from the bulk ESS if larger.
    """
    p = np.array([0.025, 0.5, 0.975])
    floor = np.sqrt(p * (1 - p) / (draws.diagnostics.ess_bulk or 1))
    gap = 0.0
    for base in ("mu", "var_unit", "var_error", "rho"):
        below = draws.bases[base] <= exact.quantiles(base, p)[..., None]
        stretches = np.array_split(below, min(10, below.shape[-1]), axis=-1)
        shares = np.concatenate([stretch.mean(axis=-1) for stretch in stretches], axis=-1)
        error = np.maximum(shares.std(axis=-1, ddof=1) / np.sqrt(shares.shape[-1]), floor)
        gap = max(gap, float((np.abs(below.mean(axis=(1, 2)) - p) / error).max()))
    return gap <= _AGREEMENT, gap
