"""A PyMC, PreliZ or SciPy distribution as a prior for a standard deviation σ.

The log density of log σ is put in a table, and taken as linear between the table's knots. Both
engines then work from the same numbers, and a saved result holds them without pickle.
"""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.bayes import compat
from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.sd_priors import SdPrior
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import listing

# The table covers log σ up to this far either side of 0, which is σ from 1e-56 to 1e56.
_LOG_SD_LIMIT = 130.0
# A log density this far below its peak counts as none. Much further, its exponential underflows.
_NEGLIGIBLE_DEPTH = 700.0
# The error allowed in the log density near its peak, and in the table's total probability.
_HEIGHT_TOLERANCE = 1e-3
_MASS_TOLERANCE = 0.005
# At a jump in the density, halving stops at this width. That takes 48 rounds at most.
_NARROWEST_SEGMENT = 1e-12
_MOST_ROUNDS = 60
# Draws show where the mass is, and the first knots are this many of their quantiles.
_PILOT_DRAWS = 400
_FIRST_KNOTS = 21
_TERMINAL_COLOUR = re.compile(r"\x1b\[\d+m")


@dataclass(frozen=True, repr=False)
class TabulatedPrior(SdPrior):
    """A prior whose log density of log σ is linear between knots, with no mass beyond them.

    Attributes:
        text: What to call it.
        knots: Values of log σ, in rising order.
        heights: The log density at each knot.
    """

    family = "tabulated"
    text: str
    knots: tuple[float, ...]
    heights: tuple[float, ...]

    def __repr__(self) -> str:
        return self.text

    def log_density(self, log_variance: Array) -> Array:
        log_sd = log_variance / 2
        return np.asarray(np.interp(log_sd, self.knots, self.heights, left=-np.inf, right=-np.inf))

    def log_quantiles(self, scores: Array) -> Array:
        """Return the quantiles of log σ at the probabilities Φ(`scores`)."""
        knots, heights = np.array(self.knots), np.array(self.heights)
        # A probability near 1 has lost its digits, so the upper tail is found as the lower tail of
        # the mirrored table.
        tail_probabilities = special.ndtr(-np.abs(scores))
        lower = _inverse_cdf(knots, heights, tail_probabilities)
        upper = -_inverse_cdf(-knots[::-1], heights[::-1], tail_probabilities)
        return np.where(scores < 0, lower, upper)

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return np.asarray(np.exp(self.log_quantiles(rng.standard_normal(size))))


class _Distribution(NamedTuple):
    """What we need of another library's distribution. `log_density` is that of σ itself."""

    text: str
    log_density: Callable[[Array], Array]
    draws: Array


class _NoDensity(Exception):
    """PyMC cannot derive the density of an expression."""


def tabulate(name: str, distribution: Tensor) -> TabulatedPrior:
    """Tabulate the prior for the standard deviation `name`, such as "sd_error".

    Raises an InputError unless it is a proper, continuous distribution of one positive number.
    """
    from_pymc = not hasattr(distribution, "logpdf")
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            given = _read_pymc(distribution) if from_pymc else _read_scipy_like(distribution)
            table = None if _has_negative_mass(given) else _adaptive_table(given)
    except _NoDensity as error:
        raise InputError(
            f"The prior for {name} is an expression whose density PyMC cannot derive. Use one "
            "distribution with its parameters fixed, or a simple function of one, such as "
            "pm.math.sqrt(pm.InverseGamma.dist(3, 2)). For anything else, write a model of your "
            "own and give it as `model`."
        ) from error
    except Exception as error:  # another library can raise anything
        reason = str(error).partition("\n")[0]  # PyTensor appends a dump of the graph
        raise InputError(
            f"The prior for {name} must be a HalfT, HalfNormal, HalfCauchy, InverseGamma or "
            "LogNormal from bayesgauge, or a PyMC or PreliZ distribution of one continuous number "
            f"with all its parameters fixed, such as pm.Gamma.dist(2, 100) ({reason})."
        ) from error
    if table is None:
        raise InputError(
            f"The prior for {name}, {given.text}, has mass below zero, where no standard deviation "
            "lies. Choose a distribution of positive numbers, or truncate this one at 0."
        )
    knots, heights = table
    mass = _segment_masses(knots, heights).sum()
    if not abs(mass - 1) < _MASS_TOLERANCE:
        raise InputError(
            f"The density of the prior for {name}, {given.text}, integrates to {mass:.3g} between "
            "1e-56 and 1e56. Choose a proper, continuous distribution."
        )
    prior = TabulatedPrior(given.text, tuple(knots.tolist()), tuple(heights.round(5).tolist()))
    if not from_pymc:
        return prior
    # PyMC's distributions do not print their parameters, so quantiles say which one this is.
    low, median, high = np.exp(prior.log_quantiles(special.ndtri([0.025, 0.5, 0.975])))
    text = f"{given.text} (about {median:.2g}; 95% from {low:.2g} to {high:.2g})"
    return replace(prior, text=text)


def _read_scipy_like(distribution: Tensor) -> _Distribution:
    """Read a PreliZ distribution, or a frozen one from SciPy."""
    if getattr(distribution, "kind", "continuous") != "continuous":
        raise TypeError("it is discrete")
    support = distribution.support
    low, high = support() if callable(support) else support

    def log_density(sd: Array) -> Array:
        # Beyond its support, PreliZ's density can be anything.
        return np.where((sd > low) & (sd < high), distribution.logpdf(sd), -np.inf)

    if hasattr(distribution, "kwds"):  # SciPy's print only as an address
        arguments = [str(value) for value in distribution.args]
        arguments += [f"{key}={value}" for key, value in distribution.kwds.items()]
        text = f"{distribution.dist.name}({', '.join(arguments)})"
    else:
        text = _TERMINAL_COLOUR.sub("", str(distribution))
    draws = np.asarray(distribution.rvs(size=_PILOT_DRAWS, random_state=0), dtype=float)
    return _Distribution(text, log_density, draws.reshape(_PILOT_DRAWS))


def _read_pymc(distribution: Tensor) -> _Distribution:
    """Read a PyMC distribution, or a function of one such as its square root."""
    if getattr(distribution, "owner", None) is None:
        raise TypeError(f"it is a {type(distribution).__name__}")
    if distribution.ndim or "float" not in distribution.dtype:
        raise TypeError("it is discrete, or has several dimensions")
    pm = compat.pymc()
    import pytensor

    with pytensor.config.change_flags(mode="FAST_COMPILE"), compat.outside_any_model():
        values = pytensor.tensor.dvector()
        if _is_random_variable(distribution):
            text = _family(distribution)
            log_density = pm.logp(distribution, values, warn_rvs=False)
            if pm.pytensorf.rvs_in_graph(log_density):
                raise TypeError("its parameters are random")
            many = pm.distributions.shape_utils.change_dist_size(distribution, _PILOT_DRAWS)
            draws = pm.draw(many, random_seed=0)
        else:
            log_density = _derived_log_density(distribution, values)
            ancestors = pytensor.graph.ancestors([distribution])
            families = sorted({_family(each) for each in ancestors if _is_random_variable(each)})
            text = f"a function of {listing(families)}"
            try:
                draws = pm.draw(distribution, _PILOT_DRAWS, random_seed=0)
            except ZeroDivisionError:  # a draw of InverseGamma(0.001, 0.001) is often 1/0
                draws = np.ones(1)
        function = pytensor.function([values], log_density)

    def evaluate(sd: Array) -> Array:
        # An operation that holds a graph of its own compiles it when first called.
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            return np.asarray(function(sd))

    return _Distribution(text, evaluate, np.asarray(draws, dtype=float))


def _derived_log_density(expression: Tensor, values: Tensor) -> Tensor:
    """Return PyMC's log density of a function of a random variable, at a vector of values."""
    pm = compat.pymc()
    import pytensor

    value = expression.type()  # PyMC derives it only for a value of the expression's own shape
    try:
        log_density = pm.logp(expression, value, warn_rvs=False)
    except Exception as error:  # which one depends on the expression, and on the release
        raise _NoDensity from error
    if pm.pytensorf.rvs_in_graph(log_density):  # it is conditional on a second random variable
        raise _NoDensity
    return pytensor.graph.vectorize_graph(log_density, {value: values.astype(value.dtype)})


def _is_random_variable(tensor: Tensor) -> bool:
    from pymc.logprob.abstract import MeasurableOp

    return tensor.owner is not None and isinstance(tensor.owner.op, MeasurableOp)


def _family(variable: Tensor) -> str:
    """Return the name that PyMC prints for a random variable's distribution."""
    operation = variable.owner.op
    names = getattr(operation, "_print_name", [operation.name])  # as text, and then as LaTeX
    return str(names[0])


def _has_negative_mass(distribution: _Distribution) -> bool:
    """Look for density below zero, at the mirror image of each draw and at every order of size."""
    if (distribution.draws < 0).any():
        return True
    every_size = np.exp(np.arange(-_LOG_SD_LIMIT, _LOG_SD_LIMIT + 1))
    probes = -np.concatenate([distribution.draws[distribution.draws > 0], every_size])
    return bool((distribution.log_density(probes) > -np.inf).any())


def _adaptive_table(distribution: _Distribution) -> tuple[Array, Array]:
    """Return knots in log σ, and the log density of log σ at each, by adaptive bisection.

    A segment is halved while the log density at its midpoint strays from the straight line between
    its ends. The tolerance grows with the depth below the peak, where little mass is at stake.
    """
    log_draws = np.log(distribution.draws[distribution.draws > 0])
    bulk = np.quantile(log_draws, np.linspace(0, 1, _FIRST_KNOTS))
    limits = (-_LOG_SD_LIMIT, _LOG_SD_LIMIT)
    knots = np.unique(np.clip([*limits, *bulk], *limits))
    for _ in range(_MOST_ROUNDS):
        midpoints = (knots[1:] + knots[:-1]) / 2
        log_sd = np.concatenate([knots, midpoints])
        log_density = distribution.log_density(np.exp(log_sd)) + log_sd  # with the Jacobian
        log_density = np.nan_to_num(log_density, nan=-np.inf, posinf=-np.inf)
        peak = log_density.max()
        floor = peak - _NEGLIGIBLE_DEPTH
        heights, at_midpoints = np.split(np.maximum(log_density, floor), [knots.size])

        error = np.abs(at_midpoints - (heights[1:] + heights[:-1]) / 2)
        depth = peak - np.max([heights[:-1], at_midpoints, heights[1:]], axis=0)
        too_curved = error > _HEIGHT_TOLERANCE * (1 + depth**2 / 4)
        to_halve = too_curved & (np.diff(knots) > _NARROWEST_SEGMENT)
        if not to_halve.any():
            with_mass = np.flatnonzero(heights > floor)
            support = slice(with_mass[0], with_mass[-1] + 1)
            return knots[support], heights[support]
        knots = np.sort(np.concatenate([knots, midpoints[to_halve]]))
    raise ValueError("its density is too rough to tabulate")


def _segment_masses(knots: Array, heights: Array) -> Array:
    """Return the integral of the density between each pair of neighbouring knots.

    Over a width w, a log density that falls linearly from h to h − d integrates to
    w eʰ (1 − e⁻ᵈ)/d. The last factor is `exprel(−d)`, which is accurate as d nears 0.
    """
    higher_ends = np.maximum(heights[1:], heights[:-1])
    drops = np.abs(np.diff(heights))
    return np.asarray(np.diff(knots) * np.exp(higher_ends) * special.exprel(-drops))


def _inverse_cdf(knots: Array, heights: Array, probabilities: Array) -> Array:
    """Return the quantiles of a piecewise exponential density, by inverting its integral.

    On a segment whose log density starts at h with slope s, the mass within a distance x of the
    start is m = eʰ (eˢˣ − 1)/s. So x = log(1 + s m e⁻ʰ)/s, which is m e⁻ʰ if the segment is flat.
    """
    heights = heights - heights.max()
    mass_before = np.concatenate([[0], _segment_masses(knots, heights).cumsum()])
    target_mass = probabilities * mass_before[-1]
    segment = np.clip(np.searchsorted(mass_before, target_mass) - 1, 0, knots.size - 2)
    distance_if_flat = (target_mass - mass_before[segment]) * np.exp(-heights[segment])
    width = np.diff(knots)[segment]
    with np.errstate(all="ignore"):
        slope = np.diff(heights)[segment] / width
        # Rounding can ask a falling segment for more mass than it has, even if it were endless.
        distance_if_sloped = np.log1p(np.maximum(slope * distance_if_flat, -1)) / slope
    distance = np.where(slope == 0, distance_if_flat, distance_if_sloped)
    return np.asarray(knots[segment] + np.minimum(distance, width))
