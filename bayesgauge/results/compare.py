"""`compare` and `build_model`: the main job, for one study."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayesgauge.analysis.engine import build
from bayesgauge.analysis.pipeline import Analysis, Job
from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.draws import adopt
from bayesgauge.bayes.models import ModelLike
from bayesgauge.bayes.priors import Prior
from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError
from bayesgauge.core.history import History
from bayesgauge.core.limits import Limits
from bayesgauge.core.study import Study
from bayesgauge.results.comparison import Comparison
from bayesgauge.results.history import as_list, files_of
from bayesgauge.storage import records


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
    posterior: Any = None,
    var_names: Mapping[str, str] | None = None,
) -> Comparison:
    """Analyse a gauge study both ways.

    Args:
        study: The readings.
        lsl, usl: Specification limits, one or both. They add PTR and the risks of misclassifying.
        tolerance: The width between the limits, in their place.
        kappa: How many σ_ε make up the gauge's spread in PTR: 6, or 5.15 in older manuals.
        history: `Baseline`, `Previous` and `Datasheet` objects, in any number.
        prior: The name of a prior, or a `Prior`.
        model: The name of a model, the path of a model file, or a function that builds one.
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

    >>> study = Study.from_anova(units=30, replicates=3, ms_unit=0.75, ms_error=0.01)
    >>> compare(study, engine="exact").decision["class"]
    'marginal'
    """
    limits, pieces = Limits(lsl, usl, tolerance, kappa), as_list(history)
    given = None
    if posterior is not None:
        if pieces or prior not in ("reference", Prior()) or model != "one-way" or sensitivity:
            raise InputError(
                "Draws given as `posterior` have their model, prior and history built in. "
                "Leave out history, prior, model and sensitivity."
            )
        given = adopt(posterior, var_names)
    elif var_names is not None:
        raise InputError("var_names names the variables of `posterior`, which was not given.")
    settings = Settings(
        prior=prior,
        model=model,
        engine=engine if given is None else "none",
        ci_prob=ci_prob,
        ci_kind=ci_kind,
        random_seed=random_seed,
        draws=draws,
        tune=tune,
        chains=chains,
        progressbar=progressbar,
        max_sd_error=max_sd_error,
        min_rho=min_rho,
        rule=rule,
        thresholds=thresholds,
        certainty=certainty,
        max_false_accept=max_false_accept,
        resolution=resolution,
        sensitivity=sensitivity,
    )
    analysis = Analysis([Job.prepare(study, limits, pieces, settings)], settings, given)
    groups, notices = analysis.groups()
    record, table = analysis.write_up(0, notices)
    return Comparison(records.result_tree(study, record, table, groups), files_of(pieces))


def build_model(
    study: Study,
    *,
    history: History | Sequence[History] | None = None,
    prior: str | Prior = defaults.PRIOR,
    model: ModelLike = defaults.MODEL,
    resolution: float | None = None,
) -> Any:
    """The plain `pm.Model` that `compare` samples, for `pm.sample` or for editing."""
    settings = Settings(prior=prior, model=model, resolution=resolution)
    job = Job.prepare(study, Limits(), as_list(history), settings)
    return build(study, job.prior, job.history, settings, job.resolution)
