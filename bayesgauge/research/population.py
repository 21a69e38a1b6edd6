"""Simulated studies, and the history that goes with them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.problem import pose
from bayesgauge.core import defaults
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.data.study import Study
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import Estimates, parameters_of
from bayesgauge.core.errors import integer, number
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.research import drawing
from bayesgauge.research.noise import Noise
from bayesgauge.research.plans import Plan
from bayesgauge.research.scenarios import Scenario

_MOST_READINGS_AT_ONCE = 2_000_000


@dataclass(frozen=True, kw_only=True)
class SimulatedHistory(ABC):
    """History that is drawn anew for each simulated study.

    Its true SD is `sd_ratio` times today's, so 1 is fresh and anything else is stale.
    """

    sd_ratio: float = defaults.SD_RATIO
    weight: float = defaults.WEIGHT
    doubt: float = defaults.DOUBT

    def __post_init__(self) -> None:
        number("sd_ratio", self.sd_ratio, above=0)
        self.evidence(1.0)  # which checks the other fields

    @abstractmethod
    def evidence(self, mean_square: float | Array) -> Evidence:
        """This history, if its mean square came out so."""

    def draw(self, scenario: Scenario, rng: np.random.Generator, size: int) -> Evidence:
        piece = self.evidence(1.0)
        variance = self.sd_ratio**2 * piece.variance(scenario.plan.design, scenario.components)
        return self.evidence(variance * rng.chisquare(piece.df, size) / piece.df)


@dataclass(frozen=True)
class SimulatedBaseline(SimulatedHistory):
    """For `simulate`: `n` production parts, whose true SD is `sd_ratio` times today's."""

    n: int

    def evidence(self, mean_square: float | Array) -> Evidence:
        df = integer("The baseline's n", self.n, at_least=2) - 1
        return Evidence("baseline", "baseline", 1.0, mean_square, df, self.weight, self.doubt)


@dataclass(frozen=True)
class SimulatedPrevious(SimulatedHistory):
    """For `simulate`: an earlier study whose true σ_ε is `sd_ratio` times today's.

    `df` is its degrees of freedom for error: 20 for a 10×3 study.
    """

    df: int

    def evidence(self, mean_square: float | Array) -> Evidence:
        df = integer("df", self.df, at_least=1)
        return Evidence("previous", "earlier study", 0.0, mean_square, df, self.weight, self.doubt)


class Studies(NamedTuple):
    """A stack of simulated studies.

    `truth` has a value for each study where that depends on the levels that were drawn.
    """

    plan: Plan
    anova: Anova
    history: list[Evidence]
    truth: Estimates

    def take(self, rows: slice) -> "Studies":
        truth = {name: value[rows] if value.ndim else value for name, value in self.truth.items()}
        return Studies(self.plan, self.anova[rows], [piece[rows] for piece in self.history], truth)

    def study(self, index: int) -> Study:
        anova = self.anova[index]
        if anova.values is not None:
            return drawing.study_of(self.plan, anova.values)
        assert anova.one_way is not None, "no other study can be made without its readings"
        return Study(anova.one_way)

    def problem(self, index: int, engine: Engine) -> Problem:
        """One of them as `compare` would pose it."""
        return pose(self.study(index), Limits(), [piece[index] for piece in self.history], engine)


@dataclass(frozen=True)
class Population:
    """How studies come about. Their true mean is 0."""

    noise: Noise
    history: Sequence[SimulatedHistory | Evidence] = ()
    keep_readings: bool = False

    def has_gaps(self, plan: Plan) -> bool:
        """Whether each study must be reduced on its own."""
        return drawing.drawer_of(plan).leaves_gaps(self.noise.missing)

    def needs_readings(self, plan: Plan) -> bool:
        return self.keep_readings or not self.noise.normal or self.has_gaps(plan)

    def block(self, plan: Plan) -> int:
        """How many studies come from one seed. Users' seeded results hang on these numbers."""
        most = 20 if self.has_gaps(plan) else drawing.drawer_of(plan).studies_from_one_seed
        if self.needs_readings(plan):
            return min(most, max(1, _MOST_READINGS_AT_ONCE // plan.readings))
        return most

    def draw(
        self, scenario: Scenario, seed: np.random.SeedSequence, size: int, rows: slice = slice(None)
    ) -> list[Studies]:
        """These `rows` of a block of studies, in stacks that each share a skeleton."""
        rng, rng_of_history = map(np.random.default_rng, seed.spawn(2))
        history = [
            piece if isinstance(piece, Evidence) else piece.draw(scenario, rng_of_history, size)
            for piece in self.history
        ]
        plan, noise = scenario.plan, self.noise if self.needs_readings(scenario.plan) else None
        anova, of_own_levels = drawing.drawer_of(plan).draw(scenario, noise, rng, size)
        truth = parameters_of(plan.design).derive(
            {"mu": 0.0, **scenario.components, **of_own_levels}
        )
        block = Studies(plan, anova, history, truth)
        if anova.values is None or not self.has_gaps(plan):
            return [block.take(rows)]
        gapped = [drawing.with_gaps(plan, each, self.noise.missing, rng) for each in anova.values]
        return [block.take(slice(i, i + 1))._replace(anova=gapped[i]) for i in range(size)[rows]]
