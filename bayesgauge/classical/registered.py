"""Users' own estimators and interval methods."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.mean_squares import as_users_see_it
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.user_arrays import as_numbers

Estimator: TypeAlias = Callable[[Stats], Mapping[str, ArrayLike]]
IntervalMethod: TypeAlias = Callable[[Stats, float], Mapping[str, tuple[ArrayLike, ArrayLike]]]


BUILT_IN = frozenset(
    {"anova", "nanova", "reml", "ml", "aiag", "average-range", "joint-reml"}
    | {"exact", "mls", "gpq", "satterthwaite", "profile", "wald", "log-wald", "chi2"}
    | {"joint-profile", "bayes", "bayes-study-only"}
)
"""The names that a user's method cannot take."""
_ONE_WAY_BASES = ("mu", "var_unit", "var_error", "var_total", "rho")


@dataclass(frozen=True)
class UserMethod:
    """A user's function, with what it returns checked and given the shape of the studies."""

    name: str
    function: Callable[..., object]
    bases: tuple[str, ...] = _ONE_WAY_BASES

    def __call__(self, anova: Anova, *ci_prob: float) -> Any:
        """Its `Estimates`, or given a level its `Bounds`."""
        try:
            returned = self.function(as_users_see_it(anova), *ci_prob)
        except Exception as error:
            raise InputError(
                f"The method {self.name!r} failed with {type(error).__name__}: {error}. It is "
                "given a stack of studies, so write it with NumPy operations."
            ) from error
        wanted = "a pair (lower, upper)" if ci_prob else "an estimate"
        wrong_form = InputError(
            f"{self.name!r} must return a dict that gives {wanted} for any of "
            f"{', '.join(self.bases)}, with one value for each study in `stats`. %R&R and "
            "the other ratios follow from rho."
        )
        if not isinstance(returned, Mapping) or not returned or set(returned) - set(self.bases):
            raise wrong_form

        def shaped(value: ArrayLike) -> Array:
            return np.broadcast_to(as_numbers("Its results", value), anova.shape)

        try:
            if not ci_prob:
                return {name: shaped(value) for name, value in returned.items()}
            bounds = {name: (shaped(low), shaped(high)) for name, (low, high) in returned.items()}
        except (TypeError, ValueError) as error:
            raise wrong_form from error
        if any((low > high).any() for low, high in bounds.values()):
            raise InputError(f"{self.name!r} gave a lower limit above its upper one. Swap them.")
        return bounds


REGISTERED_ESTIMATORS: dict[str, UserMethod] = {}
REGISTERED_INTERVALS: dict[str, UserMethod] = {}


def registered_names() -> list[str]:
    return sorted({*REGISTERED_ESTIMATORS, *REGISTERED_INTERVALS})


def register_estimator(name: str, function: Estimator) -> None:
    """Add an estimator to every later one-way comparison, evaluation and simulation.

    `function(stats)` takes a `Stats`, which may hold many studies, and returns a dict with any of
    mu, var_unit, var_error, var_total and rho. The other parameters follow from those.

    >>> register_estimator("rho-half", lambda s: {"rho": s.ms_unit / s.ms_error / s.n0 / 2})
    >>> unregister("rho-half")
    """
    REGISTERED_ESTIMATORS[name] = _accept(name, function)


def register_interval(name: str, function: IntervalMethod) -> None:
    """Add an interval method to every later one-way comparison, evaluation and simulation.

    `function(stats, ci_prob)` returns a dict that gives (lower, upper) for any of mu, var_unit,
    var_error, var_total and rho, with NaN where it is undefined.
    """
    REGISTERED_INTERVALS[name] = _accept(name, function)


def unregister(name: str) -> None:
    """Remove the estimator and the interval method registered under `name`."""
    choice("The registered method", name, registered_names())
    REGISTERED_ESTIMATORS.pop(name, None)
    REGISTERED_INTERVALS.pop(name, None)


def _accept(name: str, function: Callable[..., object]) -> UserMethod:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]*", name):
        raise InputError(f"{name!r} cannot name a method. Use letters, digits and hyphens.")
    if name in BUILT_IN:
        raise InputError(f"{name!r} is a built-in method. Choose another name.")
    if not callable(function):
        raise InputError(f"The method {name!r} must be a function, not {type(function).__name__}.")
    return UserMethod(name, function)
