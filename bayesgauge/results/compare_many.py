"""`compare_many`: many characteristics at once."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bayesgauge.analysis.assessment import Assessment, Problem
from bayesgauge.analysis.checks.history import refuse_other_units
from bayesgauge.analysis.fitting.engine import Engine, usual_engine
from bayesgauge.analysis.pipeline import assess
from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.exact.engine import studies_at_once
from bayesgauge.core import defaults, findings
from bayesgauge.core.data.history import Baseline, History
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.data.study import Study, anova_of, design_of
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import PathLike
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.io.limits import read_limits_and_measure
from bayesgauge.report.progress import progress
from bayesgauge.results.batch import Batch
from bayesgauge.results.history import as_list, files_of, pose_with_history, require_gauge_study
from bayesgauge.results.matching import StudiesByName, pair_with_studies


@usual_float_errors
def compare_many(
    studies: StudiesByName | Iterable[Study],
    *,
    limits: Mapping[str, Limits | tuple[float | None, float | None]] | PathLike | None = None,
    lsl: float | None = None,
    usl: float | None = None,
    tolerance: float | None = None,
    kappa: float = defaults.KAPPA,
    history: Sequence[History] | Mapping[str, Sequence[History]] | None = None,
    engine: str | None = None,
    progressbar: bool | None = None,
    **options: Any,
) -> Batch:
    """Analyse many studies, and rank them. One that fails is reported and stops no other.

    Args:
        studies: What `read_studies` returns, studies by name, or a list of studies.
        limits: Limits by characteristic: a file of them, or a mapping to `Limits` or (lsl, usl).
        lsl, usl, tolerance: Limits for every study that `limits` does not name.
        kappa: As in `compare`.
        history: History by characteristic, or one list for all. From a file of history, each
            study takes its own column.
        engine: "exact" by default, or "pymc" if the model needs it.
        progressbar: By default, shown when standard error is a terminal.
        **options: The other arguments of `compare`, but for `posterior` and `var_names`.
    """
    named = _named(studies)
    model, prior = options.pop("model", defaults.MODEL), options.pop("prior", defaults.PRIOR)
    chosen = Engine.choose(Settings(engine=engine or usual_engine(model), **options), model, prior)
    good = {name: study for name, study in named.items() if isinstance(study, Study)}
    for study in good.values():
        require_gauge_study(study)
    inputs = [] if limits is None or isinstance(limits, Mapping) else [str(limits)]
    common = Limits(lsl, usl, tolerance, kappa)
    own_limits = limits_by_study(limits or {}, named, kappa)
    shared = False
    if isinstance(history, Mapping):
        histories = {
            name: as_list(found)
            for name, found in pair_with_studies(history, named, "history").items()
        }
    else:
        shared = len({study.source.values for study in good.values()}) > 1
        if shared and any(
            isinstance(p, Baseline) and not p.needs_reading for p in as_list(history)
        ):
            raise InputError(
                "One baseline cannot describe several characteristics. Give a baseline file with a "
                "column for each, or history by name."
            )
        histories = dict.fromkeys(named, as_list(history))

    outcomes: dict[str, Assessment | str] = {
        name: "" if name in good else str(why) for name, why in named.items()
    }
    stacks: dict[Hashable, list[Problem]] = defaultdict(list)
    with progress("Analysing", len(good), progressbar) as advance:
        for name, study in good.items():
            pieces, its_limits = histories.get(name, []), own_limits.get(name, common)
            inputs += files_of(pieces)
            try:
                problem = pose_with_history(
                    replace(study, name=name),
                    its_limits,
                    pieces,
                    chosen.suited_to(design_of(study)),
                    shared,
                )
            except InputError as error:
                outcomes[name] = str(error)
                advance(1)
                continue
            if limits and not problem.limits.given:
                problem = replace(problem, findings=[*problem.findings, findings.LimitsMissing()])
            alone = problem.evidence or chosen.samples
            key = name if alone else (anova_of(problem.study).stack_key, problem.limits.lone_side)
            stacks[key].append(problem)
        for stack in stacks.values():
            proper, first = chosen.prior.proper or chosen.settings.sensitivity, stack[0].study
            size = studies_at_once(anova_of(first), proper)
            for block in (stack[start : start + size] for start in range(0, len(stack), size)):
                outcomes.update(_analyse(block, chosen))
                advance(len(block))
    return Batch(outcomes, inputs)


def limits_by_study(
    limits: Mapping[str, object] | PathLike, studies: StudiesByName, kappa: float
) -> dict[str, Limits]:
    """The limits of each study that a mapping, or a file of limits, names."""
    table, measure = (
        (limits, "") if isinstance(limits, Mapping) else read_limits_and_measure(limits)
    )
    paired = pair_with_studies(table, studies, "limits")
    for name in paired:
        if isinstance(study := studies[name], Study):
            refuse_other_units(f'For "{name}", the table of limits', measure, study)
    return {name: _as_limits(found, kappa) for name, found in paired.items()}


def _analyse(problems: Sequence[Problem], engine: Engine) -> dict[str, Assessment | str]:
    """If a stack fails, its studies are tried one by one."""
    try:
        suited = engine.suited_to(design_of(problems[0].study))
        assessments, _ = assess(problems, suited, defer_risks=True)
        return {assessment.study.name: assessment for assessment in assessments}
    except InputError as error:
        if len(problems) == 1:
            return {problems[0].study.name: str(error)}
        return {name: x for problem in problems for name, x in _analyse([problem], engine).items()}


def _named(studies: object) -> dict[str, Study | InputError]:
    advice = "Give a list or a dict of studies, as bayesgauge.read_studies returns."
    if isinstance(studies, Mapping):
        named = {str(name): study for name, study in studies.items()}
    else:
        named = {}
        for i, study in enumerate(studies if isinstance(studies, Iterable) else [studies], 1):
            name = getattr(study, "name", "")
            while name in named:
                name = f"{name} ({i})"
            named[name] = study
    if not named or not all(isinstance(study, (Study, InputError)) for study in named.values()):
        raise InputError(f"There are no studies, or some are not a Study. {advice}")
    return named


def _as_limits(given: object, kappa: float) -> Limits:
    if isinstance(given, Limits):
        return given if given.kappa != defaults.KAPPA else replace(given, kappa=kappa)
    if not isinstance(given, Sequence) or len(given) != 2:
        raise InputError(f"Limits must be a pair (lsl, usl) or a bayesgauge.Limits, not {given!r}.")
    return Limits(given[0], given[1], kappa=kappa)
