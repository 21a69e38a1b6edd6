"""Python that repeats the analysis of one study of standards."""

from dataclasses import replace

from bayesgauge.analysis.standards.assessment import StandardsAssessment
from bayesgauge.report.reproduce import as_keywords, call_of, prior_and_history
from bayesgauge.storage.records import named


def code(assessment: StandardsAssessment) -> str:
    study, source = assessment.study, assessment.study.source
    data = ['bg.load("result.nc").study']
    if source.path and source.sha256:
        data = [repr(source.path), *as_keywords(source.options)]
    options = named(assessment.limits, "lsl usl tolerance") if assessment.tolerance else {}
    options |= named(study.stated, "reference_sd resolution")
    if study.design == "type1":
        options |= named(study.stated, "reference")
    options |= named(assessment.requirement, "percent kappa min_cg max_bias")
    options |= named(assessment.settings, "certainty engine ci_prob random_seed info")
    further = [*_prior(assessment), *prior_and_history(replace(assessment, prior=None))]
    call = call_of(study.design, *data, *as_keywords(options), *further)
    return f"import bayesgauge as bg\nresult = {call}"


def _prior(assessment: StandardsAssessment) -> list[str]:
    prior = assessment.prior
    if prior is None or prior.sd_error is None:
        return []
    if prior.tabulated:
        return ['prior=bg.load("result.nc").prior']
    return [f"prior=bg.Prior(sd_error=bg.{prior.sd_error!r})"]
