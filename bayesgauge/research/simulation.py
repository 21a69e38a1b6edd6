"""`simulate`: how methods behave in any kind of study, by Monte Carlo."""

import hashlib
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict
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
from bayesgauge.core.design.terms import Design
from bayesgauge.core.errors import InputError, integer, number
from bayesgauge.core.files import PathLike
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.core.versions import versions
from bayesgauge.report.progress import note, progress
from bayesgauge.report.research import failure_counts
from bayesgauge.research.chunks import Task
from bayesgauge.research.contenders import Choices, Contenders
from bayesgauge.research.drawing import check_size_with_gaps, drawer_of
from bayesgauge.research.evaluation import described
from bayesgauge.research.factors import PlannedFactors
from bayesgauge.research.identity import identity
from bayesgauge.research.measures import measures
from bayesgauge.research.noise import Distribution, Noise
from bayesgauge.research.plans import Plans
from bayesgauge.research.population import Population, SimulatedHistory
from bayesgauge.research.rehearsal import rehearsed
from bayesgauge.research.runner import Runner
from bayesgauge.research.scenarios import ScenarioGrid
from bayesgauge.research.tallies import Sums
from bayesgauge.storage.checkpoint import Checkpoint
from bayesgauge.storage.records import strict
from bayesgauge.storage.research import scenario_dims


@usual_float_errors
def simulate(
    plans: Plans,
    var_unit: ArrayLike | None = None,
    var_error: ArrayLike = defaults.VAR_ERROR,
    *,
    var_operator: ArrayLike = 0.0,
    var_interaction: ArrayLike = 0.0,
    variances: Mapping[str, ArrayLike] | None = None,
    factors: str | Sequence[str] = (),
    terms: str | None = None,
    fixed: str | Sequence[str] = (),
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
            With `factors` or `terms`, a plan is the levels of each factor in the order named, and
            then the trials. A nested factor's levels are those within each outer level.
        var_unit: One true value or several. Every gauge study needs it, here or in `variances`.
        var_operator, var_interaction: The same, for plans with operators.
        variances: The same for any terms, as in `{"tester": 0.5, "unit:tester": [0, 0.2]}`. A
            term that is not given has none.
        factors: Those of any design, such as `["unit", "operator", "tester"]` or "site/day", where
            A/B is B within A. With "unit" or "part" among them it is a gauge study, and otherwise
            a precision study, whose within-laboratory variance leaves out the factor "site".
        terms: In R's notation, such as "unit*operator + tester". By default they are each factor,
            each interaction of two, and the cell. Given alone, they name the factors too.
        fixed: The factors, besides the operators, whose own levels the `_fixed` parameters are for.
        design: "nested" gives each operator that many other units. By default they are crossed.
        missing: In any but a one-way plan, the share of the readings that is lost at random.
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
    named_variances = {
        "var_unit": var_unit,
        "var_error": var_error,
        "var_operator": var_operator,
        "var_interaction": var_interaction,
    }
    named_factors = PlannedFactors.checked(factors, terms, fixed)
    grid = ScenarioGrid.checked(plans, named_variances, variances, design, named_factors)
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
    settings, evidence = chosen.settings, _evidence(history, grid.design)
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
    for plan in filter(task.population.has_gaps, grid.plans):
        check_size_with_gaps(plan)
    runner = Runner(executor, workers, scheduler)
    # A user's function may change what it captures as it runs, so that is looked at first.
    own_functions = _own_functions(contenders, effects, errors, model)
    captured = identity(*own_functions) if own_functions and checkpoint is not None else None
    task, rehearsal = rehearsed(task)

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
        **grid.record_of_factors,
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

    failures = results[["estimate_failed", "failed"]].sum(scenario_dims(results))
    if listed := failure_counts(*(counts.to_series().to_dict() for counts in failures.values())):
        fits = len(grid) * replications
        note(f"Failed fits, of {fits:,} each, which the measures leave out: {listed}.")
    return results


def _evidence(history: object, design: Design) -> list[Evidence | SimulatedHistory]:
    evidence: list[Evidence | SimulatedHistory] = []
    for piece in history if isinstance(history, Sequence) else [history]:
        if isinstance(piece, Previous) and not design.is_usual:
            evidence += piece.evidence(design)
        elif isinstance(piece, (Baseline, Previous, Datasheet)):
            evidence += piece.evidence()
        elif isinstance(piece, (SimulatedHistory, Evidence)):
            evidence.append(piece)
        else:
            raise InputError(
                "history must be a list of SimulatedBaseline, SimulatedPrevious, Baseline, "
                "Previous and Datasheet objects."
            )
    as_evidence = [x if isinstance(x, Evidence) else x.evidence(1.0) for x in evidence]
    if design.is_precision and any(piece.c for piece in as_evidence):
        raise InputError(
            "A precision study has no parts, so history about parts, such as a baseline, says "
            "nothing of it. Give an earlier study or a datasheet."
        )
    return evidence


def _history_record(piece: Evidence | SimulatedHistory) -> dict[str, object]:
    public = {name: value for name, value in asdict(piece).items() if not name.startswith("_")}
    if not public.get("c_further"):  # so that older checkpoints still match
        public.pop("c_further", None)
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


def _hash_of_file(model: Model) -> str:
    if model.source is None or callable(model.source):
        return ""
    return hashlib.sha256(Path(model.source).expanduser().read_bytes()).hexdigest()
