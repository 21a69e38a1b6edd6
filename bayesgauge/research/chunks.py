"""One seeded piece of a simulation: from simulated studies to sums that add up across pieces."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.classical.estimators import ml
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.study import stack_of
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array, usual_float_errors
from bayesgauge.research import tallies
from bayesgauge.research.contenders import BAYESIAN, Contenders, Values
from bayesgauge.research.drawing import drawer_of
from bayesgauge.research.population import Population, Studies
from bayesgauge.research.scenarios import Scenario, ScenarioGrid
from bayesgauge.research.tallies import Attempt, Sums

_SLOW_METHODS = {"gpq", "profile", "joint-reml", "joint-profile", *BAYESIAN}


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
        length = self._chunk_length()
        for scenario in self.grid:
            block = self.population.block(scenario.plan)
            for first in range(0, self.replications, block):
                last = min(first + block, self.replications)
                for start in range(first, last, length):
                    yield Chunk(scenario, start, min(start + length, last))

    def _chunk_length(self) -> int:
        """So many studies take a few seconds at most. Checkpoints hang on these numbers."""
        names = {*self.contenders.estimators, *self.contenders.methods}
        if self.engine.samples and names & set(BAYESIAN):
            return 10
        history_or_prior = "joint-reml" in names or not self.engine.prior.follows_table
        if history_or_prior and drawer_of(self.grid.plans[0]).fits_one_by_one:
            return 100
        return 1000 if names & _SLOW_METHODS else 20_000

    @usual_float_errors
    def run(self, chunk: Chunk) -> Sums:
        """The seed comes from the scenario's values, so its studies are the same in any grid."""
        scenario, start, stop = chunk
        seed = self.engine.settings.random_seed or 0
        key = int.from_bytes(hashlib.sha256(scenario.key.encode()).digest()[:8], "little")
        full_block = self.population.block(scenario.plan)
        block, first = divmod(start, full_block)
        stacks = self.population.draw(
            scenario,
            np.random.SeedSequence([seed, key, block]),
            size=min(full_block, self.replications - block * full_block),
            rows=slice(first, first + stop - start),
        )
        by_stack = [
            self._sums(scenario, studies, first_seed=seed + key + start + i)
            for i, studies in enumerate(stacks)
        ]
        return {name: np.sum([sums[name] for sums in by_stack], axis=0) for name in by_stack[0]}

    def _sums(self, scenario: Scenario, studies: Studies, first_seed: int) -> Sums:
        anova, contenders, parameters = studies.anova, self.contenders, self.contenders.parameters
        posteriors = {
            name: self._posterior(
                studies if name == "bayes" else studies._replace(history=[]), first_seed
            )
            for name in {*contenders.estimators, *contenders.methods}.intersection(BAYESIAN)
        }

        def attempts(names: Iterable[str], apply: Callable[..., Values]) -> dict[str, Attempt]:
            return {
                name: posteriors.get(name) or _attempt(partial(apply, name), anova, studies.history)
                for name in names
            }

        points = attempts(contenders.estimators, contenders.estimate)
        bounds = attempts(contenders.methods, contenders.bound)
        tests = self.grid.tests
        sums = {
            "points": tallies.point_sums(studies, parameters, points),
            "bounds": tallies.bound_sums(studies, parameters, bounds, self._conditions_met(anova)),
            "tests": tallies.rejection_counts(
                tests, scenario, anova, self.engine.settings, self.alpha
            ),
        }
        if self.grid.design.reproducibility:  # with no test of ρ, these show how often it passes
            sums["estimates passing"] = tallies.passing_counts(parameters, points, tallies.ESTIMATE)
            sums["intervals passing"] = tallies.passing_counts(parameters, bounds, tallies.UPPER)
            sums["intervals not failing"] = tallies.passing_counts(
                parameters, bounds, tallies.LOWER
            )
        return sums

    def _conditions_met(self, anova: Anova) -> dict[str, Array]:
        """For each method that has a condition, the studies that meet it."""
        if not self.contenders.condition:
            return {}
        var_unit = _attempt(lambda some, _: ml(some), anova, []).values.get(
            "var_unit", np.zeros(())
        )
        return {name: var_unit > least for name, least in self.contenders.condition.items()}

    def _posterior(self, studies: Studies, first_seed: int) -> Attempt:
        if not self.engine.samples:
            integrate = partial(self.contenders.integrate, self.engine.prior)
            return _attempt(integrate, studies.anova, studies.history)

        (count,), failed = studies.anova.shape, 0
        values = {name: np.full((3, count), np.nan) for name in self.contenders.parameters}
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
            for name, summary in self.contenders.summarise(fit.posterior).items():
                values[name][:, i] = summary[:, 0]
        return Attempt(values, failed)


def _attempt(
    method: Callable[[Anova, Sequence[Evidence]], Values], anova: Anova, history: Sequence[Evidence]
) -> Attempt:
    """The method's values, with NaN for each study on which it fails.

    A study whose repeats all tie fails. If the method raises, the stack is halved to find where.
    """
    (count,), varying = anova.shape, anova.ss["error"] > 0
    if varying.all():
        try:
            return Attempt(method(anova, history), 0)
        except InputError:
            if count == 1:
                return Attempt({}, 1)
        parts = np.array_split(np.arange(count), 2)
    else:
        parts = [np.flatnonzero(varying)] if varying.any() else []
    joined: Values = {}
    failed = int(np.count_nonzero(~varying))
    for rows in parts:
        attempt = _attempt(method, anova[rows], [piece[rows] for piece in history])
        failed += attempt.failed
        for name, values in attempt.values.items():
            joined.setdefault(name, np.full((*values.shape[:-1], count), np.nan))[..., rows] = (
                values
            )
    return Attempt(joined, failed)
