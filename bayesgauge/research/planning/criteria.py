"""What a design can be expected to show, as averages over an even lattice of possible studies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.analysis.decision.verdict import class_probabilities
from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.exact.balanced import BalancedPosteriors
from bayesgauge.bayes.posterior import Marginals
from bayesgauge.bayes.priors import Prior
from bayesgauge.classical import intervals
from bayesgauge.classical.methods import joint_reml
from bayesgauge.classical.one_way import theory
from bayesgauge.classical.operators.estimators import ml
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.design.mean_squares import combine, mean_squares
from bayesgauge.core.design.parameters import from_base
from bayesgauge.core.design.squares import MeanSquares, balanced_squares
from bayesgauge.core.design.terms import ONE_WAY, Design
from bayesgauge.core.numerics.arrays import Array, in_blocks
from bayesgauge.core.numerics.distributions import chi2_quantile, f_quantile, tails
from bayesgauge.core.numerics.points import even_points
from bayesgauge.research.contenders import over_posteriors
from bayesgauge.research.population import SimulatedBaseline
from bayesgauge.research.quadrature import studies_at
from bayesgauge.research.scenarios import Plan, Scenario
from bayesgauge.research.with_operators import full_cells

CRITERIA = {"width": 1, "se": 1, "power": -1, "assurance": -1}
"""The sign that makes less better."""


@dataclass(frozen=True)
class Outlook:
    """The gauge that is expected, and how its study will be analysed.

    With operators, `studies` possible studies each get a posterior of so many `points`.
    """

    rho: float
    operator_share: float
    baseline: SimulatedBaseline | None
    settings: Settings
    alpha: float
    studies: int = 512
    points: int = 1024

    def roughly(self) -> "Outlook":
        return replace(self, studies=64, points=512)

    def criteria(self, plan: Plan) -> dict[str, float]:
        return self._one_way(plan) if plan.operators == 1 else self._with_operators(plan)

    def _one_way(self, plan: Plan) -> dict[str, float]:
        """Only two things vary that matter, so a Fibonacci lattice serves.

        They are the study's F ratio, and the baseline's variance against the study's overall
        scale. They are independent, and both have F distributions.
        """
        ((units, replicates),), rho, baseline = plan.groups, self.rho, self.baseline
        points, stride = (377, 233) if baseline else (987, 610)
        index = np.arange(points)
        stats = studies_at(Scenario(plan, rho, 1.0), special.ndtri((index + 0.5) / points))
        history = []
        if baseline:
            luck = (index * stride % points + 0.5) / points
            ratio = f_quantile(luck, baseline.n - 1, stats.readings - 1)
            history.append(baseline.evidence((1 + rho) * ratio))
        found = over_posteriors(lambda x: self._outcomes(x, ONE_WAY), stats, Prior(), history)
        se = float(theory.moments("rho", "ml", units, replicates, rho).se)
        if baseline:
            fit = joint_reml(stats, history)
            se = float(np.std(fit["var_unit"] / fit["var_error"])) if np.isfinite(se) else se
            return _means(found["limits"], se, found["rejects"], found["decisive"])
        limits = intervals.exact(stats, self.settings.ci_prob)["rho"]
        power = theory.power_rho(units, replicates, rho, self.settings.rho0, self.alpha)
        return _means(limits, se, power, found["decisive"])

    def _with_operators(self, plan: Plan) -> dict[str, float]:
        design = replace(plan.design, fixed=self.settings.fixed_operators)
        squares, history = self._lattice(plan)

        def outcomes(block: slice) -> dict[str, Array]:
            pieces = [piece[block] for piece in history]
            return self._outcomes(BalancedPosteriors(squares[block], pieces, self.points), design)

        found = in_blocks(outcomes, self.studies, 32_768 // self.points)
        estimates = found["median"] if history else plan.design.derive(ml(squares))["rho"]
        # As in a one-way study, ρ̂ has no variance unless its divisor has over 4 degrees of freedom.
        enough = squares.df["error"] + squares.df["interaction"] > 4
        se = float(np.std(estimates)) if enough else np.inf
        return _means(found["limits"], se, found["rejects"], found["decisive"])

    def _lattice(self, plan: Plan) -> tuple[MeanSquares, Sequence[Evidence]]:
        """The gauge's variance is 1. For these operators, theirs is that of their own biases."""
        share, like = self.operator_share, full_cells(plan)
        truth = Scenario(plan, self.rho, 1 - share, share).components
        table = mean_squares(like)
        unit, operator, *others, along, of_baseline = even_points(self.studies, len(table) + 2)
        luck = dict(
            zip(
                ("unit", "operator", "error", "interaction"), [unit, operator, *others], strict=True
            )
        )
        theta = {source: combine(row.expectation, truth) for source, row in table.items()}
        ss = {s: theta[s] * chi2_quantile(luck[s], row.df) for s, row in table.items()}
        if self.settings.fixed_operators:
            df, noise = table["operator"].df, theta["interaction"]
            signal = np.sqrt(df * (theta["operator"] - noise) / noise)
            across = chi2_quantile(along, df - 1) if df > 1 else 0
            ss["operator"] = noise * ((signal + special.ndtri(operator)) ** 2 + across)
        squares = balanced_squares(like, ss, np.zeros(self.studies))
        if self.baseline is None:
            return squares, []
        df = self.baseline.n - 1
        variance = (1 + self.rho) * chi2_quantile(of_baseline, df) / df
        return squares, [self.baseline.evidence(variance)]

    def _outcomes(self, posterior: Marginals, design: Design) -> dict[str, Array]:
        base = design.base("rho")
        median, *limits = posterior.quantiles(base, [0.5, *tails(self.settings.ci_prob)])
        return {
            "median": median,
            "limits": np.array(limits),
            "rejects": posterior.cdf(base, self.settings.rho0) <= self.alpha,
            "decisive": decisive(posterior, design, self.settings),
        }


def decisive(
    posterior: Marginals, design: Design, settings: Settings, ptr_factor: float = np.nan
) -> Array:
    """Whether each study gets a verdict."""
    rule = settings.rules[settings.rule]
    chances = class_probabilities(posterior, design, rule, np.array(ptr_factor))
    return np.asarray(chances.max(axis=0) >= settings.certainty)


def _means(limits: ArrayLike, se: float, rejects: Array, decides: Array) -> dict[str, float]:
    high, low = from_base("pct_rr", limits)
    return {
        "width": float((high - low).mean()),
        "se": se,
        "power": float(np.mean(rejects)),
        "assurance": float(decides.mean()),
    }
