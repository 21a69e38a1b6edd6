"""Simulated studies, and the history that goes with them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.engine import Engine
from bayesgauge.analysis.problem import pose
from bayesgauge.core import defaults
from bayesgauge.core.arrays import as_numbers
from bayesgauge.core.errors import InputError, choice, integer, number
from bayesgauge.core.history import Evidence
from bayesgauge.core.limits import Limits
from bayesgauge.core.numerics import Array
from bayesgauge.core.stats import Stats
from bayesgauge.core.study import Study, assemble
from bayesgauge.research.scenarios import Scenario

Distribution = str | Callable[[np.random.Generator, tuple[int, ...]], Array]

SHAPES: dict[str, Callable[[np.random.Generator, tuple[int, ...]], Array]] = {
    "normal": lambda rng, size: rng.standard_normal(size),
    "heavy-tailed": lambda rng, size: rng.standard_t(5, size) * np.sqrt(3 / 5),
    "skewed": lambda rng, size: (rng.standard_gamma(2, size) - 2) / np.sqrt(2),
    "uniform": lambda rng, size: rng.uniform(-np.sqrt(3), np.sqrt(3), size),
}
"""Each has mean 0 and variance 1."""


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
        variance = self.sd_ratio**2 * (piece.c * scenario.var_unit + scenario.var_error)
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
    """A stack of simulated studies, with their readings if those were needed."""

    stats: Stats
    readings: Array | None
    history: list[Evidence]

    def take(self, rows: slice) -> "Studies":
        readings = None if self.readings is None else self.readings[rows]
        return Studies(self.stats[rows], readings, [piece[rows] for piece in self.history])

    def problem(self, index: int, engine: Engine) -> Problem:
        stats, study = self.stats[index], Study(self.stats[index])
        if self.readings is not None:
            unit = np.repeat(np.arange(stats.units), np.repeat(stats.sizes, stats.counts))
            study = assemble(self.readings[index], unit, [str(i + 1) for i in range(stats.units)])
        return pose(study, Limits(), [piece[index] for piece in self.history], engine)


@dataclass(frozen=True)
class Population:
    """How studies come about. See `simulate`, whose arguments these are."""

    effects: Distribution = defaults.SHAPE
    errors: Distribution = defaults.SHAPE
    outliers: tuple[float, float] | None = None
    resolution: float | None = None
    history: Sequence[SimulatedHistory | Evidence] = ()
    keep_readings: bool = False

    def __post_init__(self) -> None:
        for name in ("effects", "errors"):
            if not callable(getattr(self, name)):
                choice(f"The shape of {name}", getattr(self, name), SHAPES)
        if self.outliers is not None:
            if np.shape(self.outliers) != (2,):
                raise InputError(
                    "outliers must be (share of readings, size in σ_ε), such as (0.02, 8)."
                )
            number("The share of outliers", self.outliers[0], at_least=0, at_most=1)
            number("The size of outliers", self.outliers[1], above=0)
        if self.resolution is not None:
            number("resolution", self.resolution, above=0)

    @property
    def needs_readings(self) -> bool:
        normal = (
            self.effects == self.errors == "normal" and not self.outliers and not self.resolution
        )
        return self.keep_readings or not normal

    def block(self, scenario: Scenario) -> int:
        """How many studies come from one seed."""
        fitting = max(1, 2_000_000 // scenario.plan.readings) if self.needs_readings else 20_000
        return min(fitting, 20_000)

    def draw(self, scenario: Scenario, seed: np.random.SeedSequence, size: int) -> Studies:
        """The true mean is 0."""
        rng, other = map(np.random.default_rng, seed.spawn(2))
        history = [
            p if isinstance(p, Evidence) else p.draw(scenario, other, size) for p in self.history
        ]
        counts, sizes = np.array(scenario.plan.groups).T
        if not self.needs_readings:
            variance = scenario.var_unit + scenario.var_error / sizes
            means = np.sqrt(variance / counts) * rng.standard_normal((size, sizes.size))
            gammas = np.stack([rng.standard_gamma((k - 1) / 2, size) for k in counts], axis=-1)
            squares = 2 * variance * gammas
            within = scenario.var_error * rng.chisquare(counts @ (sizes - 1), size)
            return Studies(
                Stats(sizes, counts, means, squares, within, np.zeros(size)), None, history
            )

        each = np.repeat(sizes, counts)
        errors = _sample(self.errors, rng, (size, each.sum()))
        if self.outliers:
            share, far = self.outliers
            wild = rng.random(errors.shape) < share
            errors = errors + far * wild * rng.choice([-1, 1], errors.shape)
        effects = np.sqrt(scenario.var_unit) * _sample(self.effects, rng, (size, each.size))
        y = np.repeat(effects, each, axis=-1) + np.sqrt(scenario.var_error) * errors
        if self.resolution:
            phase = rng.random((size, 1))  # where the mean falls between two steps
            y = self.resolution * (np.rint(y / self.resolution + phase) - phase)
        starts = each.cumsum() - each
        deviations = y - np.repeat(y[:, starts], each, axis=-1)
        shift = np.add.reduceat(deviations, starts, axis=-1) / each
        within = ((deviations - np.repeat(shift, each, axis=-1)) ** 2).sum(axis=-1)
        return Studies(Stats.from_unit_means(each, y[:, starts] + shift, within), y, history)


def _sample(shape: Distribution, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
    values = as_numbers("Draws", (shape if callable(shape) else SHAPES[shape])(rng, size))
    if values.shape != size or not np.isfinite(values).all():
        raise InputError(
            "A distribution must be a function (rng, size) that returns finite numbers of that "
            "shape."
        )
    return values
