"""What `type1` and `linearity` share: joining studies with what is given, and assessing them."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import xarray as xr

from bayesgauge.analysis.checks.history import refuse_other_units
from bayesgauge.analysis.settings import Settings, checked_info
from bayesgauge.analysis.standards.assessment import StandardsAssessment, StandardsProblem
from bayesgauge.analysis.standards.groups import draw_groups
from bayesgauge.analysis.standards.pipeline import Method, assess
from bayesgauge.analysis.standards.problem import pose, stack_key
from bayesgauge.bayes.priors import Prior, as_prior
from bayesgauge.bayes.standards.error_sd import check_prior
from bayesgauge.core.data.history import Baseline, History, Previous
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import PathLike
from bayesgauge.core.standards import findings
from bayesgauge.core.standards.requirement import Requirement
from bayesgauge.core.standards.study import StandardsStudy, Stated
from bayesgauge.io.limits import read_stated
from bayesgauge.io.standards.series import Studies
from bayesgauge.report.progress import activity, progress
from bayesgauge.report.wording import word
from bayesgauge.results.batch import Batch
from bayesgauge.results.comparison import Comparison
from bayesgauge.results.history import EarlierFiles, as_list, files_of, gather
from bayesgauge.results.matching import pair_with_studies
from bayesgauge.results.standards_kind import STANDARDS_STUDY

GivenLimits: TypeAlias = Mapping[str, Limits | tuple[float | None, float | None]] | PathLike

_AT_ONCE = 250  # studies, so that the working arrays stay in the processor's cache


def method_of(
    requirement: Requirement,
    prior: str | Prior,
    engine: str,
    ci_prob: float,
    certainty: float,
    random_seed: int | None,
    info: Mapping[str, object] | None,
) -> Method:
    """Check a user's options, and that they go together."""
    settings = Settings(
        model="standards",
        engine=engine,
        ci_prob=ci_prob,
        certainty=certainty,
        random_seed=random_seed,
        info=checked_info(info),
    ).checked()
    prior = as_prior(prior)
    check_prior(prior)
    if settings.engine == "none" and prior != Prior():
        raise InputError("With engine none there is no posterior, so priors play no part.")
    return Method(settings, requirement.checked(), prior)


def references_by_name(studies: Studies, references: Mapping[str, float]) -> Studies:
    paired = pair_with_studies(references, studies, "reference")
    return {
        name: study.stating(Stated(reference=paired[name]))
        if name in paired and isinstance(study, StandardsStudy)
        else study
        for name, study in studies.items()
    }


def analyse(
    studies: Studies,
    common: Stated,
    limits: GivenLimits | None,
    history: History | Sequence[History] | None,
    method: Method,
    progressbar: bool | None,
) -> Comparison | Batch:
    """One study's error is raised. Among several, it is reported and stops no other."""
    read = [study for study in studies.values() if isinstance(study, StandardsStudy)]
    if common.limits.lone_side and all(common.or_else(x.stated).limits.lone_side for x in read):
        raise InputError(word(findings.OneLimitOnly()).message)
    pieces, files = _checked_history(history), EarlierFiles()
    inputs = [*files_of(pieces), *([] if isinstance(limits, Mapping | None) else [str(limits)])]
    own = {} if limits is None else _stated_by_study(limits, studies)

    def posed(name: str) -> StandardsProblem:
        study = studies[name]
        if isinstance(study, InputError):
            raise study
        evidence, warnings = gather(study, pieces, len(studies) > 1, files) if pieces else ([], [])
        if own and name not in own:
            warnings.append(findings.NotInLimitsTable())
        return pose(study, own[name].or_else(common) if name in own else common, evidence, warnings)

    if len(studies) == 1:
        return _one(posed(next(iter(studies))), method, inputs, progressbar)
    outcomes: dict[str, StandardsAssessment | str] = dict.fromkeys(studies, "")
    stacks: dict[Hashable, list[StandardsProblem]] = defaultdict(list)
    with progress("Analysing", len(studies), progressbar) as advance:
        for name in studies:
            try:
                problem = posed(name)
            except InputError as error:
                outcomes[name] = str(error)
                advance(1)
                continue
            stacks[name if method.needs_stack_of_one(problem) else stack_key(problem)].append(
                problem
            )
        for stack in stacks.values():
            for start in range(0, len(stack), _AT_ONCE):
                assessments, _ = assess(stack[start : start + _AT_ONCE], method)
                outcomes.update((each.study.name, each) for each in assessments)
                advance(len(assessments))
    return Batch(outcomes, inputs, STANDARDS_STUDY)


def _one(
    problem: StandardsProblem, method: Method, inputs: Sequence[str], progressbar: bool | None
) -> Comparison:
    with activity(progressbar) as announce:
        (assessment,), sampled = assess([problem], replace(method, announce=announce))

    def tree() -> xr.DataTree:
        groups = draw_groups(problem, method, sampled) if assessment.table.bayesian else {}
        return STANDARDS_STUDY.tree(assessment, groups)

    return Comparison(tree, assessment, inputs, STANDARDS_STUDY)


def _checked_history(history: History | Sequence[History] | None) -> list[History]:
    pieces = as_list(history)
    for piece in pieces:
        if isinstance(piece, Baseline) or (isinstance(piece, Previous) and piece.shares == "all"):
            raise InputError(
                "A study of standards has no process, so only history on the gauge's repeatability "
                'bears on it. Give a Datasheet, or a Previous with shares="gauge".'
            )
    return pieces


def _stated_by_study(limits: GivenLimits, studies: Studies) -> dict[str, Stated]:
    """What a mapping, or a table of limits, gives for each study that it names."""
    if isinstance(limits, Mapping):
        table, measure = {name: Stated(_as_limits(x)) for name, x in limits.items()}, ""
    else:
        table, measure = read_stated(limits)
    paired = pair_with_studies(table, studies, "limits")
    for name in paired:
        if isinstance(study := studies[name], StandardsStudy):
            refuse_other_units(f'For "{name}", the table of limits', measure, study)
    return paired


def _as_limits(given: object) -> Limits:
    if isinstance(given, Limits):
        if given.kappa != Limits().kappa:
            raise InputError("Cg has one kappa for all. Give it as kappa=, and not in the Limits.")
        return given
    if not isinstance(given, Sequence) or len(given) != 2:
        raise InputError(f"Limits must be a pair (lsl, usl) or a bayesgauge.Limits, not {given!r}.")
    return Limits(given[0], given[1])
