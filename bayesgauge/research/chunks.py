"""One seeded piece of a simulation: from simulated studies to sums that add up across pieces."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.bayes.priors import Prior
from bayesgauge.classical.estimators import ml
from bayesgauge.classical.operators.estimators import ml as ml_with_operators
from bayesgauge.classical.significance import f_test, rho_pivot
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.data.study import stack_of
from bayesgauge.core.design.squares import MeanSquares, Stack, table_of
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array, usual_float_errors
from bayesgauge.core.numerics.distributions import chi2_quantile, f_quantile
from bayesgauge.core.rules import RULES
from bayesgauge.research.contenders import BAYESIAN, Contenders, Values
from bayesgauge.research.population import Population, Studies
from bayesgauge.research.scenarios import Scenario, ScenarioGrid

Sums = dict[str, Array]
Outcome = tuple[Values, int]
"""A method's values, and the number of studies on which it failed."""
_SLOW = {"gpq", "profile", "joint-reml", "joint-profile", *BAYESIAN}


class Chunk(NamedTuple):
    """Replications `start` to `stop` of a scenario. They lie in one block, which has one seed."""

    scenario: Scenario
    start: int
    stop: int


@dataclass(frozen=True)
class Task:
    """All that a worker needs."""

    grid: ScenarioGrid
    population: Population
    contenders: Contenders
    engine: Engine
    alpha: float
    replications: int

    def chunks(self) -> Iterator[Chunk]:
        """Pieces of a few seconds' work at most."""
        names = {*self.contenders.estimators, *self.contenders.methods}
        length = 1000 if names & _SLOW else 20_000
        if self.grid.design.has_operators and (
            "joint-reml" in names or self.engine.prior != Prior()
        ):
            length = 100
        if self.engine.samples and names & set(BAYESIAN):
            length = 10
        for scenario in self.grid:
            block = self.population.block(scenario.plan)
            for first in range(0, self.replications, block):
                last = min(first + block, self.replications)
                for start in range(first, last, length):
                    yield Chunk(scenario, start, min(start + length, last))

    @usual_float_errors
    def run(self, chunk: Chunk) -> Sums:
        """The seed comes from the scenario's values, so its studies are the same in any grid."""
        scenario, start, stop = chunk
        size, seed = self.population.block(scenario.plan), self.engine.settings.random_seed or 0
        block, first = divmod(start, size)
        key = int.from_bytes(hashlib.sha256(scenario.key.encode()).digest()[:8], "little")
        count, rows = (
            min(size, self.replications - block * size),
            slice(first, first + stop - start),
        )
        stacks = self.population.draw(
            scenario, np.random.SeedSequence([seed, key, block]), count, rows
        )
        sums = [self._sums(scenario, x, seed + key + start + i) for i, x in enumerate(stacks)]
        return {name: np.sum([each[name] for each in sums], axis=0) for name in sums[0]}

    def _sums(self, scenario: Scenario, studies: Studies, seed: int) -> Sums:
        stats, history, contenders = studies.stats, studies.history, self.contenders
        posteriors = {}
        for name in {*contenders.estimators, *contenders.methods}.intersection(BAYESIAN):
            used = history if name == "bayes" else []
            if self.engine.samples:
                posteriors[name] = self._sample(studies._replace(history=used), seed)
            else:
                posteriors[name] = _attempt(
                    partial(contenders.integrate, self.engine.prior), stats, used
                )

        def outcomes(names: Iterable[str], apply: Callable[..., Values]) -> dict[str, Outcome]:
            return {
                n: posteriors.get(n) or _attempt(partial(apply, n), stats, history) for n in names
            }

        points = outcomes(contenders.estimators, contenders.estimate)
        bounds = outcomes(contenders.methods, contenders.bound)
        sums = {
            "points": self._point_sums(studies, points),
            "bounds": self._bound_sums(studies, bounds),
        }
        if isinstance(stats, Stats):
            return sums | {"tests": self._rejections(scenario, stats)}
        return sums | {
            "tests": self._f_rejections(scenario, stats),
            "estimates passing": self._passing(points, end=0),
            "intervals passing": self._passing(bounds, end=-1),
            "intervals not failing": self._passing(bounds, end=-2),
        }

    def _sample(self, studies: Studies, first_seed: int) -> Outcome:
        (count,), failed = studies.stats.shape, 0
        found = {name: np.full((3, count), np.nan) for name in self.contenders.parameters}
        for i in range(count):
            settings = replace(self.engine.settings, random_seed=first_seed + i)
            engine = replace(self.engine, settings=settings)
            try:
                problem = studies.problem(i, engine)
                fit = engine.fit(problem, stack_of([problem.study])).of_study(0)
            except InputError:
                fit = None
            if fit is None or fit.withheld:
                failed += 1
                continue
            for name, values in self.contenders.summarise(fit.posterior).items():
                found[name][:, i] = values[:, 0]
        return found, failed

    def _point_sums(self, studies: Studies, outcomes: dict[str, Outcome]) -> Array:
        """Per parameter and estimator: tried, failed, defined, then Σerror¹ to Σerror⁴."""
        names, stats, truth = self.contenders.parameters, studies.stats, studies.truth
        sums = np.zeros((7, len(names), len(outcomes)))
        for j, (values, failed) in enumerate(outcomes.values()):
            sums[1, :, j] = failed
            for parameter, x in values.items():
                error = np.atleast_2d(x)[0] - truth[parameter]
                error = error[~np.isnan(error)]
                with np.errstate(over="ignore", invalid="ignore"):
                    square = error * error
                    powers = [x.sum() for x in (error, square, square * error, square * square)]
                sums[:, names.index(parameter), j] = [*stats.shape, failed, error.size, *powers]
        return sums

    def _bound_sums(self, studies: Studies, outcomes: dict[str, Outcome]) -> Array:
        """Per parameter and method: tried, failed, defined, too high, too low, Σwidth, Σwidth²."""
        names, stats, truth = self.contenders.parameters, studies.stats, studies.truth
        sums = np.zeros((7, len(names), len(outcomes)))
        for j, (name, (values, failed)) in enumerate(outcomes.items()):
            sums[1, :, j] = failed
            counted = np.ones((), dtype=bool)
            if name in self.contenders.condition:
                fits, _ = _attempt(
                    lambda part, _: (
                        ml(part) if isinstance(part, Stats) else ml_with_operators(part)
                    ),
                    stats,
                    [],
                )
                counted = fits.get("var_unit", np.zeros(())) > self.contenders.condition[name]
            for parameter, x in values.items():
                (low, high), true = x[-2:], truth[parameter]
                with np.errstate(over="ignore", invalid="ignore"):
                    kept = counted & ~np.isnan(low) & ~np.isnan(high)
                    width = np.where(np.isinf(high), np.inf, high - low)[kept]
                    misses = [np.count_nonzero(kept & miss) for miss in (low > true, high < true)]
                    row = [width.size, *misses, width.sum(), (width * width).sum()]
                sums[:, names.index(parameter), j] = [*stats.shape, failed, *row]
        return sums

    def _rejections(self, scenario: Scenario, stats: Stats) -> Array:
        """For each test, how often it rejects a null set at the truth, and the null asked for."""
        level, truth = 1 - self.alpha, scenario.truth
        critical = f_quantile(level, stats.df_unit, stats.df_error)
        with np.errstate(divide="ignore", invalid="ignore"):
            at_zero, at_truth, at_null = (
                np.count_nonzero(rho_pivot(stats, rho) > critical)
                for rho in (0.0, truth["rho"], self.engine.settings.rho0)
            )
        spread = self._spread_rejections(scenario, stats)
        sizes = [np.nan if scenario.var_unit else at_zero, spread[0], at_truth]
        return np.array([sizes, [at_zero, spread[1], at_null]])

    def _f_rejections(self, scenario: Scenario, squares: MeanSquares) -> Array:
        """The same with operators. An F test has a size only where its variance is truly 0."""
        table = table_of(squares)
        columns: list[list[float]] = []
        for source in ("unit", "operator", "interaction"):
            known = source in table
            hits = float(np.sum(f_test(table, source).p_value < self.alpha)) if known else np.nan
            columns.append([np.nan if getattr(scenario, f"var_{source}") else hits, hits])
        columns.insert(1, self._spread_rejections(scenario, squares))
        return np.transpose(columns)

    def _spread_rejections(self, scenario: Scenario, stats: Stack) -> list[float]:
        critical = chi2_quantile(1 - self.alpha, stats.df_error)
        sds = (scenario.truth["sd_error"], self.engine.settings.max_sd_error)
        return [
            int(np.count_nonzero(stats.ss_error > critical * sd**2)) if sd else np.nan for sd in sds
        ]

    def _passing(self, outcomes: dict[str, Outcome], end: int) -> Array:
        """Per %R&R and method: how often an estimate or a limit is defined, and at most 30."""
        names = self.contenders.parameters
        counts = np.zeros((2, len(names), len(outcomes)))
        for j, (values, _) in enumerate(outcomes.values()):
            for name in {"pct_rr", "pct_rr_fixed"}.intersection(values):
                x = np.atleast_2d(values[name])[end]
                counts[:, names.index(name), j] = np.sum(
                    [~np.isnan(x), x <= RULES["pct_rr"].cuts[1]], 1
                )
        return counts


def _attempt(
    method: Callable[[Stack, Sequence[Evidence]], Values], stats: Stack, history: Sequence[Evidence]
) -> Outcome:
    """The values, with NaN for each study on which the method fails, and how many those are.

    A study whose repeats all tie fails. If the method raises, the stack is halved to find where.
    """
    size = stats.shape[0]
    varying = stats.ss_error > 0
    if varying.all():
        try:
            return method(stats, history), 0
        except InputError:
            if size == 1:
                return {}, 1
        parts = np.array_split(np.arange(size), 2)
    else:
        parts = [np.flatnonzero(varying)] if varying.any() else []
    joined: Values = {}
    failed = int((~varying).sum())
    for rows in parts:
        values, more = _attempt(method, stats[rows], [piece[rows] for piece in history])
        failed += more
        for name, x in values.items():
            joined.setdefault(name, np.full((*x.shape[:-1], size), np.nan))[..., rows] = x
    return joined, failed
