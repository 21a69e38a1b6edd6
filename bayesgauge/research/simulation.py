"""`simulate`: how methods behave in any kind of study, by Monte Carlo."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.models import ModelLike
from bayesgauge.bayes.priors import Prior
from bayesgauge.classical.methods import UserMethod
from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError, integer, number
from bayesgauge.core.files import PathLike
from bayesgauge.core.history import Baseline, Datasheet, Evidence, Previous
from bayesgauge.core.numerics import Array
from bayesgauge.report.progress import note, progress
from bayesgauge.research.chunks import Sums, Task, one_study
from bayesgauge.research.contenders import Choices, Contenders
from bayesgauge.research.evaluation import (
    ESTIMATOR_MEASURES,
    INTERVAL_MEASURES,
    described,
    labelled,
)
from bayesgauge.research.population import Distribution, Population, SimulatedHistory
from bayesgauge.research.runner import Checkpoint, Runner
from bayesgauge.research.scenarios import Scenario, ScenarioGrid
from bayesgauge.storage.records import strict, versions


def simulate(
    plans: Any,
    var_unit: Any,
    var_error: Any = defaults.VAR_ERROR,
    *,
    replications: int = defaults.REPLICATIONS,
    random_seed: int = defaults.SEED,
    ci_prob: float = defaults.CI_PROB,
    parameters: Sequence[str] | None = None,
    estimators: Choices = None,
    methods: Choices = None,
    condition: Mapping[str, float] | None = None,
    effects: Distribution = defaults.SHAPE,
    errors: Distribution = defaults.SHAPE,
    outliers: tuple[float, float] | None = None,
    resolution: float | None = None,
    history: Sequence[Any] = (),
    prior: str | Prior = defaults.PRIOR,
    model: ModelLike = defaults.MODEL,
    engine: str | None = None,
    draws: int | None = None,
    alpha: float = defaults.ALPHA,
    min_rho: float | None = None,
    max_sd_error: float | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progressbar: bool | None = None,
) -> xr.Dataset:
    """The measures of `evaluate`, by Monte Carlo. Every method sees the same simulated studies.

    The numbers depend on the seed and the settings, and never on how the work is spread.

    Args:
        plans: As in `evaluate`, and unbalanced ones such as "8x3+2x1".
        replications: Studies for each scenario.
        effects, errors: "normal", "heavy-tailed" (t with 5 degrees of freedom), "skewed" (gamma
            with shape 2), "uniform", or a function (rng, size) with mean 0 and variance 1.
        outliers: (share, size): that share of the readings is moved by ± size · σ_ε. The truth
            remains the variance without them.
        resolution: Round the readings to this step.
        history: `SimulatedBaseline` and `SimulatedPrevious`, which are drawn anew for each study,
            or fixed history as in `compare`.
        prior, model, engine, draws: Those of "bayes". The engine is "exact" for the one-way
            model, and otherwise "pymc".
        executor: Any `concurrent.futures` executor to run on.
        workers: Or so many local processes.
        scheduler: Or the address of a Dask scheduler.
        checkpoint: A folder in which finished work is kept, so that a killed run resumes.

    Returns:
        What `evaluate` does, with the Monte Carlo error of each measure as `bias_mcse` and so
        on. `failed` and `estimate_failed` count the fits that raised an error, did not converge,
        or had no varying repeats; those count as undefined too.
    """
    grid = ScenarioGrid(plans, var_unit, var_error)
    options: dict[str, Any] = {
        "prior": prior,
        "model": model,
        "engine": engine or ("exact" if model == "one-way" else "pymc"),
        "draws": draws,
        "ci_prob": ci_prob,
        "random_seed": integer("The seed", random_seed, at_least=0),
        "min_rho": min_rho,
        "max_sd_error": max_sd_error,
        "progressbar": False,
    }
    settings = Settings(**options)
    if settings.engine == "none":
        raise InputError("To leave out the posterior, leave bayes out of estimators and methods.")
    evidence = _evidence(history)
    population = Population(
        effects, errors, outliers, resolution, evidence, settings.model_name != "one-way"
    )
    contenders = Contenders.choose(
        parameters, estimators, methods, condition, settings.ci_prob, bool(evidence)
    )
    alpha, count = (
        number("alpha", alpha, above=0, below=1),
        integer("replications", replications, at_least=2),
    )
    task = Task(population, contenders, options, alpha, count)
    runner = Runner(executor, workers, scheduler)
    trial = _rehearse(task, settings, next(iter(grid)))
    record = described(settings, contenders, alpha) | {
        "replications": count,
        "random_seed": settings.random_seed,
        "effects": getattr(effects, "__name__", effects),
        "errors": getattr(errors, "__name__", errors),
        "outliers": outliers,
        "resolution": resolution,
        "history": [{"type": type(piece).__name__, **asdict(piece)} for piece in evidence],
        "model": settings.model_name,
        "engine": settings.engine,
        "draws": draws,
    }
    store = None
    if checkpoint is not None:
        scenarios = {
            "scenarios": list(map(repr, grid)),
            "functions": trial,
            "model source": _source(settings),
        }
        store = Checkpoint(
            checkpoint, strict(record | contenders.coords | scenarios | {"versions": versions()})
        )

    totals: dict[Scenario, Sums] = {}
    with progress("Simulating", len(grid) * count, progressbar) as advance:
        for (scenario, start, stop), sums in runner.map(task.run, _chunks(grid, task), store):
            with np.errstate(over="ignore", invalid="ignore"):
                totals[scenario] = {
                    k: x + totals.get(scenario, {}).get(k, 0) for k, x in sums.items()
                }
            advance(stop - start)
    results = grid.dataset(
        "simulate", [_measures(totals[s], count) for s in grid], contenders.coords, record
    )
    failures = {
        str(name): int(n)
        for counts in (results["estimate_failed"], results["failed"])
        for name, n in zip(
            counts[counts.dims[-1]].values, counts.values.sum(axis=(0, 1, 2)), strict=True
        )
        if n
    }
    if failures:
        listed = ", ".join(f"{name} {n:,}" for name, n in failures.items())
        note(f"Failed fits, of {len(grid) * count:,} each, which the measures leave out: {listed}.")
    return results


def _evidence(history: Any) -> list[Any]:
    found: list[Any] = []
    for piece in history if isinstance(history, Sequence) else [history]:
        if isinstance(piece, (Baseline, Previous, Datasheet)):
            found += piece.evidence()
        elif isinstance(piece, (SimulatedHistory, Evidence)):
            found.append(piece)
        else:
            raise InputError(
                "history must be a list of SimulatedBaseline, SimulatedPrevious, Baseline, "
                "Previous and Datasheet objects."
            )
    return found


def _chunks(grid: ScenarioGrid, task: Task) -> Iterator[tuple[Scenario, int, int]]:
    for scenario in grid:
        block = task.population.block(scenario)
        for first in range(0, task.replications, block):
            last = min(first + block, task.replications)
            for start in range(first, last, task.length):
                yield scenario, start, min(start + task.length, last)


def _rehearse(task: Task, settings: Settings, scenario: Scenario) -> str:
    """Try the user's functions on a few studies, so that one that never works is an error now.

    The result is a hash of what they gave, by which a checkpoint notices that one has changed.
    """
    stats, readings, history = task.population.draw(scenario, np.random.SeedSequence(0), 16)
    seen: list[Any] = [stats.ss_error, stats.ss_unit]
    for functions, extra in (
        (task.contenders.estimators, ()),
        (task.contenders.methods, (settings.ci_prob,)),
    ):
        for function in (f for f in functions.values() if isinstance(f, UserMethod)):
            problems = []
            for i in range(16):
                try:
                    with np.errstate(all="ignore"):
                        seen += function(stats[i : i + 1], *extra).values()
                except InputError as error:
                    problems.append(error)
            if len(problems) == 16:
                raise problems[0]
    if settings.spec and not settings.spec.built_in:
        study, first = one_study(stats[0], readings[0]), [piece[0] for piece in history]
        settings.spec.check(study, settings.prior, first)
        settings.spec.build(
            study, prior=settings.prior, history=first, resolution=task.population.resolution
        )
    if settings.spec and settings.spec.takes("resolution") and not task.population.resolution:
        raise InputError(
            f"The {settings.model_name} model needs rounded readings. Give a resolution."
        )
    return hashlib.sha256(b"".join(np.asarray(x, dtype=float).tobytes() for x in seen)).hexdigest()


def _source(settings: Settings) -> str:
    if settings.spec is None or settings.spec.built_in:
        return ""
    if not callable(settings.model):
        return hashlib.sha256(Path(settings.model).expanduser().read_bytes()).hexdigest()
    try:
        return hashlib.sha256(inspect.getsource(settings.model).encode()).hexdigest()
    except (OSError, TypeError):
        return repr(settings.model)


def _measures(sums: Sums, count: int) -> dict[str, Any]:
    def share(hits: Array, total: Array | int) -> tuple[Array, Array]:
        p = hits / total
        return p, np.sqrt(p * (1 - p) / total)

    with np.errstate(all="ignore"):
        tried, point_failed, n, *powers = sums["points"]
        m1, m2, m3, m4 = powers / n
        variance = np.maximum(m2 - m1**2, 0) * n / (n - 1)
        fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
        points = [
            (m1, np.sqrt(variance / n)),
            (np.sqrt(variance), np.sqrt(np.maximum(fourth - variance**2, 0) / (4 * n * variance))),
            (np.sqrt(m2), np.sqrt(np.maximum(m4 - m2**2, 0) / (4 * n * m2))),
            share(np.where((tried > 0) | (point_failed == count), count - n, np.nan), count),
        ]
        tried, failed, n, high, low, total, squares = sums["bounds"]
        bounds = [
            share(n - high - low, n),
            share(high, n),
            share(low, n),
            (total / n, np.sqrt(np.maximum(squares / n - (total / n) ** 2, 0) / (n - 1))),
            share(np.where((tried > 0) | (failed == count), count - n, np.nan), count),
        ]
        rates = share(sums["tests"], count)
    found: dict[str, Any] = {}
    for k, suffix in enumerate(("", "_mcse")):
        for names, dim, pairs in (
            (ESTIMATOR_MEASURES, "estimator", points),
            (INTERVAL_MEASURES, "method", bounds),
        ):
            found |= labelled([name + suffix for name in names], dim, np.array(pairs)[:, k])
        found |= {
            name + suffix: (("test",), x)
            for name, x in zip(("size", "power"), rates[k], strict=True)
        }
    return found | {
        "estimate_failed": (("estimator",), point_failed[0].astype(int)),
        "failed": (("method",), failed[0].astype(int)),
    }
