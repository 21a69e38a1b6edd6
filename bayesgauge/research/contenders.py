"""The methods under comparison, applied to a stack of studies."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.bayes.exact import balanced
from bayesgauge.bayes.exact.engine import over_posteriors
from bayesgauge.bayes.posterior import BaseDistributions, summarise
from bayesgauge.bayes.priors import Prior
from bayesgauge.classical import estimators as classical_estimators
from bayesgauge.classical.methods import StackEstimator, StackInterval, methods_of
from bayesgauge.classical.ranges import from_ranges, suits_ranges
from bayesgauge.classical.registered import BUILT_IN, UserMethod
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import Estimates, describe, from_base, parameters_of
from bayesgauge.core.design.terms import ONE_WAY, Design
from bayesgauge.core.errors import InputError, choice, number
from bayesgauge.core.numerics.arrays import Array

BAYESIAN = ("bayes", "bayes-study-only")
Choices: TypeAlias = (
    str | Sequence[str | Callable[..., object]] | Mapping[str, Callable[..., object]] | None
)
"""Methods as a user names them or brings them. None asks for the usual ones."""
Values: TypeAlias = dict[str, Array]
"""By parameter: estimates of shape (studies,), or limits of shape (2, studies)."""
Method = TypeVar("Method")


@dataclass(frozen=True)
class Contenders:
    """What is compared, and on which parameters.

    Attributes:
        estimators, methods: Functions by name; None for those that need a posterior or history.
        condition: For some methods, the ML estimate of σ²_u that a sample must exceed to count.
    """

    parameters: list[str]
    estimators: dict[str, StackEstimator | None]
    methods: dict[str, StackInterval | None]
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
        """From the arguments of `evaluate` and `simulate`."""
        known_parameters = parameters_of(design).distinct
        bases = tuple(dict.fromkeys(map(parameters_of(design).base, known_parameters)))
        classical = methods_of(design, points=balanced.POINTS)
        known_estimators: dict[str, StackEstimator | None] = dict(classical.estimators)
        known_methods: dict[str, StackInterval | None] = dict(classical.intervals)
        if design.reproducibility:  # without it, the field's own methods are hardly different
            known_estimators |= {"aiag": classical_estimators.aiag, "average-range": _average_range}
        # One needs readings, and the other is slow but for a one-way study.
        only_if_named = [] if design.terms == ONE_WAY.terms else ["average-range", "joint-reml"]
        if with_history:
            known_estimators["joint-reml"] = None
            known_methods |= dict.fromkeys(classical.joint_intervals)
        for name in BAYESIAN if with_history else BAYESIAN[:1]:
            known_estimators[name] = known_methods[name] = None
        if estimators is None:
            estimators = [name for name in known_estimators if name not in only_if_named]

        chosen_methods = _pick("The interval method", methods, known_methods, bases)
        if not isinstance(condition or {}, Mapping):
            raise InputError("condition must name its methods, as in {'log-wald': 0.01}.")
        if condition and "unit" not in design.by_name:
            raise InputError("condition is on σ²_u, which a precision study lacks. Leave it out.")
        least_estimates = {}
        for name, least in (condition or {}).items():
            choice("In condition, the method", name, chosen_methods)
            least_estimates[name] = number("A condition", least, at_least=0)
        asked = [parameters] if isinstance(parameters, str) else parameters or known_parameters
        names = list(dict.fromkeys(choice("The parameter", x, known_parameters) for x in asked))
        chosen_estimators = _pick("The estimator", estimators, known_estimators, bases)
        return cls(names, chosen_estimators, chosen_methods, least_estimates, ci_prob, design)

    @property
    def coords(self) -> dict[str, list[str]]:
        return {
            "parameter": self.parameters,
            "estimator": list(self.estimators),
            "method": list(self.methods),
        }

    def estimate(self, name: str, anova: Anova, history: Sequence[Evidence] = ()) -> Values:
        """By a classical estimator. The one without a function of its own is joint REML."""
        estimator = self.estimators[name]
        estimates = estimator(anova) if estimator else classical_estimators.reml(anova, history)
        estimates = classical_estimators.with_own_levels(self.design, estimates)
        return self._by_parameter(parameters_of(self.design).with_bases(estimates))

    def bound(self, name: str, anova: Anova, history: Sequence[Evidence] = ()) -> Values:
        """By a classical interval method."""
        if method := self.methods[name]:
            bounds = method(anova, self.ci_prob)
        else:
            bounds = methods_of(self.design).joint_intervals[name](anova, self.ci_prob, history)
        return {
            parameter: ends if describe(parameter).increasing else ends[::-1]
            for parameter, ends in self._by_parameter(bounds).items()
        }

    def _by_parameter(self, bases: Mapping[str, ArrayLike]) -> Values:
        base_of = {name: describe(name).base for name in self.parameters}
        return {name: from_base(name, bases[x]) for name, x in base_of.items() if x in bases}

    def summarise(self, posterior: BaseDistributions) -> Values:
        """The median and the two limits of each parameter, shape (3, studies)."""
        parameters = parameters_of(self.design)
        medians, limits = summarise(posterior, parameters, self.parameters, self.ci_prob)
        return {name: np.stack([medians[name], *limits[name]]) for name in self.parameters}

    def integrate(self, prior: Prior, anova: Anova, history: Sequence[Evidence] = ()) -> Values:
        """`summarise` for the exact posteriors of any number of studies."""
        return over_posteriors(self.summarise, anova, prior, history)


def _average_range(anova: Anova) -> Estimates:
    """As in a comparison, it needs a balanced crossed study with repeats."""
    if anova.values is None or not suits_ranges(anova.skeleton) or np.isnan(anova.values).any():
        return {}
    return {"mu": anova.mean, **from_ranges(anova.values)}


def _pick(
    what: str, asked: Choices, known: Mapping[str, Method], bases: tuple[str, ...]
) -> dict[str, Method]:
    """The methods `asked` for by name, and users' own, which may return any of the `bases`."""
    if asked is None:
        return dict(known)
    if isinstance(asked, Mapping):
        named: list[tuple[str, object]] = list(asked.items())
    else:
        items = [asked] if isinstance(asked, str) or callable(asked) else asked
        named = [(getattr(item, "__name__", str(item)), item) for item in items]
    chosen = {}
    for name, item in named:
        if not callable(item):
            chosen[name] = known[choice(what, name, known)]
        elif name in BUILT_IN or name in chosen:
            raise InputError(
                f"The name {name!r} is taken. Pass a dict that gives each function its own."
            )
        else:
            chosen[name] = cast(Method, UserMethod(name, item, bases))
    return chosen
