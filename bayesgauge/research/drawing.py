"""Drawing a stack of studies: as ANOVA tables where that will do, and else reading by reading.

A seeded simulation must draw the same studies in every release. So the order in which random
numbers are taken here must never change.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesgauge.core.data.assembly import design_of_readings
from bayesgauge.core.data.readings import Factor
from bayesgauge.core.data.study import Study, anova_of, assemble
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.arrangement import Arrangement
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.levels import Levels
from bayesgauge.core.design.parameters import Estimates
from bayesgauge.core.design.specification import Specification
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import INTERACTION, ONE_WAY, combine, finest
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.research.factors import terms_from_the_top
from bayesgauge.research.noise import Noise, sample
from bayesgauge.research.plans import Plan
from bayesgauge.research.scenarios import Scenario

_MOST_TRIES = 1000  # at gaps that leave a study of the planned design
_MOST_EQUATIONS = 2000  # of a least-squares fit, whose time grows with their cube


class Drawn(NamedTuple):
    """A stack, and for each study the true sample variance of each fixable term's biases."""

    anova: Anova
    of_own_levels: Estimates


class Drawer:
    """Draws studies of any design. Their readings have an axis for each factor, and the trials."""

    studies_from_one_seed = 1000
    """Users' seeded results hang on this number."""
    fits_one_by_one = True
    """Whether a study with history, or under most priors, is fitted on its own."""
    study_needs_readings = True
    """Whether a `Study`, which PyMC needs, can only be made from readings."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def draw(
        self, scenario: Scenario, noise: Noise | None, rng: np.random.Generator, size: int
    ) -> Drawn:
        """Without `noise` the studies are normal, and no readings are drawn. Gaps come later."""
        return _readings(scenario, noise, rng, size) if noise else _tables(scenario, rng, size)

    def leaves_gaps(self, missing: float) -> bool:
        """Whether gaps must be made in each study afterwards, so that it is reduced on its own."""
        return missing > 0 or len(self.plan.groups) > 1

    def checked_options(self, missing: float, min_rho: float | None) -> dict[str, object]:
        """Refuse the options of `simulate` that do not apply, and return what to record."""
        if min_rho is not None:
            raise InputError("min_rho is for one-way plans, which have a test of ρ. Leave it out.")
        return {"design": self.plan.design.name, "missing": missing}

    def codes(self, values: Array) -> tuple[list[Array], Array | None]:
        """For the readings of one study: each one's level of each factor, and its trial."""
        *codes, trial = np.indices(values.shape).reshape(values.ndim, -1)
        return codes, trial


class OneWayDrawer(Drawer):
    """The fast path, which draws a `Stats`. That holds any planned gaps, and makes a `Study`."""

    studies_from_one_seed = 20_000
    fits_one_by_one = False
    study_needs_readings = False

    def draw(
        self, scenario: Scenario, noise: Noise | None, rng: np.random.Generator, size: int
    ) -> Drawn:
        return Drawn(_one_way(scenario, noise, rng, size), {})

    def leaves_gaps(self, missing: float) -> bool:
        return False

    def checked_options(self, missing: float, min_rho: float | None) -> dict[str, object]:
        if missing:
            raise InputError("missing is for plans with operators. Write one-way gaps as 8x3+2x1.")
        return {}

    def codes(self, values: Array) -> tuple[list[Array], Array | None]:
        return [_units_of_readings(self.plan).codes], None


def is_one_way(plan: Plan) -> bool:
    return plan.design.terms == ONE_WAY.terms


def drawer_of(plan: Plan) -> Drawer:
    """The one place where the simulator chooses its fast path."""
    return OneWayDrawer(plan) if is_one_way(plan) else Drawer(plan)


def _tables(scenario: Scenario, rng: np.random.Generator, size: int) -> Drawn:
    """Each sum of squares is θ χ². Given its biases, a fixable term's is a noncentral χ²."""
    skeleton, variances = scenario.plan.skeleton, scenario.components
    ss = {
        name: combine(expected, variances) * rng.chisquare(skeleton.df[name], size)
        for name, expected in skeleton.expected.items()
    }
    of_own_levels = {}
    for term in skeleton.design.fixable:
        df, floor = skeleton.df[term.name], combine(skeleton.floors[term.name], variances)
        ss_of_biases = variances[term.variance] * rng.chisquare(df, size)
        noncentrality = skeleton.sizes[term.name] * ss_of_biases / floor
        ss[term.name] = floor * rng.noncentral_chisquare(df, noncentrality)
        of_own_levels[term.fixed_variance] = ss_of_biases / df
    mean = np.sqrt(combine(skeleton.variance_of_mean, variances)) * rng.standard_normal(size)
    return Drawn(Anova.of_table(skeleton, ss, mean), of_own_levels)


def _readings(scenario: Scenario, noise: Noise, rng: np.random.Generator, size: int) -> Drawn:
    """The readings have an axis for the studies, one for each factor, and one for the trials."""
    plan, design = scenario.plan, scenario.plan.design
    terms = [*design.fixable, *(x for x in reversed(design.terms[1:]) if x not in design.fixable)]
    terms += design.in_error
    # An interaction takes its random numbers wherever it has an axis in the results, even at 0.
    if INTERACTION.variance in set(scenario.variances) - {term.variance for term in terms}:
        terms.append(INTERACTION)

    cell_values, of_own_levels = np.zeros(()), {}
    for term in terms:
        axes = [count if factor in term.factors else 1 for factor, count in plan.counts.items()]
        effects = np.sqrt(scenario.variances[term.variance]) * sample(
            noise.effects, rng, (size, *axes)
        )
        cell_values = cell_values + effects
        if term in design.fixable:
            of_own_levels[term.fixed_variance] = effects.reshape(size, -1).var(axis=1, ddof=1)
    errors = noise.draw_errors(rng, (size, *plan.counts.values(), plan.most_trials))
    values = noise.rounded(cell_values[..., None] + np.sqrt(scenario.var_error) * errors, rng)

    by_cell = values.reshape(size, -1, plan.most_trials)
    from_first = by_cell - by_cell[..., :1]  # so that readings which tie give an exact 0
    ss_within = np.square(from_first - from_first.mean(axis=2, keepdims=True)).sum(axis=(1, 2))
    arrangement = Arrangement.complete(design, plan.counts, plan.most_trials)
    cells = Cells(arrangement, by_cell.mean(axis=2), ss_within, origin=np.zeros(size))
    return Drawn(replace(Anova.of_cells(cells), values=values), of_own_levels)


def _one_way(scenario: Scenario, noise: Noise | None, rng: np.random.Generator, size: int) -> Anova:
    """The readings, if any are drawn, lie unit after unit."""
    counts, sizes = np.array(scenario.plan.groups).T
    if noise is None:
        of_unit_mean = scenario.var_unit + scenario.var_error / sizes
        means = np.sqrt(of_unit_mean / counts) * rng.standard_normal((size, sizes.size))
        # A χ² is twice a gamma variable, which unlike NumPy's χ² may have 0 degrees of freedom.
        gammas = np.stack([rng.standard_gamma((count - 1) / 2, size) for count in counts], axis=-1)
        ss_means = 2 * of_unit_mean * gammas
        ss_error = scenario.var_error * rng.chisquare(counts @ (sizes - 1), size)
        return Anova.of_stats(Stats(sizes, counts, means, ss_means, ss_error, np.zeros(size)))

    units = _units_of_readings(scenario.plan)
    errors = noise.draw_errors(rng, (size, units.codes.size))
    effects = np.sqrt(scenario.var_unit) * sample(noise.effects, rng, (size, units.count))
    values = noise.rounded(effects[:, units.codes] + np.sqrt(scenario.var_error) * errors, rng)
    first = values[:, units.first_items]
    from_first = values - first[:, units.codes]  # so that readings which tie give an exact 0
    to_mean = units.means(from_first)
    ss_error = np.square(from_first - to_mean[:, units.codes]).sum(axis=-1)
    stats = Stats.from_unit_means(units.sizes, first + to_mean, ss_error)
    return replace(Anova.of_stats(stats), values=values)


def _units_of_readings(plan: Plan) -> Levels:
    counts, sizes = np.array(plan.groups).T
    return Levels(np.repeat(np.arange(plan.units), np.repeat(sizes, counts)), plan.units)


def study_of(plan: Plan, values: Array) -> Study:
    """One study from its readings, laid out as they are drawn here. NaN is a gap."""
    design, (codes, trial) = plan.design, drawer_of(plan).codes(values)
    factors = {
        name: Factor(its_codes, np.array([str(i + 1) for i in range(count)], dtype=object))
        for (name, count), its_codes in zip(plan.counts.items(), codes, strict=True)
    }
    # A usual design is stated by its name, so that it is checked just as a user's study is.
    stated = design.name if design.is_usual else design
    return assemble(values.ravel(), factors, stated, trial=trial)


def check_size_with_gaps(plan: Plan) -> None:
    """Refuse a plan whose studies would each take minutes to reduce, once they have gaps.

    A fit of several terms has an equation for each level of all but the largest.
    """
    design = plan.design
    for term in design.terms:
        levels = sorted(plan.levels(other) for other in finest(design.not_containing(term)))
        if (equations := sum(levels[:-1])) > _MOST_EQUATIONS:
            raise InputError(
                f"With gaps, each study of the plan {plan} needs {equations:,} equations solved, "
                f"and the most is {_MOST_EQUATIONS:,}. Take fewer levels or terms, or no gaps."
            )


def with_gaps(plan: Plan, values: Array, missing: float, rng: np.random.Generator) -> Anova:
    """One study as a stack. Gaps that would leave another design, or none, are drawn again."""
    counts, sizes = np.array(plan.groups).T
    planned_trials = np.repeat(sizes, counts).reshape(-1, *[1] * (values.ndim - 1))
    unplanned = np.arange(plan.most_trials) >= planned_trials
    for _ in range(_MOST_TRIES):
        kept = np.where(unplanned | (rng.random(values.shape) < missing), np.nan, values)
        with suppress(InputError):
            study = study_of(plan, kept)
            anova = anova_of(study)
            levels = anova.skeleton.levels
            if _is_of_planned_design(plan, study) and all(
                levels[term.name] == plan.levels(term) for term in plan.design.fixable
            ):
                return replace(anova, values=kept)[None]
    raise InputError(
        f"With so many readings missing, the plan {plan} seldom gives a study. Lower missing."
    )


def _is_of_planned_design(plan: Plan, study: Study) -> bool:
    """Whether an analysis of these readings would keep every planned term, and only those."""
    planned, data = plan.design, study.require_data()
    if planned.is_usual:  # the study has found its own already
        return data.design.terms == planned.terms
    stated = Specification(
        columns={name: name for name in planned.factors},
        terms=[term.factors for term in terms_from_the_top(planned)],
    )
    analysed = design_of_readings(data.offsets, data.factors, stated).design
    return {term.factors for term in analysed.terms} == {term.factors for term in planned.terms}
