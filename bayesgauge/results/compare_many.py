"""`compare_many`: many characteristics at once."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bayesgauge.analysis.history_checks import refuse_other_units
from bayesgauge.analysis.pipeline import Analysis, Job
from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.exact.posterior import block_size
from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import PathLike
from bayesgauge.core.findings import Notice
from bayesgauge.core.history import Baseline, History
from bayesgauge.core.limits import Limits
from bayesgauge.core.study import Study
from bayesgauge.io.limits import read_limits_and_measure
from bayesgauge.io.names import match_name
from bayesgauge.report.progress import progress
from bayesgauge.results.batch import Batch, Member
from bayesgauge.results.history import as_list, files_of


def compare_many(
    studies: Mapping[str, Study | InputError] | Iterable[Study],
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
    normal = options.get("model", "one-way") == "one-way"
    settings = Settings(
        engine=engine or ("exact" if normal else "pymc"), progressbar=False, **options
    )
    good = {name: study for name, study in named.items() if isinstance(study, Study)}
    inputs = [] if limits is None or isinstance(limits, Mapping) else [str(limits)]
    common = Limits(lsl, usl, tolerance, kappa)
    own_limits = limits_by_study(limits or {}, named, kappa)
    shared = False
    if isinstance(history, Mapping):
        histories = {
            name: as_list(found) for name, found in _pair(history, named, "history").items()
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

    outcomes: dict[str, Member | str] = {name: str(why) for name, why in named.items()}
    stacks: dict[Any, list[Job]] = defaultdict(list)
    with progress("Analysing", len(good), progressbar) as advance:
        for name, study in good.items():
            pieces = histories.get(name, [])
            inputs += files_of(pieces)
            try:
                job = Job.prepare(
                    replace(study, name=name),
                    own_limits.get(name, common),
                    pieces,
                    settings,
                    shared,
                )
            except InputError as error:
                outcomes[name] = str(error)
                advance(1)
            else:
                if limits and not job.limits.given:
                    message = (
                        "The table of limits has no row for this study, so it has no PTR or "
                        "risks. Check the spelling."
                    )
                    job.notices.append(Notice("limits-missing", message))
                stacks[name if job.history or settings.spec else study.stats.design].append(job)
        for jobs in stacks.values():
            size = block_size(jobs[0].study.stats, settings.prior.proper or settings.sensitivity)
            for start in range(0, len(jobs), size):
                outcomes.update(_analyse(jobs[start : start + size], settings))
                advance(len(jobs[start : start + size]))
    return Batch(outcomes, inputs)


def limits_by_study(limits: Any, studies: Mapping[str, Any], kappa: float) -> dict[str, Limits]:
    """The limits of each study that a mapping, or a file of limits, names."""
    table, measure = (
        (limits, "") if isinstance(limits, Mapping) else read_limits_and_measure(limits)
    )
    paired = _pair(table, studies, "limits")
    for name in paired:
        if isinstance(studies[name], Study):
            refuse_other_units(f'For "{name}", the table of limits', measure, studies[name])
    return {name: _as_limits(found, kappa) for name, found in paired.items()}


def _analyse(jobs: Sequence[Job], settings: Settings) -> dict[str, Member | str]:
    try:
        analysis = Analysis(jobs, settings)
        return {
            job.study.name: Member(job.study, *analysis.write_up(i)) for i, job in enumerate(jobs)
        }
    except InputError as error:
        if len(jobs) == 1:
            return {jobs[0].study.name: str(error)}
        return {name: found for job in jobs for name, found in _analyse([job], settings).items()}


def _named(studies: Any) -> dict[str, Study | InputError]:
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


def _pair(given: Mapping[str, Any], named: Mapping[str, Any], what: str) -> dict[str, Any]:
    """Match entries to studies by the study's name, else by its column or its group."""
    keys, paired = [str(key) for key in given], {}
    values = dict(zip(keys, given.values(), strict=True))
    for name, study in named.items() if keys else ():
        aliases = [name]
        if isinstance(study, Study):
            where = study.source.options.get("where") or {}
            aliases += [*study.source.values[:1], *map(str, where.values())]
        matches = (alias if alias in values else match_name(alias, keys) for alias in aliases)
        if (key := next(filter(None, matches), None)) is not None:
            paired[name] = values[key]
    if keys and not paired:
        raise InputError(
            f"None of the names in {what} ({', '.join(keys[:8])}) is one of the studies "
            f"({', '.join(list(named)[:8])}). Spell them the same."
        )
    return paired


def _as_limits(given: Any, kappa: float) -> Limits:
    if isinstance(given, Limits):
        return given if given.kappa != Limits().kappa else replace(given, kappa=kappa)
    if not isinstance(given, Sequence) or len(given) != 2:
        raise InputError(f"Limits must be a pair (lsl, usl) or a bayesgauge.Limits, not {given!r}.")
    return Limits(given[0], given[1], kappa=kappa)
