"""The methods under comparison, applied to a stack of studies."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.bayes.exact import balanced
from bayesgauge.bayes.exact.engine import exact_posterior
from bayesgauge.bayes.exact.one_way.quadrature import block_size
from bayesgauge.bayes.posterior import Marginals, summarise
from bayesgauge.bayes.priors import Prior
from bayesgauge.classical.methods import (
    BUILT_IN,
    ESTIMATORS,
    INTERVALS,
    UserMethod,
    joint_profile,
    joint_reml,
)
from bayesgauge.classical.operators import estimators as operator_estimators
from bayesgauge.classical.operators import intervals as operator_intervals
from bayesgauge.classical.ranges import from_ranges
from bayesgauge.core import defaults
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.design.parameters import ONE_WAY_PARAMETERS, PARAMETERS, from_base
from bayesgauge.core.design.squares import MeanSquares, Stack
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import ONE_WAY, Design
from bayesgauge.core.errors import InputError, choice, number
from bayesgauge.core.numerics.arrays import Array, in_blocks

_ONLY_IF_NAMED = ("average-range", "joint-reml")  # one needs the readings, and the other is slow
_STACK = 16  # studies with operators whose points are held at once, which then fit the cache
BAYESIAN = ("bayes", "bayes-study-only")
Choices = str | Sequence[str | Callable[..., object]] | Mapping[str, Callable[..., object]] | None
Method = TypeVar("Method")
Values = dict[str, Array]
"""By parameter: estimates of shape (studies,), or limits of shape (2, studies)."""


@dataclass(frozen=True)
class Contenders:
    """What is compared, and on which parameters.

    Attributes:
        estimators, methods: Functions by name; None for those that need a posterior or history.
        condition: For some methods, the ML estimate of σ²_u that a sample must exceed to count.
    """

    parameters: list[str]
    estimators: dict[str, Callable[..., Mapping[str, ArrayLike]] | None]
    methods: dict[str, Callable[..., Mapping[str, tuple[ArrayLike, ArrayLike]]] | None]
    condition: dict[str, float]
    ci_prob: float
    design: Design = ONE_WAY

    @classmethod
    def choose(
        cls,
        *,
        parameters: Sequence[str] | None,
        estimators: Choices,
        methods: Choices,
        condition: Mapping[str, float] | None,
        ci_prob: float,
        with_history: bool = False,
        design: Design = ONE_WAY,
    ) -> "Contenders":
        known = design.parameters(False) if design.has_operators else ONE_WAY_PARAMETERS
        asked = [parameters] if isinstance(parameters, str) else parameters or known
        bases = tuple(dict.fromkeys(map(design.base, known)))
        points: dict[str, Any] = dict(_OPERATOR_ESTIMATORS if design.has_operators else ESTIMATORS)
        bounds: dict[str, Any] = dict(_OPERATOR_INTERVALS if design.has_operators else INTERVALS)
        if with_history:
            points["joint-reml"] = None
            bounds |= {} if design.has_operators else {"joint-profile": None}
        posteriors = dict.fromkeys(BAYESIAN if with_history else BAYESIAN[:1])
        points, bounds = points | posteriors, bounds | posteriors
        if design.has_operators and estimators is None:
            estimators = [name for name in points if name not in _ONLY_IF_NAMED]
        chosen = _pick("The interval method", methods, bounds, bases)
        if not isinstance(condition or {}, Mapping):
            raise InputError("condition must name its methods, as in {'log-wald': 0.01}.")
        floors = {
            choice("In condition, the method", name, chosen): number("A condition", x, at_least=0)
            for name, x in (condition or {}).items()
        }
        names = list(dict.fromkeys(choice("The parameter", name, known) for name in asked))
        estimating = _pick("The estimator", estimators, points, bases)
        return cls(names, estimating, chosen, floors, ci_prob, design)

    @property
    def coords(self) -> dict[str, list[str]]:
        return {
            "parameter": self.parameters,
            "estimator": list(self.estimators),
            "method": list(self.methods),
        }

    def estimate(self, name: str, stats: Stack, history: Sequence[Evidence] = ()) -> Values:
        if function := self.estimators[name]:
            found = dict(function(stats))
        elif isinstance(stats, MeanSquares):
            found = {**operator_estimators.reml(stats, history)}
        else:
            found = {**joint_reml(stats, history)}
        if "var_operator" in found:
            found.setdefault("var_operator_fixed", found["var_operator"])
        values = self.design.with_bases(found)
        bases = {name: self.design.base(name) for name in self.parameters}
        return {name: from_base(name, values[x]) for name, x in bases.items() if x in values}

    def bound(self, name: str, stats: Stack, history: Sequence[Evidence] = ()) -> Values:
        function = self.methods[name] or partial(joint_profile, history=history)
        found = function(stats, self.ci_prob)
        rows = {name: PARAMETERS[name] for name in self.parameters}
        return {
            name: from_base(name, np.asarray(found[row.base]))[:: 1 if row.increasing else -1]
            for name, row in rows.items()
            if row.base in found
        }

    def summarise(self, posterior: Marginals) -> Values:
        """The median and the two limits of each parameter, shape (3, studies)."""
        medians, limits = summarise(posterior, self.design, self.parameters, self.ci_prob)
        return {name: np.stack([medians[name], *limits[name]]) for name in self.parameters}

    def integrate(self, prior: Prior, stats: Stack, history: Sequence[Evidence] = ()) -> Values:
        """`summarise` for the exact posteriors of any number of studies."""
        return over_posteriors(self.summarise, stats, prior, history)


def over_posteriors(
    function: Callable[[Any], Values], stats: Stack, prior: Prior, history: Sequence[Evidence]
) -> Values:
    """Apply `function` a block of studies at a time, and join its results on their last axis."""

    together = isinstance(stats, MeanSquares) and stats.balanced and prior == Prior()

    def apply(block: slice) -> Values:
        some, pieces = stats[block], [piece[block] for piece in history]
        if together and isinstance(some, MeanSquares):
            return function(balanced.BalancedPosteriors(some, pieces))
        return function(exact_posterior(some, prior, pieces))

    if isinstance(stats, Stats):
        return in_blocks(apply, stats.shape[0], block_size(stats, prior.proper, history))
    return in_blocks(apply, stats.shape[0], _STACK if together else 1)


def _average_range(squares: MeanSquares) -> Values:
    """As in a comparison, it needs a balanced crossed study with repeats."""
    if squares.values is None or not squares.balanced or "interaction" not in squares.df:
        return {}
    return (
        {}
        if np.isnan(squares.values).any()
        else {"mu": squares.mean, **from_ranges(squares.values)}
    )


_OPERATOR_ESTIMATORS = operator_estimators.ESTIMATORS | {
    "aiag": partial(operator_estimators.aiag, alpha=defaults.INTERACTION_ALPHA),
    "average-range": _average_range,
}
_OPERATOR_INTERVALS: dict[str, object] = {
    **operator_intervals.INTERVALS,
    "gpq": partial(operator_intervals.gpq, points=balanced.POINTS),
}


def _pick(
    what: str, asked: Choices, known: Mapping[str, Method], bases: tuple[str, ...]
) -> dict[str, Method]:
    if asked is None:
        return dict(known)
    if isinstance(asked, Mapping):
        pairs: list[tuple[str, object]] = list(asked.items())
    else:
        items = [asked] if isinstance(asked, str) or callable(asked) else asked
        pairs = [(getattr(item, "__name__", str(item)), item) for item in items]
    chosen = {}
    for name, item in pairs:
        if callable(item) and (name in BUILT_IN or name in chosen):
            raise InputError(
                f"The name {name!r} is taken. Pass a dict that gives each function its own."
            )
        chosen[name] = (
            cast(Method, UserMethod(name, item, bases))
            if callable(item)
            else known[choice(what, name, known)]
        )
    return chosen
