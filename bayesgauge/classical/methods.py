"""The table of estimators and interval methods, which users can add to."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.classical import estimators, intervals
from bayesgauge.classical.one_way import asymptotic
from bayesgauge.classical.one_way.profile import Profile
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.design.parameters import BASES
from bayesgauge.core.design.squares import MeanSquares
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import Bounds
from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.user_arrays import as_numbers

Estimator: TypeAlias = Callable[[Stats], Mapping[str, ArrayLike]]
IntervalMethod: TypeAlias = Callable[[Stats, float], Mapping[str, tuple[ArrayLike, ArrayLike]]]


def profile(stats: Stats, ci_prob: float) -> Bounds:
    """Profile limits from the ML likelihood, as lme4's `confint` gives."""
    return Profile(stats, restricted=False).limits(ci_prob)


def joint_reml(stats: Stats, history: Sequence[Evidence]) -> dict[str, Array]:
    """REML with each piece of history taken to hold."""
    return Profile(stats, restricted=True, history=history).estimates()


def joint_profile(stats: Stats, ci_prob: float, history: Sequence[Evidence]) -> Bounds:
    """Profile limits from the likelihood that `joint_reml` maximises."""
    return Profile(stats, restricted=True, history=history).limits(ci_prob)


ESTIMATORS: dict[str, Estimator] = {
    "anova": estimators.anova,
    "nanova": estimators.nanova,
    "reml": estimators.reml,
    "ml": estimators.ml,
}
INTERVALS: dict[str, IntervalMethod] = {
    "exact": intervals.exact,
    "mls": intervals.mls,
    "gpq": intervals.gpq,
    "satterthwaite": intervals.satterthwaite,
    "profile": profile,
    "wald": asymptotic.wald,
    "log-wald": asymptotic.log_wald,
    "chi2": asymptotic.chi2,
}
BUILT_IN = frozenset(
    [
        *ESTIMATORS,
        *INTERVALS,
        "aiag",
        "average-range",
        "bayes",
        "bayes-study-only",
        "joint-reml",
        "joint-profile",
    ]
)


@dataclass(frozen=True)
class UserMethod:
    """A user's function, with what it returns checked and given the shape of the studies."""

    name: str
    function: Callable[..., object]
    bases: tuple[str, ...] = BASES

    def __call__(self, stats: Stats | MeanSquares, *ci_prob: float) -> dict[str, Array] | Bounds:
        try:
            found = self.function(stats, *ci_prob)
        except Exception as error:
            raise InputError(
                f"The method {self.name!r} failed with {type(error).__name__}: {error}. It is "
                "given a stack of studies, so write it with NumPy operations."
            ) from error
        wanted = "a pair (lower, upper)" if ci_prob else "an estimate"
        problem = InputError(
            f"{self.name!r} must return a dict that gives {wanted} for any of "
            f"{', '.join(self.bases)}, with one value for each study in `stats`. %R&R and "
            "the other ratios follow from rho."
        )
        if not isinstance(found, Mapping) or not found or not set(found) <= set(self.bases):
            raise problem

        def shaped(value: ArrayLike) -> Array:
            return np.broadcast_to(as_numbers("Its results", value), stats.shape)

        try:
            if not ci_prob:
                return {name: shaped(value) for name, value in found.items()}
            bounds = {name: (shaped(low), shaped(high)) for name, (low, high) in found.items()}
        except (TypeError, ValueError) as error:
            raise problem from error
        if any((low > high).any() for low, high in bounds.values()):
            raise InputError(f"{self.name!r} gave a lower limit above its upper one. Swap them.")
        return bounds


def register_estimator(name: str, function: Estimator) -> None:
    """Add an estimator to every later one-way comparison, evaluation and simulation.

    `function(stats)` takes a `Stats`, which may hold many studies, and returns a dict with any of
    mu, var_unit, var_error, var_total and rho. The other parameters follow from those.

    >>> register_estimator("rho-half", lambda s: {"rho": s.ms_unit / s.ms_error / s.n0 / 2})
    >>> unregister("rho-half")
    """
    ESTIMATORS[name] = cast(Estimator, _accept(name, function))


def register_interval(name: str, function: IntervalMethod) -> None:
    """Add an interval method to every later one-way comparison, evaluation and simulation.

    `function(stats, ci_prob)` returns a dict that gives (lower, upper) for any of mu, var_unit,
    var_error, var_total and rho, with NaN where it is undefined.
    """
    INTERVALS[name] = cast(IntervalMethod, _accept(name, function))


def unregister(name: str) -> None:
    """Remove the estimator and the interval method registered under `name`."""
    choice("The registered method", name, sorted({*ESTIMATORS, *INTERVALS} - BUILT_IN))
    ESTIMATORS.pop(name, None)
    INTERVALS.pop(name, None)


def _accept(name: str, function: Callable[..., object]) -> UserMethod:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]*", name):
        raise InputError(f"{name!r} cannot name a method. Use letters, digits and hyphens.")
    if name in BUILT_IN:
        raise InputError(f"{name!r} is a built-in method. Choose another name.")
    if not callable(function):
        raise InputError(f"The method {name!r} must be a function, not {type(function).__name__}.")
    return UserMethod(name, function)
