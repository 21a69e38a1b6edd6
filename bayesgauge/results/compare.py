"""`compare` and `build_model`: the main job, for one study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import xarray as xr

from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.groups.draw_groups import check_size, draw_groups
from bayesgauge.analysis.pipeline import assess
from bayesgauge.analysis.settings import Settings, checked_info
from bayesgauge.bayes.compat import PyMCModel
from bayesgauge.bayes.given_draws import adopt
from bayesgauge.bayes.models import ModelLike
from bayesgauge.bayes.priors import Prior, as_prior
from bayesgauge.core import defaults
from bayesgauge.core.data.history import History
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.data.study import Study, design_of
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.report.progress import activity
from bayesgauge.results.comparison import Comparison
from bayesgauge.results.gauge_kind import GAUGE_STUDY
from bayesgauge.results.history import (
    as_list,
    files_of,
    pose_with_history,
    require_gauge_study,
    require_study,
)


@usual_float_errors
def compare(
    study: Study,
    *,
    lsl: float | None = None,
    usl: float | None = None,
    tolerance: float | None = None,
    kappa: float = defaults.KAPPA,
    history: History | Sequence[History] | None = None,
    prior: str | Prior = defaults.PRIOR,
    model: ModelLike = defaults.MODEL,
    engine: str = defaults.ENGINE,
    ci_prob: float = defaults.CI_PROB,
    ci_kind: str = defaults.CI_KIND,
    random_seed: int | None = defaults.SEED,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = defaults.CHAINS,
    progressbar: bool | None = None,
    max_sd_error: float | None = None,
    min_rho: float | None = None,
    rule: str = defaults.RULE,
    thresholds: Mapping[str, Sequence[float]] | None = None,
    certainty: float = defaults.CERTAINTY,
    max_false_accept: float = defaults.MAX_FALSE_ACCEPT,
    resolution: float | None = None,
    sensitivity: bool = False,
    posterior: object = None,
    var_names: Mapping[str, str] | None = None,
    fixed_operators: bool = False,
    estimator: str = defaults.ESTIMATOR,
    interaction_alpha: float = defaults.INTERACTION_ALPHA,
    force_verdict: bool = False,
    info: Mapping[str, object] | None = None,
) -> Comparison:
    """Analyse a gauge study both ways.

    Args:
        study: The readings.
        lsl, usl: Specification limits, one or both. They add PTR and the risks of misclassifying.
        tolerance: The width between the limits, in their place.
        kappa: How many σ_ε make up the gauge's spread in PTR: 6, or 5.15 in older manuals.
        history: `Baseline`, `Previous` and `Datasheet` objects, in any number.
        prior: The name of a prior, or a `Prior`. Left out, it is "reference" for a one-way or
            crossed study, and else "flat-sd".
        model: The name of a model, the path of a model file, or a function that builds one.
            By default, the one named after the study's design.
        engine: "pymc" samples with NUTS; "exact" integrates the normal model, and is far faster;
            "none" gives the classical results only.
        ci_prob: The level of every interval.
        ci_kind: "eti" for equal-tailed credible intervals, "hdi" for the shortest.
        random_seed: Fixed by default. None picks one, which the result records.
        draws: Draws a chain. By default, sampling goes on until there are no divergences,
            R-hat ≤ 1.01 and bulk ESS ≥ 1,000, up to a cap.
        tune: Warm-up draws a chain.
        chains: The number of chains.
        progressbar: By default, shown when standard error is a terminal.
        max_sd_error: σ0 in the test of σ_ε ≤ σ0. By default, where PTR turns unacceptable.
        min_rho: ρ0 in the test of ρ ≤ ρ0. By default, where %R&R turns unacceptable.
        rule: What heads the verdict: "pct_rr", "ptr", "snr" or "discrimination".
        thresholds: Other cuts for any rule, such as `{"pct_rr": (10, 20)}`.
        certainty: The probability that a class needs for a verdict; below it, "undecided".
        max_false_accept: The share of all parts, bad and yet accepted, that the guard band allows.
        resolution: The step of the readings, for the rounded model. By default it is inferred.
        sensitivity: Also analyse the study under each named prior.
        posterior: Draws from anywhere, in place of our own, in the units of the readings.
        var_names: Which of their variables is ours, such as `{"sd_error": "sigma"}`.
        fixed_operators: The verdict and the risks are for the study's own operators and levels of
        any fixed factor, and not for any.
        estimator: Heads the classical results: "reml", "aiag", "average-range", "nanova" or "ml".
        interaction_alpha: `aiag` drops an interaction whose p-value is this or more.
        force_verdict: Give a verdict even where the reader finds that %R&R would mislead.
        info: What the report says was studied, such as `{"Gauge": "M-7", "Date": ...}`.

    >>> study = Study.from_anova(units=30, replicates=3, ms_unit=0.75, ms_error=0.01)
    >>> compare(study, engine="exact").decision["class"]
    'marginal'
    """
    require_gauge_study(study)
    limits, pieces = Limits(lsl, usl, tolerance, kappa), as_list(history)
    given = None
    if posterior is not None:
        if pieces or as_prior(prior) != Prior() or model != defaults.MODEL or sensitivity:
            raise InputError(
                "Draws given as `posterior` have their model, prior and history built in. "
                "Leave out history, prior, model and sensitivity."
            )
        given = adopt(posterior, var_names, design_of(study))
    elif var_names is not None:
        raise InputError("var_names names the variables of `posterior`, which was not given.")
    settings = Settings(
        engine=engine if given is None else "none",
        ci_prob=ci_prob,
        ci_kind=ci_kind,
        random_seed=random_seed,
        draws=draws,
        tune=tune,
        chains=chains,
        max_sd_error=max_sd_error,
        min_rho=min_rho,
        rule=rule,
        thresholds=thresholds,
        certainty=certainty,
        max_false_accept=max_false_accept,
        resolution=resolution,
        sensitivity=sensitivity,
        estimator=estimator,
        interaction_alpha=interaction_alpha,
        fixed_operators=bool(fixed_operators),
        force_verdict=bool(force_verdict),
        info=checked_info(info),
    )
    chosen = Engine.choose(settings, model, prior).suited_to(design_of(study))
    if given is not None:
        adopted = replace(chosen.settings, engine="given", model="given")
        chosen = replace(chosen, settings=adopted, given=given)
    problem = pose_with_history(study, limits, pieces, chosen)
    with activity(progressbar) as announce:
        (found,), fit = assess([problem], replace(chosen, announce=announce))
    if fit:
        found = replace(
            found, findings=[*found.findings, *check_size(problem, chosen, fit.diagnostics)]
        )

    def tree() -> xr.DataTree:
        groups = draw_groups(problem, chosen, fit.posterior) if fit else {}
        return GAUGE_STUDY.tree(found, groups)

    # A user's model or prior can fail, or change, so what rests on it is not put off.
    ours = chosen.model.built_in and not chosen.prior.tabulated and given is None
    return Comparison(tree if ours else tree(), found, files_of(pieces))


@usual_float_errors
def build_model(
    study: Study,
    *,
    history: History | Sequence[History] | None = None,
    prior: str | Prior = defaults.PRIOR,
    model: ModelLike = defaults.MODEL,
    resolution: float | None = None,
) -> PyMCModel:
    """The plain `pm.Model` that `compare` samples, for `pm.sample` or for editing."""
    require_study(study)
    engine = Engine.choose(Settings(resolution=resolution), model, prior).suited_to(
        design_of(study)
    )
    return engine.build(pose_with_history(study, Limits(), as_list(history), engine))
