"""`simulate`: how methods behave in any kind of study, by Monte Carlo."""

import hashlib
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesgauge.analysis.fitting.engine import Engine, usual_engine
from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.models import Model, ModelLike
from bayesgauge.bayes.priors import Prior
from bayesgauge.classical.methods import UserMethod
from bayesgauge.core import defaults
from bayesgauge.core.data.history import Baseline, Datasheet, Evidence, History, Previous
from bayesgauge.core.errors import InputError, integer, number
from bayesgauge.core.files import PathLike
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.core.versions import versions
from bayesgauge.report.progress import note, progress
from bayesgauge.report.research import failure_counts
from bayesgauge.research.chunks import Sums, Task
from bayesgauge.research.contenders import Choices, Contenders
from bayesgauge.research.evaluation import described
from bayesgauge.research.identity import identity
from bayesgauge.research.measures import measures
from bayesgauge.research.noise import Distribution, Noise
from bayesgauge.research.population import Population, SimulatedHistory
from bayesgauge.research.runner import Runner
from bayesgauge.research.scenarios import Plans, Scenario, ScenarioGrid
from bayesgauge.storage.checkpoint import Checkpoint
from bayesgauge.storage.records import strict


@usual_float_errors
def simulate(
    plans: Plans,
    var_unit: ArrayLike,
    var_error: ArrayLike = defaults.VAR_ERROR,
    *,
    var_operator: ArrayLike = 0.0,
    var_interaction: ArrayLike = 0.0,
    design: str = "auto",
    missing: float = 0.0,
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
    history: Sequence[History | SimulatedHistory] = (),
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
        plans: As in `evaluate`, and unbalanced ones such as "8x3+2x1". With operators,
            "10x3x2" is units by operators by trials; your own methods then get a `MeanSquares`.
        var_operator, var_interaction: One true value or several, for plans with operators.
        design: "nested" gives each operator that many other units. By default they are crossed.
        missing: With operators, the share of the readings that is lost at random.
        replications: Studies for each scenario.
        effects, errors: "normal", "heavy-tailed" (t with 5 degrees of freedom), "skewed" (gamma
            with shape 2), "uniform", or a function (rng, size) with mean 0 and variance 1.
        outliers: (share, size): that share of the readings is moved by ± size · σ_ε. The truth
            remains the variance without them.
        resolution: Round the readings to this step.
        history: `SimulatedBaseline` and `SimulatedPrevious`, which are drawn anew for each study,
            or fixed history as in `compare`.
        prior, model, engine, draws: Those of "bayes". The engine is "exact" for the design's
            own model, and otherwise "pymc".
        executor: Any `concurrent.futures` executor to run on.
        workers: Or so many local processes.
        scheduler: Or the address of a Dask scheduler.
        checkpoint: A folder in which finished work is kept, so that a killed run resumes.

    Returns:
        What `evaluate` does, with the Monte Carlo error of each measure as `bias_mcse` and so
        on. `failed` and `estimate_failed` count the fits that raised an error, did not converge,
        or had no varying repeats; those count as undefined too. With operators, for each %R&R:
        `estimate_passes`, how often the estimate is at most 30; and `passes` and `fails`, how
        often the whole interval is, or is above 30.
    """
    grid = ScenarioGrid(plans, var_unit, var_error, var_operator, var_interaction, design)
    operators = grid.design.has_operators
    if missing and not operators:
        raise InputError("missing is for plans with operators. Write one-way gaps as 8x3+2x1.")
    if min_rho is not None and operators:
        raise InputError("min_rho is for one-way plans, which have a test of ρ. Leave it out.")
    asked = Settings(
        engine=engine or usual_engine(model),
        draws=draws,
        ci_prob=ci_prob,
        random_seed=integer("The seed", random_seed, at_least=0),
        min_rho=min_rho,
        max_sd_error=max_sd_error,
        resolution=resolution,
    )
    chosen = Engine.choose(asked, grid.design.name if model is defaults.MODEL else model, prior)
    chosen.model.check_design(grid.design.name)
    settings, evidence = chosen.settings, _evidence(history)
    if settings.engine == "none":
        raise InputError("To leave out the posterior, leave bayes out of estimators and methods.")
    contenders = Contenders.choose(
        parameters=parameters,
        estimators=estimators,
        methods=methods,
        condition=condition,
        ci_prob=settings.ci_prob,
        with_history=bool(evidence),
        design=grid.design,
    )
    keep = chosen.model.needs_readings or "average-range" in contenders.estimators
    noise = Noise(effects, errors, outliers, resolution, missing)
    population = Population(noise, evidence, keep or (operators and chosen.samples))
    alpha = number("alpha", alpha, above=0, below=1)
    count = integer("replications", replications, at_least=2)
    task = Task(grid, population, contenders, chosen, alpha=alpha, replications=count)
    runner = Runner(executor, workers, scheduler)
    methods_used = [*contenders.estimators.values(), *contenders.methods.values()]
    own = [method.function for method in methods_used if isinstance(method, UserMethod)]
    own += [function for function in (effects, errors, model) if callable(function)]
    captured = identity(*own) if own and checkpoint is not None else None  # before they first run
    try:
        trial = _rehearse(task)
    except InputError:
        if not operators or population.keep_readings:
            raise
        # A user's method may need the readings, which balanced normal studies go without.
        task = replace(task, population=replace(population, keep_readings=True))
        trial = _rehearse(task)
    record = described(settings, chosen.prior, contenders, alpha) | {
        "replications": count,
        "random_seed": settings.random_seed,
        "effects": getattr(effects, "__name__", effects),
        "errors": getattr(errors, "__name__", errors),
        "outliers": outliers,
        "resolution": resolution,
        "history": [{"type": type(piece).__name__, **asdict(piece)} for piece in evidence],
        "model": settings.model,
        "engine": settings.engine,
        "draws": draws,
    }
    record |= {"design": grid.design.name, "missing": missing} if operators else {}
    store = None
    if checkpoint is not None:
        code = {"functions": trial, "model source": _source(chosen.model), "versions": versions()}
        scenarios = {"scenarios": [scenario.key for scenario in grid]}
        if captured:
            code["the functions' code and values"] = captured
        if any(piece.doubt for piece in evidence):
            code["the formula for doubt"] = "constant"  # sums under another must not be mixed in
        store = Checkpoint(checkpoint, strict({**record, **contenders.coords, **scenarios, **code}))

    totals: dict[Scenario, Sums] = {}
    with progress("Simulating", len(grid) * count, progressbar) as advance:
        for (scenario, start, stop), sums in runner.map(task, store):
            with np.errstate(over="ignore", invalid="ignore"):
                totals[scenario] = {
                    k: x + totals.get(scenario, {}).get(k, 0) for k, x in sums.items()
                }
            advance(stop - start)
    results = grid.dataset(
        "simulate", [measures(totals[s], count) for s in grid], contenders.coords, record
    )
    totalled = results[["estimate_failed", "failed"]].sum(["plan", *grid.variances])
    if listed := failure_counts(*(counts.to_series().to_dict() for counts in totalled.values())):
        note(f"Failed fits, of {len(grid) * count:,} each, which the measures leave out: {listed}.")
    return results


def _evidence(history: object) -> list[Evidence | SimulatedHistory]:
    found: list[Evidence | SimulatedHistory] = []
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


def _rehearse(task: Task) -> str:
    """Try the user's functions on a few studies, so that one that never works is an error now.

    The result is a hash of what they gave, by which a checkpoint notices that one has changed.
    """
    stacks = task.population.draw(next(iter(task.grid)), np.random.SeedSequence(0), 16)
    studies, contenders, engine = stacks[0], task.contenders, task.engine
    each = [x.stats[i : i + 1] for x in stacks for i in range(x.stats.shape[0])]
    seen: list[object] = [studies.stats.ss_error, studies.stats.ss_unit]
    for functions, extra in (
        (contenders.estimators, ()),
        (contenders.methods, (contenders.ci_prob,)),
    ):
        for function in (f for f in functions.values() if isinstance(f, UserMethod)):
            problems = []
            for stats in each:
                try:
                    with np.errstate(all="ignore"):
                        seen += function(stats, *extra).values()
                except InputError as error:
                    problems.append(error)
            if len(problems) == 16:
                raise problems[0]
    if engine.samples and engine.model.takes("resolution") and not task.population.noise.resolution:
        raise InputError(
            f"The {engine.model.name} model needs rounded readings. Give a resolution."
        )
    if task.grid.design.has_operators and engine.samples:
        studies.problem(0, engine)  # which refuses a prior or history that the model would ignore
    if not engine.model.built_in:
        engine.build(studies.problem(0, engine))
    return hashlib.sha256(b"".join(np.asarray(x, dtype=float).tobytes() for x in seen)).hexdigest()


def _source(model: Model) -> str:
    if model.source is None or callable(model.source):
        return ""
    return hashlib.sha256(Path(model.source).expanduser().read_bytes()).hexdigest()
