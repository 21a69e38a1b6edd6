"""A PyMC, PreliZ or SciPy distribution as a prior for a standard deviation.

Its density is put in a table. Both engines then work from the same numbers, and a saved result
holds them without pickle.
"""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayesgauge.bayes import compat
from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.sd_priors import SdPrior
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array

_REACH = 130.0  # of log σ, either way
_DEEPEST = 700.0  # a log density this far below its peak counts as none


@dataclass(frozen=True, repr=False)
class TabulatedPrior(SdPrior):
    """The log density of log σ, straight between the `knots` and nothing beyond them."""

    family = "tabulated"
    text: str
    knots: tuple[float, ...]
    heights: tuple[float, ...]

    def __repr__(self) -> str:
        return self.text

    def log_density(self, log_variance: Array) -> Array:
        return np.asarray(np.interp(log_variance / 2, self.knots, self.heights, -np.inf, -np.inf))

    def log_quantiles(self, scores: Array) -> Array:
        """log σ at these normal scores."""
        knots, heights = np.array(self.knots), np.array(self.heights)
        # Working from the nearer end keeps the digits of both tails.
        tail = special.ndtr(-np.abs(scores))
        lower = _from_the_left(knots, heights, tail)
        return np.where(scores < 0, lower, -_from_the_left(-knots[::-1], heights[::-1], tail))

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return np.asarray(np.exp(self.log_quantiles(rng.standard_normal(size))))


def tabulate(name: str, distribution: Tensor) -> TabulatedPrior:
    """Raises an InputError unless it is a continuous distribution of one positive number."""
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            text, log_density, draws = _describe(distribution)
            sizes = np.concatenate([np.abs(draws), np.exp(np.linspace(-_REACH, _REACH, 261))])
            negative = (draws < 0).any() or (log_density(-sizes[sizes > 0]) > -np.inf).any()
            if not negative:
                knots, heights = _refine(lambda t: log_density(np.exp(t)) + t, draws)
                mass = _masses(knots, heights).sum()
    except Exception as error:
        raise InputError(
            f"The prior for {name} must be a HalfT, HalfNormal, HalfCauchy, InverseGamma or "
            "LogNormal from bayesgauge, or a PyMC or PreliZ distribution of one continuous number "
            f"with all its parameters fixed, such as pm.Gamma.dist(2, 100) ({error})."
        ) from error
    if negative:
        raise InputError(
            f"The prior for {name}, {text}, has mass below zero, where no standard deviation lies. "
            "Choose a distribution of positive numbers, or truncate this one at 0."
        )
    if not abs(mass - 1) < 0.005:
        raise InputError(
            f"The density of the prior for {name}, {text}, integrates to {mass:.3g} between 1e-56 "
            "and 1e56. Choose a proper, continuous distribution."
        )
    prior = TabulatedPrior(text, tuple(knots.tolist()), tuple(heights.round(5).tolist()))
    if hasattr(distribution, "logpdf"):
        return prior
    # PyMC's distributions do not print their parameters.
    low, middle, high = np.exp(prior.log_quantiles(special.ndtri([0.025, 0.5, 0.975])))
    return replace(prior, text=f"{text} (about {middle:.2g}; 95% from {low:.2g} to {high:.2g})")


def _describe(distribution: Tensor) -> tuple[str, Callable[[Array], Array], Array]:
    """What to call it, its log density, and some draws, which show where its mass is."""
    if hasattr(distribution, "logpdf"):  # PreliZ, or frozen from SciPy
        if getattr(distribution, "kind", "continuous") != "continuous":
            raise TypeError("it is discrete")
        support = distribution.support
        low, high = support() if callable(support) else support
        text = re.sub(r"\x1b\[\d+m", "", str(distribution))
        if hasattr(distribution, "kwds"):
            given = [
                *map(str, distribution.args),
                *(f"{k}={x}" for k, x in distribution.kwds.items()),
            ]
            text = f"{distribution.dist.name}({', '.join(given)})"
        draws = np.asarray(distribution.rvs(size=400, random_state=0), dtype=float).reshape(400)
        # Beyond its support, PreliZ's density can be anything.
        return (
            text,
            lambda x: np.where((x > low) & (x < high), distribution.logpdf(x), -np.inf),
            draws,
        )

    if getattr(distribution, "owner", None) is None:
        raise TypeError(f"it is a {type(distribution).__name__}")
    if distribution.ndim or "float" not in distribution.dtype:
        raise TypeError("it is discrete, or has several dimensions")
    pm = compat.pymc()
    import pytensor

    with pytensor.config.change_flags(mode="FAST_COMPILE"), compat.outside_any_model():
        value = pytensor.tensor.dvector()
        density = pm.logp(distribution, value, warn_rvs=False)
        if pm.pytensorf.rvs_in_graph(density):
            raise TypeError("its parameters are random")
        draws = pm.draw(
            pm.distributions.shape_utils.change_dist_size(distribution, 400), random_seed=0
        )
        family = getattr(distribution.owner.op, "_print_name", [distribution.owner.op.name])[0]
        return family, pytensor.function([value], density), np.asarray(draws, dtype=float)


def _refine(log_density: Callable[[Array], Array], draws: Array) -> tuple[Array, Array]:
    """Halve each step of a grid until a straight line follows the log density across it."""
    bulk = np.quantile(np.log(draws[draws > 0]), np.linspace(0, 1, 21))
    knots = np.unique(np.clip([-_REACH, *bulk, _REACH], -_REACH, _REACH))
    for _ in range(60):
        middles = (knots[1:] + knots[:-1]) / 2
        values = np.nan_to_num(
            log_density(np.concatenate([knots, middles])), nan=-np.inf, posinf=-np.inf
        )
        floor = values.max() - _DEEPEST
        heights, between = np.split(np.maximum(values, floor), [knots.size])
        depth = floor + _DEEPEST - np.maximum(between, np.maximum(heights[1:], heights[:-1]))
        bent = np.abs(between - (heights[1:] + heights[:-1]) / 2) > 1e-3 * (1 + depth**2 / 4)
        bent &= np.diff(knots) > 1e-12
        if not bent.any():
            inside = np.flatnonzero(heights > floor)
            return knots[inside[0] : inside[-1] + 1], heights[inside[0] : inside[-1] + 1]
        knots = np.sort(np.concatenate([knots, middles[bent]]))
    raise ValueError("its density is too rough to tabulate")


def _masses(knots: Array, heights: Array) -> Array:
    """The area under each stretch of the density."""
    rises = np.abs(np.diff(heights))
    return np.asarray(
        np.diff(knots) * np.exp(np.maximum(heights[1:], heights[:-1])) * special.exprel(-rises)
    )


def _from_the_left(knots: Array, heights: Array, shares: Array) -> Array:
    """Where each share of the mass is reached. On a stretch the density is an exponential."""
    heights = heights - heights.max()
    before = np.concatenate([[0], _masses(knots, heights).cumsum()])
    i = np.clip(np.searchsorted(before, shares * before[-1]) - 1, 0, knots.size - 2)
    if_flat = (shares * before[-1] - before[i]) * np.exp(-heights[i])
    width = np.diff(knots)[i]
    with np.errstate(all="ignore"):
        slope = np.diff(heights)[i] / width
        step = np.where(slope == 0, if_flat, np.log1p(np.maximum(slope * if_flat, -1)) / slope)
    return np.asarray(knots[i] + np.minimum(step, width))
