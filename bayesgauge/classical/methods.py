"""The table of classical methods, and the one place that gives a one-way study its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Concatenate, ParamSpec, TypeAlias, TypeVar

from bayesgauge.classical import estimators, intervals, pivots
from bayesgauge.classical.one_way import asymptotic
from bayesgauge.classical.one_way import intervals as one_way
from bayesgauge.classical.registered import (
    REGISTERED_ESTIMATORS,
    REGISTERED_INTERVALS,
    registered_names,
)
from bayesgauge.classical.significance import Outcome
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import OneLimit
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import Bounds, Estimates
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import ONE_WAY, Design

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
StackEstimator: TypeAlias = Callable[[Anova], Estimates]
StackInterval: TypeAlias = Callable[[Anova, float], Bounds]

ESTIMATORS: dict[str, StackEstimator] = {
    "anova": estimators.moments,
    "nanova": estimators.nanova,
    "reml": estimators.reml,
    "ml": estimators.ml,
}
"""Those that any design has, and that need nothing but its `Anova`."""


@dataclass(frozen=True)
class Methods:
    """What can be done with a stack of one design. Mappings are in the order of the tables.

    Attributes:
        against_one_limit: Limits for the gauge's variance, in the form that gives PTR against a
            lone limit, with the doubt about μ.
        rho_test: Of ρ ≤ ρ0.
        confidence_above: For a stack of one, the confidence that ρ is above a value.
        joint_intervals: Those that take history too.
        skipped: The names of registered methods that this design cannot use.
    """

    estimators: Mapping[str, StackEstimator]
    intervals: Mapping[str, StackInterval]
    against_one_limit: Callable[[Anova, OneLimit, float], Bounds]
    rho_test: Callable[[Anova, float], Outcome]
    confidence_above: Callable[[Anova, float], float]
    joint_intervals: Mapping[str, Callable[[Anova, float, Sequence[Evidence]], Bounds]] = field(
        default_factory=dict
    )
    skipped: Sequence[str] = ()


def methods_of(design: Design, points: int = pivots.POINTS) -> Methods:
    """`points` are those of `gpq`, wherever it needs any."""
    if design.terms == ONE_WAY.terms:
        if not (REGISTERED_ESTIMATORS or REGISTERED_INTERVALS):
            return _ONE_WAY
        return replace(
            _ONE_WAY,
            estimators={**_ONE_WAY.estimators, **REGISTERED_ESTIMATORS},
            intervals={**_ONE_WAY.intervals, **REGISTERED_INTERVALS},
        )
    cut = design.is_precision
    return Methods(
        estimators=ESTIMATORS | {"anova": estimators.moments_cut_at_zero} if cut else ESTIMATORS,
        intervals={
            "exact": intervals.exact,
            "mls": intervals.mls,
            "gpq": partial(pivots.gpq, points=points),
            "satterthwaite": intervals.satterthwaite_cut_at_zero
            if cut
            else intervals.satterthwaite,
        },
        against_one_limit=pivots.gpq_against_one_limit,
        rho_test=pivots.rho_test,
        confidence_above=pivots.confidence_above,
        skipped=registered_names(),
    )


def _on_stats(
    function: Callable[Concatenate[Stats, Arguments], Result],
) -> Callable[Concatenate[Anova, Arguments], Result]:
    """A method that is written for a `Stats`, as one for the `Anova` that holds it."""

    def on_anova(anova: Anova, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        assert anova.one_way is not None
        return function(anova.one_way, *args, **kwargs)

    return on_anova


_ONE_WAY = Methods(
    estimators=ESTIMATORS,
    intervals={
        "exact": _on_stats(one_way.exact),
        "mls": _on_stats(one_way.mls),
        "gpq": _on_stats(one_way.gpq),
        "satterthwaite": _on_stats(one_way.satterthwaite),
        "profile": _on_stats(one_way.profile),
        "wald": _on_stats(asymptotic.wald),
        "log-wald": _on_stats(asymptotic.log_wald),
        "chi2": _on_stats(asymptotic.chi2),
    },
    against_one_limit=_on_stats(one_way.gpq_against_one_limit),
    rho_test=_on_stats(one_way.rho_test),
    confidence_above=_on_stats(one_way.confidence_above),
    joint_intervals={"joint-profile": _on_stats(one_way.joint_profile)},
)
