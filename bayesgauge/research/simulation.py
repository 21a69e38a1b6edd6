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
from bayesgauge.classical.registered import UserMethod
from bayesgauge.core import defaults
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.history import Baseline, Datasheet, History, Previous
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.errors import InputError, integer, number
from bayesgauge.core.files import PathLike
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.core.versions import versions
from bayesgauge.report.progress import note, progress
from bayesgauge.report.research import failure_counts
from bayesgauge.research.chunks import Task
from bayesgauge.research.contenders import Choices, Contenders
from bayesgauge.research.drawing import drawer_of
from bayesgauge.research.evaluation import described
from bayesgauge.research.identity import identity
from bayesgauge.research.measures import measures
from bayesgauge.research.noise import Distribution, Noise
from bayesgauge.research.plans import Plans
from bayesgauge.research.population import Population, SimulatedHistory
from bayesgauge.research.runner import Runner
from bayesgauge.research.scenarios import ScenarioGrid
from bayesgauge.research.tallies import Sums
from bayesgauge.storage.checkpoint import Checkpoint
from bayesgauge.storage.records import strict

_REHEARSED_STUDIES = 16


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
    grid = ScenarioGrid.checked(plans, var_unit, var_error, var_operator, var_interaction, design)
    drawer = drawer_of(grid.plans[0])
    options_of_design = drawer.checked_options(missing, min_rho)
    asked = Settings(
        engine=engine or usual_engine(model),
        draws=draws,
        ci_prob=ci_prob,
        random_seed=integer("The seed", random_seed, at_least=0),
        min_rho=min_rho,
        max_sd_error=max_sd_error,
        resolution=resolution,
    )
    chosen = Engine.choose(asked, model, prior).suited_to(grid.design)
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
    keep_readings = chosen.model.needs_readings or (chosen.samples and drawer.study_needs_readings)
    task = Task(
        grid,
        Population(
            Noise(effects, errors, outliers, resolution, missing),
            evidence,
            keep_readings or "average-range" in contenders.estimators,
        ),
        contenders,
        chosen,
        alpha=number("alpha", alpha, above=0, below=1),
        replications=integer("replications", replications, at_least=2),
    )
    runner = Runner(executor, workers, scheduler)
    # A user's function may change what it captures as it runs, so that is looked at first.
    own_functions = _own_functions(contenders, effects, errors, model)
    captured = identity(*own_functions) if own_functions and checkpoint is not None else None
    task, rehearsal = _rehearsed(task)

    record = described(settings, chosen.prior, contenders, task.alpha) | {
        "replications": task.replications,
        "random_seed": settings.random_seed,
        "effects": getattr(effects, "__name__", effects),
        "errors": getattr(errors, "__name__", errors),
        "outliers": outliers,
        "resolution": resolution,
        "history": [_history_record(piece) for piece in evidence],
        "model": settings.model,
        "engine": settings.engine,
        "draws": draws,
        **options_of_design,
    }
    store = None
    if checkpoint is not None:
        store = Checkpoint(
            checkpoint, strict(record | _what_sums_hang_on(task, rehearsal, captured))
        )
    return run_task(task, runner, store, record, progressbar)


def run_task(
    task: Task,
    runner: Runner,
    checkpoint: Checkpoint | None,
    record: Mapping[str, object],
    progressbar: bool | None,
) -> xr.Dataset:
    """The measures of every scenario. `record` is what the Dataset says of its settings."""
    grid, replications = task.grid, task.replications
    totals: dict[str, Sums] = {}
    with progress("Simulating", len(grid) * replications, progressbar) as advance:
        for (scenario, start, stop), sums in runner.map(task, checkpoint):
            so_far = totals.get(scenario.key, {})
            with np.errstate(over="ignore", invalid="ignore"):
                totals[scenario.key] = {name: x + so_far.get(name, 0) for name, x in sums.items()}
            advance(stop - start)
    by_scenario = [measures(totals[scenario.key], replications) for scenario in grid]
    results = grid.dataset("simulate", by_scenario, task.contenders.coords, record)

    failures = results[["estimate_failed", "failed"]].sum(["plan", *grid.variances])
    if listed := failure_counts(*(counts.to_series().to_dict() for counts in failures.values())):
        fits = len(grid) * replications
        note(f"Failed fits, of {fits:,} each, which the measures leave out: {listed}.")
    return results


def _evidence(history: object) -> list[Evidence | SimulatedHistory]:
    evidence: list[Evidence | SimulatedHistory] = []
    for piece in history if isinstance(history, Sequence) else [history]:
        if isinstance(piece, (Baseline, Previous, Datasheet)):
            evidence += piece.evidence()
        elif isinstance(piece, (SimulatedHistory, Evidence)):
            evidence.append(piece)
        else:
            raise InputError(
                "history must be a list of SimulatedBaseline, SimulatedPrevious, Baseline, "
                "Previous and Datasheet objects."
            )
    return evidence


def _history_record(piece: Evidence | SimulatedHistory) -> dict[str, object]:
    public = {name: value for name, value in asdict(piece).items() if not name.startswith("_")}
    return {"type": type(piece).__name__, **public}


def _own_functions(contenders: Contenders, *others: object) -> list[object]:
    """The user's own estimators and methods, and those of the `others` that are functions."""
    methods = [*contenders.estimators.values(), *contenders.methods.values()]
    own = [method.function for method in methods if isinstance(method, UserMethod)]
    return [*own, *filter(callable, others)]


def _what_sums_hang_on(task: Task, rehearsal: str, captured: str | None) -> dict[str, object]:
    """Beside the settings, all that must be the same for a checkpoint to be resumed."""
    facts: dict[str, object] = {
        **task.contenders.coords,
        "scenarios": [scenario.key for scenario in task.grid],
        "functions": rehearsal,
        "model source": _hash_of_file(task.engine.model),
        "versions": versions(),
    }
    if captured:
        facts["the functions' code and values"] = captured
    if any(piece.doubt for piece in task.population.history):
        facts["the formula for doubt"] = "constant"  # sums under another must not be mixed in
    return facts


def _rehearsed(task: Task) -> tuple[Task, str]:
    """The task, with readings if a user's method turns out to need them, and its rehearsal."""
    try:
        return task, _rehearse(task)
    except InputError:
        if task.population.keep_readings:
            raise
    task = replace(task, population=replace(task.population, keep_readings=True))
    return task, _rehearse(task)


def _rehearse(task: Task) -> str:
    """Try the user's functions on a few studies, so that one that never works is an error now.

    The result is a hash of what they gave, by which a checkpoint notices that one has changed.
    """
    scenario, contenders, engine = next(iter(task.grid)), task.contenders, task.engine
    stacks = task.population.draw(scenario, np.random.SeedSequence(0), _REHEARSED_STUDIES)
    singles = [x.anova[i : i + 1] for x in stacks for i in range(x.anova.shape[0])]
    studies = stacks[0]
    seen: list[object] = [studies.anova.ss["error"], studies.anova.ss["unit"]]
    for estimator in contenders.estimators.values():
        if isinstance(estimator, UserMethod):
            seen += _try_on_each(estimator, singles)
    for method in contenders.methods.values():
        if isinstance(method, UserMethod):
            seen += _try_on_each(method, singles, contenders.ci_prob)

    if engine.samples and engine.model.takes("resolution") and not task.population.noise.resolution:
        raise InputError(
            f"The {engine.model.name} model needs rounded readings. Give a resolution."
        )
    if engine.samples:  # refuse a prior or history that does not suit the design or the model
        engine.prior.scaled_to(studies.anova[0])
        engine.model.check(studies.study(0), engine.prior, studies.history)
    if not engine.model.built_in:
        engine.build(studies.problem(0, engine))
    return hashlib.sha256(b"".join(np.asarray(x, dtype=float).tobytes() for x in seen)).hexdigest()


def _try_on_each(method: UserMethod, studies: Sequence[Anova], *ci_prob: float) -> list[object]:
    """What it gives. It may fail on some of the studies, and not on all."""
    results: list[object] = []
    errors = []
    for anova in studies:
        try:
            with np.errstate(all="ignore"):
                results += method(anova, *ci_prob).values()
        except InputError as error:
            errors.append(error)
    if len(errors) == len(studies):
        raise errors[0]
    return results


def _hash_of_file(model: Model) -> str:
    if model.source is None or callable(model.source):
        return ""
    return hashlib.sha256(Path(model.source).expanduser().read_bytes()).hexdigest()
