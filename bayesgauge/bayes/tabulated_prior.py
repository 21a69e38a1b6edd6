"""A PyMC, PreliZ or SciPy distribution as a prior for a standard deviation.

Its density is put in a table. Both engines then work from the same numbers, and a saved result
holds them without pickle.
"""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesgauge.bayes import compat
from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.sd_priors import SdPrior
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics import Array, quantile_table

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
        return _integrate(np.array(self.knots), np.array(self.heights), scores)[0]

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
                mass = np.exp(_integrate(knots, heights, np.zeros(1))[1])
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
    return TabulatedPrior(text, tuple(knots.tolist()), tuple(heights.round(5).tolist()))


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
        low, middle, high = np.quantile(draws, [0.025, 0.5, 0.975])
        family = getattr(distribution.owner.op, "_print_name", [distribution.owner.op.name])[0]
        text = f"{family} (about {middle:.2g}; 95% from {low:.2g} to {high:.2g})"
        return text, pytensor.function([value], density), np.asarray(draws, dtype=float)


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


def _integrate(knots: Array, heights: Array, scores: Array) -> tuple[Array, float]:
    """Quantiles and the log of the mass, from steps of at most 2% in the density."""
    near = np.maximum(heights, heights.max() - 50)
    path = np.concatenate([[0], np.cumsum(1 + np.abs(np.diff(near)) / 0.02)])
    fine = np.union1d(knots, np.interp(np.arange(path[-1]), path, knots))
    return quantile_table(fine, np.interp(fine, knots, heights), scores)
