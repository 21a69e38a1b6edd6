"""`precision`: how far results on one sample vary, and whether a maker's claim about that holds."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import xarray as xr

from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.groups.draw_groups import check_size, draw_groups
from bayesgauge.analysis.precision.assessment import PrecisionAssessment
from bayesgauge.analysis.precision.pipeline import assess_precision, with_cv_draws
from bayesgauge.analysis.settings import Settings, checked_info
from bayesgauge.bayes.priors import Prior
from bayesgauge.core import defaults, factor_findings
from bayesgauge.core.data.claims import Claims, checked_claims
from bayesgauge.core.data.history import Baseline, History
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.data.study import Study, design_of
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import PathLike
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.io.formats.opening import Readable
from bayesgauge.io.laboratory_words import measurand_of
from bayesgauge.io.precision.claims import read_claims
from bayesgauge.io.study import Columns
from bayesgauge.io.table.table import Where
from bayesgauge.report.progress import progress
from bayesgauge.results.batch import Batch
from bayesgauge.results.comparison import Comparison
from bayesgauge.results.history import as_list, files_of, pose_with_history
from bayesgauge.results.matching import StudiesByName, pair_with_studies
from bayesgauge.results.precision_kind import PRECISION_STUDY
from bayesgauge.results.reading import read_precision_studies

GivenClaims: TypeAlias = Mapping[str, float | str] | Mapping[str, Mapping[str, float | str]]


@usual_float_errors
def precision(
    source: Readable | Study,
    *,
    site: str | int | None = None,
    factors: Columns | None = None,
    terms: str | None = None,
    by: Columns | None = None,
    claims: GivenClaims | PathLike | None = None,
    history: History | Sequence[History] | None = None,
    prior: str | Prior = defaults.PRIOR,
    engine: str = "exact",
    ci_prob: float = defaults.CI_PROB,
    random_seed: int | None = defaults.SEED,
    info: Mapping[str, object] | None = None,
    progressbar: bool | None = None,
    value: Columns | None = None,
    trial: str | int | None = None,
    layout: str | None = None,
    sheet: str | int | None = None,
    where: Where | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    rows: str | Sequence[str] | None = None,
    range: str | None = None,
    name: str | None = None,
) -> Comparison | Batch:
    r"""Analyse a precision study both ways: repeatability, within-laboratory and total.

    Sites, days, runs and samples are found by their headers, and each of the first three is taken
    to be nested in those before it.

    Args:
        source: A file or a table, as for `read_study`, or the `study` of an earlier result.
        site: The column of sites or laboratories.
        factors: Further columns under which each sample was measured. "A/B" is B within A.
        terms: Every term, in R's notation: "(Lot + Device)/Day/Run". Nothing is then found by name.
        by: The columns that tell the samples apart.
        claims: A maker's claims for "error" (the repeatability), "within_lab" or "total". Each is
            an SD, or a CV such as "3.4%". Or those by the name of each sample, or a file of them.
        history: `Previous` and `Datasheet` objects. Each sample takes its own from an earlier file.
        prior: The name of a prior, or a `Prior`. Left out, it is "flat-sd".
        engine: "exact", "pymc", or "none" for the classical results only.
        ci_prob, random_seed, info, progressbar: As in `compare`.
        value: The columns of results.
        trial: The column that numbers the replicates.
        layout: "long" if each column of results is another sample or quantity, "unit-rows" if a
            row's results are replicates, or "unit-columns" if a column's are.
        sheet, where, sep, decimal, encoding, header, rows, range, name: As in `read_study`.

    Returns:
        One sample's result, or a `Batch` if there are several.

    >>> import io
    >>> table = io.StringIO("Run,Result\n1,10.1\n1,10.3\n2,10.6\n2,10.4\n3,9.9\n3,10.1\n")
    >>> precision(table, claims={"within_lab": "3%"}).decision["class"]
    'verified'
    """
    settings = Settings(
        engine=engine, ci_prob=ci_prob, random_seed=random_seed, info=checked_info(info)
    )
    chosen, pieces = Engine.choose(settings, defaults.MODEL, prior), as_list(history)
    if any(isinstance(piece, Baseline) for piece in pieces):
        raise InputError(
            "A baseline is the spread of a process, and a precision study is of one sample. Give "
            "an earlier study (Previous) or a Datasheet."
        )
    reading = {"site": site, "factors": factors, "terms": terms, "by": by, "value": value}
    saved = {"sheet": sheet, "where": where, "sep": sep, "decimal": decimal, "range": range}
    options = {**reading, **saved, "trial": trial, "layout": layout, "encoding": encoding}
    studies = _studies(source, {**options, "header": header, "rows": rows}, name)

    claims_of = _claims_by_sample(claims, studies)
    inputs = [*files_of(pieces), *([] if isinstance(claims, Mapping | None) else [str(claims)])]
    readable = {name: study for name, study in studies.items() if isinstance(study, Study)}
    # The samples of one quantity share the risk of failing a true claim.
    with_claims = Counter(measurand_of(readable[name]) for name in claims_of if name in readable)

    def analyse(name: str, study: Study) -> tuple[PrecisionAssessment, Comparison]:
        its_engine = chosen.suited_to(design_of(study))
        problem = pose_with_history(study, Limits(), pieces, its_engine, shared=len(studies) > 1)
        if claims and name not in claims_of:
            problem = replace(
                problem, findings=[*problem.findings, factor_findings.ClaimsMissing()]
            )
        samples = with_claims[measurand_of(study)]
        return _result(problem, its_engine, claims_of.get(name, {}), samples, inputs)

    if len(studies) == 1:
        ((lone_name, lone),) = studies.items()
        if isinstance(lone, InputError):
            raise lone
        return analyse(lone_name, lone)[1]
    outcomes: dict[str, PrecisionAssessment | str] = {}
    with progress("Analysing", len(studies), progressbar) as advance:
        for sample, study in studies.items():
            try:
                outcomes[sample] = (
                    analyse(sample, study)[0] if isinstance(study, Study) else str(study)
                )
            except InputError as error:
                outcomes[sample] = str(error)
            advance(1)
    return Batch(outcomes, inputs, PRECISION_STUDY)


def _studies(
    source: Readable | Study, options: dict[str, object], name: str | None
) -> StudiesByName:
    if isinstance(source, (np.ndarray, list, tuple)):
        raise InputError(
            "A precision study needs labels. Put the results in a DataFrame, with a column for "
            "each factor."
        )
    if not isinstance(source, Study):
        return read_precision_studies(source, name=name, **options)
    if not design_of(source).is_precision:
        raise InputError(f"This is a {source.design} gauge study. Analyse it with compare.")
    if given := [option for option, value in options.items() if value is not None]:
        raise InputError(f"This study has been read already. Leave out {', '.join(given)}.")
    return {name or source.name: replace(source, name=name or source.name)}


def _claims_by_sample(
    claims: GivenClaims | PathLike | None, studies: StudiesByName
) -> dict[str, Claims]:
    if claims is None:
        return {}
    if not isinstance(claims, Mapping):
        if not isinstance(claims, (str, os.PathLike)) or str(claims).endswith("%"):
            raise InputError(
                'Say what each claim is for, as in claims={"within_lab": "3.4%"}, or give a file.'
            )
        return pair_with_studies(read_claims(claims), studies, "the claims")
    by_sample = {name: each for name, each in claims.items() if isinstance(each, Mapping)}
    if not by_sample:
        return dict.fromkeys(studies, checked_claims(claims)) if claims else {}
    if len(by_sample) < len(claims):
        raise InputError(
            "Give claims for all of the samples, or by the name of each, but not both."
        )
    checked = {name: checked_claims(each) for name, each in by_sample.items() if each}
    return pair_with_studies(checked, studies, "the claims")


def _result(
    problem: Problem, engine: Engine, claims: Claims, samples: int, inputs: Sequence[str]
) -> tuple[PrecisionAssessment, Comparison]:
    assessment, fit = assess_precision(problem, engine, claims, samples)
    if fit:
        trimmed = check_size(problem, engine, fit.diagnostics)
        assessment = replace(assessment, findings=[*assessment.findings, *trimmed])

    def tree() -> xr.DataTree:
        groups = with_cv_draws(draw_groups(problem, engine, fit.posterior), problem) if fit else {}
        return PRECISION_STUDY.tree(assessment, groups)

    return assessment, Comparison(tree, assessment, inputs, PRECISION_STUDY)
