"""What a design can be expected to show, as averages over an even lattice of possible studies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.analysis.decision.verdict import class_probabilities
from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.exact.engine import over_posteriors
from bayesgauge.bayes.posterior import Marginals
from bayesgauge.bayes.priors import Prior
from bayesgauge.classical.estimators import ml, reml
from bayesgauge.classical.one_way import theory
from bayesgauge.classical.one_way.intervals import exact
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import from_base, parameters_of
from bayesgauge.core.design.terms import combine
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import chi2_or_zero, chi2_quantile, f_quantile, tails
from bayesgauge.core.numerics.points import even_points
from bayesgauge.research.drawing import is_one_way
from bayesgauge.research.plans import Plan
from bayesgauge.research.population import SimulatedBaseline
from bayesgauge.research.quadrature import studies_at
from bayesgauge.research.scenarios import Scenario

CRITERIA = {"width": 1, "se": 1, "power": -1, "assurance": -1}
"""The sign that makes less better."""

# Fibonacci lattices, as (points, stride). The smaller is for the slower work with a baseline.
_LATTICE, _SMALLER_LATTICE = (987, 610), (377, 233)


@dataclass(frozen=True)
class Outlook:
    """The gauge that is expected, and how its study will be analysed. Its own variance is 1.

    With operators, `studies` possible studies each get a posterior of so many `points`.
    """

    rho: float
    operator_share: float
    interaction_share: float
    baseline: SimulatedBaseline | None
    settings: Settings
    alpha: float
    studies: int = 512
    points: int = 1024

    def roughly(self) -> "Outlook":
        return replace(self, studies=64, points=512)

    def criteria(self, plan: Plan) -> dict[str, float]:
        """Each of `CRITERIA`."""
        return self._by_theory(plan) if is_one_way(plan) else self._by_tables(plan)

    def _by_theory(self, plan: Plan) -> dict[str, float]:
        """For a one-way plan, where only two things vary that matter, and much is in closed form.

        They are the study's F ratio, and the baseline's variance against the study's overall
        scale. They are independent, and both have F distributions.
        """
        ((units, replicates),), rho, baseline = plan.groups, self.rho, self.baseline
        points, stride = _SMALLER_LATTICE if baseline else _LATTICE
        index, scenario = np.arange(points), Scenario(plan, {"var_unit": rho, "var_error": 1.0})
        stats = studies_at(scenario, special.ndtri((index + 0.5) / points))
        anova, se = (
            Anova.of_stats(stats),
            float(theory.moments("rho", "ml", units, replicates, rho).se),
        )
        if baseline is None:
            limits = exact(stats, self.settings.ci_prob)["rho"]
            power = theory.power_rho(units, replicates, rho, self.settings.rho0, self.alpha)
            return _averages(limits, se, power, self._outcomes(anova, [])["decisive"])

        uniforms = (index * stride % points + 0.5) / points
        f_ratios = f_quantile(uniforms, baseline.n - 1, stats.readings - 1)
        history = [baseline.evidence((1 + rho) * f_ratios)]
        if np.isfinite(se):
            estimates = reml(anova, history)
            se = float(np.std(estimates["var_unit"] / estimates["var_error"]))
        outcomes = self._outcomes(anova, history)
        return _averages(outcomes["limits"], se, outcomes["rejects"], outcomes["decisive"])

    def _by_tables(self, plan: Plan) -> dict[str, float]:
        anova, history = self._possible_studies(plan)
        outcomes, df = self._outcomes(anova, history), anova.skeleton.df
        rho = outcomes["median"] if history else parameters_of(plan.design).derive(ml(anova))["rho"]
        # As in a one-way study, ρ̂ has no variance unless its divisor has over 4 degrees of freedom.
        se = float(np.std(rho)) if df["error"] + df["interaction"] > 4 else np.inf
        return _averages(outcomes["limits"], se, outcomes["rejects"], outcomes["decisive"])

    def _possible_studies(self, plan: Plan) -> tuple[Anova, Sequence[Evidence]]:
        """ANOVA tables of a crossed plan, evenly spread over what might come out."""
        skeleton, share = plan.skeleton, self.operator_share
        truth = {
            "var_unit": self.rho,
            "var_operator": share,
            "var_interaction": self.interaction_share,
            "var_error": 1 - share - self.interaction_share,
        }
        dimensions = ("unit", "operator", "error", "interaction", "other biases", "baseline")
        uniforms = dict(zip(dimensions, even_points(self.studies, len(dimensions)), strict=True))
        ss = {
            name: combine(expected, truth) * chi2_quantile(uniforms[name], skeleton.df[name])
            for name, expected in skeleton.expected.items()
        }
        if self.settings.fixed_operators:
            # Their share is then that of their own biases, so their SS is a noncentral χ²: the
            # square of one normal variable that carries the signal, plus a central χ².
            df, floor = skeleton.df["operator"], combine(skeleton.floors["operator"], truth)
            signal = np.sqrt(df * skeleton.sizes["operator"] * share / floor)
            along = signal + special.ndtri(uniforms["operator"])
            ss["operator"] = floor * (along**2 + chi2_or_zero(uniforms["other biases"], df - 1))
        anova = Anova.of_table(skeleton, ss, np.zeros(self.studies))
        if self.baseline is None:
            return anova, []
        df = self.baseline.n - 1
        variance = (1 + self.rho) * chi2_quantile(uniforms["baseline"], df) / df
        return anova, [self.baseline.evidence(variance)]

    def _outcomes(self, anova: Anova, history: Sequence[Evidence]) -> dict[str, Array]:
        """Each study's posterior of ρ, whether it rejects ρ ≤ ρ0, and whether it decides."""
        settings = self.settings
        parameters = parameters_of(anova.design, settings.fixed_operators)
        base, rule = parameters.base("rho"), settings.rules[settings.rule]

        def of_some(posterior: Marginals) -> dict[str, Array]:
            median, *limits = posterior.quantiles(base, [0.5, *tails(settings.ci_prob)])
            classes = class_probabilities(posterior, parameters, rule, np.array(np.nan))
            return {
                "median": median,
                "limits": np.array(limits),
                "rejects": posterior.cdf(base, settings.rho0) <= self.alpha,
                "decisive": classes.max(axis=0) >= settings.certainty,
            }

        return over_posteriors(of_some, anova, Prior(), history, points=self.points)


def _averages(rho_limits: ArrayLike, se: float, rejects: Array, decides: Array) -> dict[str, float]:
    upper, lower = from_base("pct_rr", rho_limits)
    return {
        "width": float((upper - lower).mean()),
        "se": se,
        "power": float(np.mean(rejects)),
        "assurance": float(decides.mean()),
    }
