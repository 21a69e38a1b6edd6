"""One seeded piece of a simulation: from simulated studies to sums that add up across pieces."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from bayesgauge.analysis import engine as fitting
from bayesgauge.analysis.settings import Settings
from bayesgauge.classical.estimators import ml
from bayesgauge.classical.significance import rho_pivot
from bayesgauge.core.errors import InputError
from bayesgauge.core.history import Evidence
from bayesgauge.core.numerics import Array, chi2_quantile, f_quantile
from bayesgauge.core.stats import Stats
from bayesgauge.core.study import Study, assemble
from bayesgauge.research.contenders import BAYESIAN, Contenders, Values
from bayesgauge.research.population import Population
from bayesgauge.research.scenarios import Scenario

Sums = dict[str, Array]
Outcome = tuple[Values, int]
"""A method's values, and the number of studies on which it failed."""
_SLOW = {"gpq", "profile", "joint-reml", "joint-profile", *BAYESIAN}


@dataclass(frozen=True)
class Task:
    """All that a worker needs. `options` are the arguments of `Settings`."""

    population: Population
    contenders: Contenders
    options: dict[str, Any]
    alpha: float
    replications: int

    @cached_property
    def settings(self) -> Settings:
        return Settings(**self.options)

    @property
    def length(self) -> int:
        """The most studies in one chunk: a few seconds of work at most."""
        names = {*self.contenders.estimators, *self.contenders.methods}
        if self.options["engine"] == "pymc" and names & set(BAYESIAN):
            return 10
        return 1000 if names & _SLOW else 20_000

    def run(self, scenario: Scenario, start: int, stop: int) -> Sums:
        """The sums over replications `start` to `stop`, which lie in one block of one seed.

        The seed comes from the scenario's values, so its studies are the same in any grid.
        """
        size = self.population.block(scenario)
        block, first = divmod(start, size)
        key = int.from_bytes(hashlib.sha256(repr(scenario).encode()).digest()[:8], "little")
        seed = np.random.SeedSequence([self.options["random_seed"], key, block])
        stats, readings, history = self.population.draw(
            scenario, seed, min(size, self.replications - block * size)
        )
        rows = slice(first, first + stop - start)
        stats, history = stats[rows], [piece[rows] for piece in history]
        posteriors = {}
        for name in BAYESIAN:
            if name in self.contenders.estimators or name in self.contenders.methods:
                used = history if name == "bayes" else []
                if self.options["engine"] == "pymc":
                    kept = None if readings is None else readings[rows]
                    posteriors[name] = self._sample(stats, kept, used, key + start)
                else:
                    posteriors[name] = _attempt(self._integrate, stats, used)

        def outcomes(names: Iterable[str], apply: Callable[..., Values]) -> dict[str, Outcome]:
            return {
                n: posteriors.get(n) or _attempt(partial(apply, n), stats, history) for n in names
            }

        return {
            "points": self._point_sums(
                scenario, stats, outcomes(self.contenders.estimators, self.contenders.estimate)
            ),
            "bounds": self._bound_sums(
                scenario, stats, outcomes(self.contenders.methods, self.contenders.bound)
            ),
            "tests": self._rejections(scenario, stats),
        }

    def _integrate(self, stats: Stats, history: Sequence[Evidence]) -> Values:
        return self.contenders.integrate(stats, self.settings.prior, history)

    def _sample(
        self, stats: Stats, readings: Array | None, history: Sequence[Evidence], key: int
    ) -> Outcome:
        found = {name: np.full((3, *stats.shape), np.nan) for name in self.contenders.parameters}
        step, failed = self.population.resolution, 0
        for i in range(stats.shape[0]):
            study = one_study(stats[i], None if readings is None else readings[i])
            settings = self.settings.reseeded(self.options["random_seed"] + key + i)
            try:
                settings.require_information(study)
                prior = fitting.usable_prior(study, settings.prior, step)[0]
                fit = fitting.fit(
                    study, study.stats[None], prior, [p[i] for p in history], settings, step
                )
            except InputError:
                failed += 1
                continue
            failed += bool(fit.doubts)
            for name, values in (
                () if fit.doubts else self.contenders.summarise(fit.posterior).items()
            ):
                found[name][:, i] = values[:, 0]
        return found, failed

    def _point_sums(self, scenario: Scenario, stats: Stats, outcomes: dict[str, Outcome]) -> Array:
        """Per parameter and estimator: tried, failed, defined, then Σerror¹ to Σerror⁴."""
        names, truth = self.contenders.parameters, scenario.truth
        sums = np.zeros((7, len(names), len(outcomes)))
        for j, (values, failed) in enumerate(outcomes.values()):
            sums[1, :, j] = failed
            for parameter, x in values.items():
                error = np.atleast_2d(x)[0] - truth[parameter]
                error = error[~np.isnan(error)]
                with np.errstate(over="ignore", invalid="ignore"):
                    square = error * error
                    powers = [
                        error.sum(),
                        square.sum(),
                        (square * error).sum(),
                        (square * square).sum(),
                    ]
                sums[:, names.index(parameter), j] = [*stats.shape, failed, error.size, *powers]
        return sums

    def _bound_sums(self, scenario: Scenario, stats: Stats, outcomes: dict[str, Outcome]) -> Array:
        """Per parameter and method: tried, failed, defined, too high, too low, Σwidth, Σwidth²."""
        names, truth = self.contenders.parameters, scenario.truth
        sums = np.zeros((7, len(names), len(outcomes)))
        for j, (name, (values, failed)) in enumerate(outcomes.items()):
            sums[1, :, j] = failed
            counted = np.ones((), dtype=bool)
            if name in self.contenders.condition:
                estimate = _attempt(lambda part, _: ml(part), stats, [])[0].get(
                    "var_unit", np.zeros(())
                )
                counted = estimate > self.contenders.condition[name]
            for parameter, x in values.items():
                low, high = x[-2:]
                with np.errstate(over="ignore", invalid="ignore"):
                    kept = counted & ~np.isnan(low) & ~np.isnan(high)
                    width = np.where(np.isinf(high), np.inf, high - low)[kept]
                    misses = [
                        np.count_nonzero(kept & miss)
                        for miss in (low > truth[parameter], high < truth[parameter])
                    ]
                    row = [
                        *stats.shape,
                        failed,
                        width.size,
                        *misses,
                        width.sum(),
                        (width * width).sum(),
                    ]
                sums[:, names.index(parameter), j] = row
        return sums

    def _rejections(self, scenario: Scenario, stats: Stats) -> Array:
        """For each test, how often it rejects a null set at the truth, and the null asked for."""
        level, truth = 1 - self.alpha, scenario.truth
        critical = f_quantile(level, stats.df_unit, stats.df_error)
        with np.errstate(divide="ignore", invalid="ignore"):
            at_zero, at_truth, at_null = (
                np.count_nonzero(rho_pivot(stats, rho) > critical)
                for rho in (0.0, truth["rho"], self.settings.rho0)
            )
        spread = [
            np.count_nonzero(stats.ss_error > chi2_quantile(level, stats.df_error) * sd**2)
            if sd
            else np.nan
            for sd in (truth["sd_error"], self.settings.max_sd_error)
        ]
        return np.array(
            [
                [np.nan if scenario.var_unit else at_zero, spread[0], at_truth],
                [at_zero, spread[1], at_null],
            ]
        )


def one_study(stats: Stats, readings: Array | None) -> Study:
    if readings is None:
        return Study(stats)
    unit = np.repeat(np.arange(stats.units), np.repeat(stats.sizes, stats.counts))
    return assemble(readings, unit, [str(i + 1) for i in range(stats.units)])


def _attempt(
    method: Callable[[Stats, Sequence[Evidence]], Values], stats: Stats, history: Sequence[Evidence]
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
