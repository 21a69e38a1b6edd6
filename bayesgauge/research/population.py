"""Simulated studies, and the history that goes with them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.problem import pose
from bayesgauge.core import defaults
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.data.study import Study, assemble
from bayesgauge.core.design.squares import MeanSquares, Stack
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.errors import integer, number
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.research import with_operators
from bayesgauge.research.noise import Noise, sample
from bayesgauge.research.scenarios import Plan, Scenario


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
        self.evidence(1.0)

    @abstractmethod
    def evidence(self, mean_square: float | Array) -> Evidence: ...

    def draw(self, scenario: Scenario, rng: np.random.Generator, size: int) -> Evidence:
        piece = self.evidence(1.0)
        variance = self.sd_ratio**2 * piece.variance(scenario.components)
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
    """A stack of simulated studies, with their readings if those were needed.

    `truth` has a value for each study where that depends on the operators who were drawn.
    """

    stats: Stack
    readings: Array | None
    history: list[Evidence]
    truth: dict[str, Array]

    def take(self, rows: slice) -> "Studies":
        readings = None if self.readings is None else self.readings[rows]
        truth = {name: x[rows] if x.ndim else x for name, x in self.truth.items()}
        return Studies(self.stats[rows], readings, [piece[rows] for piece in self.history], truth)

    def problem(self, index: int, engine: Engine) -> Problem:
        if isinstance(self.stats, MeanSquares) and self.readings is not None:
            study = Study.from_array(self.readings[index], design=self.stats.design)
        else:
            stats = cast(Stats, self.stats)[index]
            unit = np.repeat(np.arange(stats.units), np.repeat(stats.sizes, stats.counts))
            labels = [str(i + 1) for i in range(stats.units)]
            study = (
                Study(stats)
                if self.readings is None
                else assemble(self.readings[index], unit, labels)
            )
        return pose(study, Limits(), [piece[index] for piece in self.history], engine)


@dataclass(frozen=True)
class Population:
    """How studies come about. Their true mean is 0."""

    noise: Noise
    history: Sequence[SimulatedHistory | Evidence] = ()
    keep_readings: bool = False

    def has_gaps(self, plan: Plan) -> bool:
        return plan.operators > 1 and (self.noise.missing > 0 or len(plan.groups) > 1)

    def needs_readings(self, plan: Plan) -> bool:
        return self.keep_readings or not self.noise.normal or self.has_gaps(plan)

    def block(self, plan: Plan) -> int:
        """How many studies come from one seed."""
        fitting = max(1, 2_000_000 // plan.readings) if self.needs_readings(plan) else 20_000
        return min(fitting, 20 if self.has_gaps(plan) else 20_000 if plan.operators == 1 else 1000)

    def draw(
        self, scenario: Scenario, seed: np.random.SeedSequence, size: int, rows: slice = slice(None)
    ) -> list[Studies]:
        """These `rows` of a block of studies, in stacks that each share a design."""
        rng, other = map(np.random.default_rng, seed.spawn(2))
        history = [
            p if isinstance(p, Evidence) else p.draw(scenario, other, size) for p in self.history
        ]
        plan, values = scenario.plan, None
        if plan.operators == 1:
            return [
                Studies(*self._one_way(scenario, rng, size), history, scenario.truth).take(rows)
            ]
        if self.needs_readings(plan):
            values, fixed = with_operators.draw_readings(scenario, self.noise, rng, size)
            squares = with_operators.squares_of_readings(plan, values)
        else:
            squares, fixed = with_operators.draw_squares(scenario, rng, size)
        truth = plan.design.derive({"mu": 0.0, **scenario.components, "var_operator_fixed": fixed})
        whole = Studies(squares, values, history, truth)
        if values is None or not self.has_gaps(plan):
            return [whole.take(rows)]
        gapped = [with_operators.with_gaps(plan, one, self.noise.missing, rng) for one in values]
        return [
            whole.take(slice(i, i + 1))._replace(stats=gapped[i], readings=gapped[i].values)
            for i in range(size)[rows]
        ]

    def _one_way(
        self, scenario: Scenario, rng: np.random.Generator, size: int
    ) -> tuple[Stats, Array | None]:
        counts, sizes = np.array(scenario.plan.groups).T
        if not self.needs_readings(scenario.plan):
            variance = scenario.var_unit + scenario.var_error / sizes
            means = np.sqrt(variance / counts) * rng.standard_normal((size, sizes.size))
            gammas = np.stack([rng.standard_gamma((k - 1) / 2, size) for k in counts], axis=-1)
            squares = 2 * variance * gammas
            within = scenario.var_error * rng.chisquare(counts @ (sizes - 1), size)
            return Stats(sizes, counts, means, squares, within, np.zeros(size)), None
        each = np.repeat(sizes, counts)
        errors = self.noise.draw_errors(rng, (size, each.sum()))
        effects = np.sqrt(scenario.var_unit) * sample(self.noise.effects, rng, (size, each.size))
        y = np.repeat(effects, each, axis=-1) + np.sqrt(scenario.var_error) * errors
        y = self.noise.rounded(y, rng)
        starts = each.cumsum() - each
        deviations = y - np.repeat(y[:, starts], each, axis=-1)
        shift = np.add.reduceat(deviations, starts, axis=-1) / each
        within = ((deviations - np.repeat(shift, each, axis=-1)) ** 2).sum(axis=-1)
        return Stats.from_unit_means(each, y[:, starts] + shift, within), y
