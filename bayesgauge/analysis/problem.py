"""Posing a problem: every error that can be known before any sampling."""

from collections.abc import Sequence
from dataclasses import replace

from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.bayes.models import MODELS
from bayesgauge.bayes.priors import Prior
from bayesgauge.bayes.sd_priors import HalfNormal
from bayesgauge.core import findings
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.data.resolution import infer_resolution
from bayesgauge.core.data.study import Study, anova_of, design_of
from bayesgauge.core.design.terms import EXPANDED
from bayesgauge.core.errors import InputError


def pose(study: Study, limits: Limits, evidence: Sequence[Evidence], engine: Engine) -> Problem:
    """Check that the study, its limits, its history and the engine's options go together."""
    settings, model = engine.settings, engine.model
    model.check_design(study.design)
    engine.prior.scaled_to(anova_of(study))  # refuses a prior for a component that is not there
    # Only a model of the rounding can learn anything from repeats that never differ.
    if not (engine.samples and model.takes("resolution") and study.stats.ss_unit > 0):
        require_varying_repeats(study)
    if settings.rule == "ptr" and not limits.given:
        raise InputError(
            "The ptr rule needs limits, and this study has none. Give lsl and usl or a "
            "tolerance, or check its name in the table of limits."
        )
    if study.mean is None and (limits.lsl, limits.usl) != (None, None):
        if limits.lsl is None or limits.usl is None:
            raise InputError("One limit needs the study's mean. Give it to Study.from_anova.")
        limits = Limits(tolerance=limits.usl - limits.lsl, kappa=limits.kappa)
    design = design_of(study)
    if settings.fixed_operators and design.name == EXPANDED and not design.fixable:
        raise InputError(
            "This study has no operators who are crossed with its other factors, and no factor is "
            "fixed. Name one with --fixed, or leave out --fixed-operators."
        )
    for term in design.fixable if settings.fixed_operators else ():
        if engine.given and term.bias not in engine.given.values:
            raise InputError(
                f"fixed_operators needs each {term.name}'s bias. Name {term.bias} in var_names."
            )
    if engine.samples:
        model.check(study, Prior("half-t") if settings.sensitivity else engine.prior, evidence)

    step = settings.resolution or (infer_resolution(study.data) if study.data else None)
    problem = Problem(study, limits, evidence, engine.prior, step)
    if anova_of(study).ss["error"] > 0 or engine.prior.proper or step is None:
        return problem
    # When every repeat ties, a scale-free prior would put all its mass on σ_ε = 0.
    replaced = findings.PriorReplaced(engine.prior.name, step)
    return replace(problem, prior=Prior(sd_error=HalfNormal(step)), findings=[replaced])


def require_varying_repeats(study: Study) -> None:
    """Refuse a study that holds no information on the gauge's error."""
    anova = anova_of(study)
    # Tied repeats give an exact 0. But an error that is what a fit of the terms leaves is never
    # exactly 0, though it may be but for rounding.
    df_error, df_of_repeats = anova.skeleton.df["error"], study.readings - anova.cell_counts.filled
    rounding = 1e-26 * anova.ms_total if df_error > df_of_repeats else 0
    if anova.ss["error"] > rounding * df_error:
        return
    if anova.ms_total == 0:
        raise InputError(
            "Every reading is the same, so the study is constant and says nothing about the "
            "gauge. Check the column, and that the gauge's resolution is fine enough."
        )
    repeats = "replicates" if anova.design.is_precision else "repeats of a unit"
    remedy = "Record more digits"
    if MODELS["rounded"].takes_design(study.design):
        remedy += ", or use the rounded model (--model rounded) for an upper bound"
    raise InputError(
        f"The {repeats} never differ, so the gauge's error is hidden by its resolution and cannot "
        f"be estimated. {remedy}."
    )
