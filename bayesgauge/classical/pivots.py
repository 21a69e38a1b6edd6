"""Intervals from generalised pivotal quantities (Weerahandi 1993), for any design and any base.

Each expected mean square θ is replaced by its *pivot*, SS/χ²(df). Any function of the θ then has a
distribution too, whose quantiles are its confidence limits. Fixed points stand in for the χ² draws.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from bayesgauge.classical.intervals import could_fall_below_error, exact
from bayesgauge.classical.significance import Outcome
from bayesgauge.core.data.limits import OneLimit
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import Bounds, Estimates, describe, parameters_of
from bayesgauge.core.design.skeleton import Coefficients
from bayesgauge.core.design.terms import Term, combine
from bayesgauge.core.numerics.arrays import Array, in_blocks
from bayesgauge.core.numerics.distributions import SCORES, log_inverse_chi2, tails
from bayesgauge.core.numerics.points import even_normals

POINTS = 16_384


class Pivots:
    """The pivots of a stack. Arrays have the axes (study, point)."""

    def __init__(self, anova: Anova, points: int) -> None:
        self._anova, self._skeleton, self._design = anova, anova.skeleton, anova.design
        terms = len(anova.design.terms)
        # There is a dimension for each mean square, for μ, and for each fixable term.
        dimensions = terms + 1 + len(anova.design.fixable)
        self._for_mu, *self._for_fixable = even_normals(points, dimensions)[terms:]
        self._theta = {
            name: row.ms[:, None] * _df_over_chi2(row.df, points, dimensions, place)
            for place, (name, row) in enumerate(anova.rows.items())
        }

    @cached_property
    def variances(self) -> Estimates:
        """Each component and each sum. A sum is cut at 0 as a whole, and not term by term."""
        design = self._design
        members: dict[str, Sequence[Term]] = {term.variance: (term,) for term in design.terms}
        members |= {f"var_{name}": terms for name, terms in design.sums.items()}
        pivots = {name: self._sum(members[name], x) for name, x in self._skeleton.sums.items()}
        if "var_gauge" in pivots:  # so that the shares of the total add up
            pivots["var_total"] = pivots["var_unit"] + pivots["var_gauge"]
        return pivots

    @cached_property
    def bases(self) -> Estimates:
        design, pivots = self._design, self.variances | {"mu": self._mu()}
        for term, normals in zip(design.fixable, self._for_fixable, strict=True):
            pivots[term.fixed_variance] = self._variance_of_own_levels(term, normals)
        if design.fixable and "gauge" in design.sums:
            others = [term for term in design.sums["gauge"] if term not in design.fixable]
            coefficients = self._skeleton.coefficients({term.variance: 1.0 for term in others})
            of_own_levels = sum(pivots[term.fixed_variance] for term in design.fixable)
            pivots["var_gauge_fixed"] = self._sum(others, coefficients) + of_own_levels
        bases = parameters_of(design).with_bases(pivots)
        # The error's pivot can exceed the total's, but a share cannot exceed 1.
        shares = [name for name in bases if name.endswith("_of_total")]
        return bases | {name: np.minimum(bases[name], 1) for name in shares}

    def _sum(self, terms: Sequence[Term], coefficients: Coefficients) -> Array:
        """The pivot of a sum of the variances of `terms`, cut at the least that it can be."""
        least = self._theta["error"] if could_fall_below_error(terms, coefficients) else 0
        return np.asarray(np.maximum(combine(coefficients, self._theta), least))

    def _mu(self) -> Array:
        mean = self._anova.least_squares_mean
        variance = combine(self._skeleton.variance_of_mean, self.variances)
        return np.asarray(mean[:, None] + np.sqrt(variance) * self._for_mu)

    def _variance_of_own_levels(self, term: Term, normals: Array) -> Array:
        """The sample variance s² of the effects that a fixable term has in this study.

        Given those effects, SS/floor is a noncentral χ² with λ = c df s²/floor, where the floor is
        the term's expected mean square without its own variance. Sankaran (1963) found that
        √(χ² − h) is nearly Normal(√(λ + h), 1), with h = (df − 1)/2. That is solved for λ. To add
        noise to the observed effects would count twice the noise that they hold already.
        """
        row, denominator = self._anova.rows[term.name], self._skeleton.denominators[term.name]
        in_floor = [other for other in self._design.containing(term) if other != term]
        floor, h = self._sum(in_floor, denominator), (row.df - 1) / 2
        # All is multiplied through by the floor, which is 0 if the mean squares in it are.
        root = np.sqrt(np.maximum(row.ss[:, None] - h * floor, 0)) + np.sqrt(floor) * normals
        noncentrality_times_floor = np.maximum(np.maximum(root, 0) ** 2 - h * floor, 0)
        return np.asarray(noncentrality_times_floor / row.expected[term.variance] / row.df)


@lru_cache(maxsize=64)
def _df_over_chi2(df: int, points: int, dimensions: int, dimension: int) -> Array:
    scores = even_normals(points, dimensions)[dimension]
    return np.asarray(np.exp(np.interp(scores, SCORES, log_inverse_chi2(df))))


def gpq(anova: Anova, ci_prob: float, points: int = POINTS) -> Bounds:
    """The quantiles of each base's pivot. The error's are its exact limits."""
    parameters = parameters_of(anova.design)
    bases = {parameters.base(name) for name in parameters.names(with_limits=True)} - {"var_error"}
    rank, past_rank = np.divmod((points - 1) * np.array(tails(ci_prob)), 1)
    rank = rank.astype(int)

    def limits(studies: slice) -> dict[str, Array]:
        pivots, ends = Pivots(anova[studies], points).bases, {}
        for base in bases:
            ordered = np.sort(pivots[base])  # which is quicker than NumPy's quantiles
            ends[base] = ((1 - past_rank) * ordered[:, rank] + past_rank * ordered[:, rank + 1]).T
        return ends

    by_base = in_blocks(limits, anova.shape[0], POINTS // points)
    return {base: (lower, upper) for base, (lower, upper) in by_base.items()} | exact(
        anova, ci_prob
    )


def gpq_against_one_limit(anova: Anova, limit: OneLimit, ci_prob: float) -> Bounds:
    """Limits for the gauge's variances that would give the true PTR if μ were the study's mean.

    They come from the pivot of the *margin*: the room between μ and the limit, in gauge SDs.
    """
    parameters = parameters_of(anova.design)
    rows = [describe(name) for name in parameters.names(with_limits=True)]
    bases = {row.base for row in rows if row.needs_limits}

    def margins(study: slice) -> dict[str, Array]:
        pivots = Pivots(anova[study], POINTS).bases
        room = OneLimit(limit.value[study], limit.side).room(pivots["mu"].T)
        widest_first = tails(ci_prob)[::-1]
        return {x: np.quantile(room / np.sqrt(pivots[x].T), widest_first, axis=0) for x in bases}

    bounds = {}
    for base, margin in in_blocks(margins, anova.shape[0], 1).items():
        with np.errstate(divide="ignore", invalid="ignore"):
            lower, upper = (limit.room(anova.mean) / np.maximum(margin, 0)) ** 2
        bounds[base] = lower, upper
    return bounds


def rho_test(anova: Anova, rho0: float) -> Outcome:
    """H0: ρ ≤ ρ0. Its generalised p-value is the share of the pivots of ρ that are at most ρ0."""

    def share(study: slice) -> dict[str, Array]:
        pivots = Pivots(anova[study], POINTS).variances
        return {"share": (pivots["var_unit"] <= rho0 * pivots["var_gauge"]).mean(axis=-1)}

    return Outcome(np.array(np.nan), in_blocks(share, anova.shape[0], 1)["share"])


def confidence_above(anova: Anova, rho: float) -> float:
    """For a stack of one, the confidence that ρ is above `rho`, given that it is above 0.

    If there is hardly any confidence that it is above 0, nothing can be told: that gives 1/2.
    """
    above, positive = (1 - rho_test(anova, bound).p_value[0] for bound in (rho, 0))
    return float(above / positive) if positive > 0.05 else 0.5
