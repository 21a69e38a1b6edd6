"""The methods under comparison, applied to a stack of studies."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np

from bayesgauge.bayes.exact.engine import ExactPosterior, exact_posterior
from bayesgauge.bayes.exact.quadrature import block_size
from bayesgauge.bayes.posterior import Posterior, summarise
from bayesgauge.bayes.priors import Prior
from bayesgauge.classical.methods import (
    BUILT_IN,
    ESTIMATORS,
    INTERVALS,
    Estimator,
    IntervalMethod,
    UserMethod,
    joint_profile,
    joint_reml,
)
from bayesgauge.core.design import ONE_WAY
from bayesgauge.core.errors import InputError, choice, number
from bayesgauge.core.history import Evidence
from bayesgauge.core.numerics import Array
from bayesgauge.core.parameters import ONE_WAY_PARAMETERS, PARAMETERS, from_base
from bayesgauge.core.stats import Stats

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
    estimators: dict[str, Estimator | None]
    methods: dict[str, IntervalMethod | None]
    condition: dict[str, float]
    ci_prob: float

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
    ) -> "Contenders":
        known = ONE_WAY_PARAMETERS
        asked = [parameters] if isinstance(parameters, str) else parameters or known
        posteriors = dict.fromkeys(BAYESIAN if with_history else BAYESIAN[:1])
        points = ESTIMATORS | ({"joint-reml": None} if with_history else {}) | posteriors
        bounds = INTERVALS | ({"joint-profile": None} if with_history else {}) | posteriors
        chosen = _pick("The interval method", methods, bounds)
        if not isinstance(condition or {}, Mapping):
            raise InputError("condition must name its methods, as in {'log-wald': 0.01}.")
        floors = {
            choice("In condition, the method", name, chosen): number("A condition", x, at_least=0)
            for name, x in (condition or {}).items()
        }
        names = list(dict.fromkeys(choice("The parameter", name, known) for name in asked))
        return cls(names, _pick("The estimator", estimators, points), chosen, floors, ci_prob)

    @property
    def coords(self) -> dict[str, list[str]]:
        return {
            "parameter": self.parameters,
            "estimator": list(self.estimators),
            "method": list(self.methods),
        }

    @property
    def bases(self) -> list[str]:
        return list(dict.fromkeys(PARAMETERS[name].base for name in self.parameters))

    def estimate(self, name: str, stats: Stats, history: Sequence[Evidence] = ()) -> Values:
        function = self.estimators[name]
        found = ONE_WAY.with_bases(function(stats) if function else joint_reml(stats, history))
        bases = {name: PARAMETERS[name].base for name in self.parameters}
        return {name: from_base(name, found[base]) for name, base in bases.items() if base in found}

    def bound(self, name: str, stats: Stats, history: Sequence[Evidence] = ()) -> Values:
        function = self.methods[name]
        found = (
            function(stats, self.ci_prob)
            if function
            else joint_profile(stats, self.ci_prob, history)
        )
        rows = {name: PARAMETERS[name] for name in self.parameters}
        return {
            name: from_base(name, np.asarray(found[row.base]))[:: 1 if row.increasing else -1]
            for name, row in rows.items()
            if row.base in found
        }

    def summarise(self, posterior: Posterior) -> Values:
        """The median and the two limits of each parameter, shape (3, studies)."""
        medians, limits = summarise(posterior, ONE_WAY, self.parameters, self.ci_prob)
        return {name: np.stack([medians[name], *limits[name]]) for name in self.parameters}

    def integrate(self, prior: Prior, stats: Stats, history: Sequence[Evidence] = ()) -> Values:
        """`summarise` for the exact posteriors of any number of studies."""
        return over_posteriors(self.summarise, stats, prior, history)


def over_posteriors(
    function: Callable[[ExactPosterior], Values],
    stats: Stats,
    prior: Prior,
    history: Sequence[Evidence],
) -> Values:
    """Apply `function` a block of studies at a time, and join its results on their last axis."""
    size = block_size(stats, prior.proper, history)
    blocks = [slice(start, start + size) for start in range(0, stats.shape[0], size)]
    found = [
        function(exact_posterior(stats[b], prior, [piece[b] for piece in history])) for b in blocks
    ]
    return {name: np.concatenate([part[name] for part in found], axis=-1) for name in found[0]}


def _pick(what: str, asked: Choices, known: Mapping[str, Method]) -> dict[str, Method]:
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
            cast(Method, UserMethod(name, item))
            if callable(item)
            else known[choice(what, name, known)]
        )
    return chosen
