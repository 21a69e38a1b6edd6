"""Get a posterior from whichever engine the settings name, and vouch for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from bayesgauge.analysis.settings import Settings
from bayesgauge.bayes.draws import Draws
from bayesgauge.bayes.exact.posterior import ExactPosterior
from bayesgauge.bayes.posterior import Posterior, agreement
from bayesgauge.bayes.priors import HalfNormal, Prior
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Notice
from bayesgauge.core.history import Evidence
from bayesgauge.core.stats import Stats
from bayesgauge.core.study import Study
from bayesgauge.core.text import listing
from bayesgauge.report.progress import activity

EXACT_DRAWS = 1000
SAMPLING, GROUPS, RISKS = range(3)  # the purposes of random streams


@dataclass(frozen=True, eq=False)
class Fit:
    """A posterior, with the warnings that it earns and any reasons to withhold a verdict."""

    posterior: Posterior
    diagnostics: dict[str, Any]
    notices: list[Notice] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    exact: ExactPosterior | None = None

    @property
    def for_probabilities(self) -> Posterior:
        """Quadrature wherever it applies, so that a verdict never hangs on the seed."""
        return self.exact or self.posterior


def usable_prior(
    study: Study, prior: Prior, resolution: float | None
) -> tuple[Prior, list[Notice]]:
    """When every repeat ties, a scale-free prior would put all its mass on σ_ε = 0."""
    if study.stats.ss_error > 0 or prior.proper or resolution is None:
        return prior, []
    proper = Prior(sd_error=HalfNormal(resolution))
    message = (
        f"The repeats never differ, and the {prior.name} prior would then call the gauge perfect. "
        f"In its place, σ_ε ~ {proper.sd_error}. Give a prior of your own if you know more."
    )
    return proper, [Notice("prior-replaced", message)]


def build(
    study: Study,
    prior: Prior,
    history: Sequence[Evidence],
    settings: Settings,
    resolution: float | None,
) -> Any:
    """The `pm.Model` that the settings name."""
    assert settings.spec is not None
    if resolution is None and settings.spec.takes("resolution"):
        raise InputError(
            "The readings do not come in whole steps, so the gauge's resolution cannot be "
            "inferred. Give it with --resolution, or use the one-way model."
        )
    return settings.spec.build(study, prior=prior, history=history, resolution=resolution)


def fit(
    study: Study,
    stats: Stats,
    prior: Prior,
    history: Sequence[Evidence],
    settings: Settings,
    resolution: float | None,
    *,
    quadrature: bool = False,
) -> Fit:
    """The posterior of `stats`, a stack. PyMC takes a stack of one, which is `study`.

    With `quadrature`, the normal model is integrated whatever the engine.
    """
    if settings.spec is None or (quadrature and settings.normal):
        length = settings.draws or EXACT_DRAWS
        diagnostics = {"divergences": 0, "r_hat": None, "ess_bulk": settings.chains * length}
        diagnostics |= {"chains": settings.chains, "draws": length, "thinned": 1}
        return Fit(ExactPosterior(stats, prior, history), diagnostics)

    exact = ExactPosterior(stats, prior, history) if settings.normal else None
    with activity(settings.progressbar) as say:
        say("Building the model")
        model = build(study, prior, history, settings, resolution)
        from bayesgauge.bayes.nuts.sampler import Sampler  # loads nutpie

        sampler = Sampler(settings.draws, settings.tune, settings.chains, say)
        draws = sampler.sample(
            model, settings.seed(SAMPLING), lambda d: not exact or agreement(d, exact)[0]
        )
    found = vouch(draws, exact)
    described = settings.spec.hook("describe", study, draws=draws.values, resolution=resolution)
    found.notices.extend(described or [])
    return found


def vouch(draws: Draws, exact: ExactPosterior | None) -> Fit:
    """Hold draws to the sampling standard and, for the normal model, to the exact posterior."""
    found = Fit(draws, dict(draws.diagnostics), exact=exact)
    if draws.shortfalls:
        message = (
            f"The draws fall short of the standard: {listing(draws.shortfalls)}. The Bayesian "
            "results may be off. " + ("Use --engine exact." if exact else "Sample for longer.")
        )
        found.notices.append(Notice("sampling-short", message))
        divergent = (draws.diagnostics["divergences"] or 0) / draws.values["var_error"].size
        if (
            (draws.diagnostics["r_hat"] or 1) > 1.05
            or divergent > 0.01
            or (draws.diagnostics["ess_bulk"] or 0) < 100
        ):
            found.doubts.append("the sampler did not converge")
    if exact is not None:
        agrees, gap = agreement(draws, exact)
        found.diagnostics.update(agrees_with_exact=agrees, gap_from_exact=gap)
        if not agrees:
            message = (
                f"The draws differ from the exact posterior by {gap:.1f} Monte Carlo errors. "
                "Use --engine exact."
            )
            found.notices.append(Notice("engines-disagree", message))
            found.doubts.append("the draws disagree with the exact posterior")
    return found
