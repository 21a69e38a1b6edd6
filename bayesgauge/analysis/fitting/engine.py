"""Get a posterior from whichever engine the settings name, and vouch for it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from bayesgauge.analysis.assessment import Problem, Withheld
from bayesgauge.analysis.groups.model_variables import check_variables
from bayesgauge.analysis.settings import Settings, Stream
from bayesgauge.bayes.compat import PyMCModel
from bayesgauge.bayes.draws import MIN_ESS, Diagnostics, Draws
from bayesgauge.bayes.exact.engine import exact_posterior
from bayesgauge.bayes.exact.one_way.quadrature import Quadrature
from bayesgauge.bayes.exact.weighted import WeightedPosterior
from bayesgauge.bayes.models import MODELS, Model, ModelLike, find_model
from bayesgauge.bayes.posterior import Posterior, agreement
from bayesgauge.bayes.priors import Prior, as_prior, require_proper
from bayesgauge.core import defaults, findings
from bayesgauge.core.data.study import Study, sufficient
from bayesgauge.core.design.likelihood import likelihood_of
from bayesgauge.core.design.squares import Stack
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Finding, Notice

EXACT_DRAWS = 1000


@dataclass(frozen=True, eq=False)
class Fit:
    """A posterior, with the warnings that it earns and any reasons to withhold a verdict.

    `exact` is the same posterior by quadrature, if draws were checked against one.
    """

    posterior: Posterior
    diagnostics: Diagnostics
    findings: Sequence[Finding | Notice] = ()
    withheld: Sequence[Withheld] = ()
    exact: Posterior | None = None

    @property
    def for_probabilities(self) -> Posterior:
        """The exact one wherever it applies, so that a verdict never hangs on the seed."""
        return self.exact or self.posterior

    def of_study(self, study: int) -> "Fit":
        """With one study's warnings. Quadrature has no error to speak of, but points can be few."""
        if not isinstance(self.posterior, WeightedPosterior):
            return self
        worth, error = self.posterior.precision(study)
        return Fit(
            self.posterior,
            replace(self.diagnostics, numerical_error=error),
            [findings.PointsTooFew(worth, error)] if worth < MIN_ESS else [],
            [Withheld.NOT_CONVERGED] if worth < 100 else [],
        )


@dataclass(frozen=True, eq=False)
class Engine:
    """How every study of a run gets its posterior. `announce` is told what is going on."""

    settings: Settings
    model: Model
    prior: Prior
    given: Draws | None = None
    announce: Callable[[str], None] | None = None
    follows_design: bool = False

    @classmethod
    def choose(cls, settings: Settings, model: ModelLike, prior: str | Prior) -> "Engine":
        """Check a user's options, and that they go together."""
        found, prior = find_model(model), as_prior(prior)
        settings = replace(settings, model=found.name).checked()
        if settings.engine != "pymc" and not found.normal:
            raise InputError(
                f"The {settings.engine} engine knows only the normal model. Use the pymc engine "
                "(--engine pymc) for any other."
            )
        if settings.engine == "none" and (prior != Prior() or settings.sensitivity):
            raise InputError("With engine none there is no posterior, so priors play no part.")
        if settings.engine == "pymc" and found.needs_proper_prior:
            require_proper(prior, f"The {found.name} model")
        if not found.built_in:
            found.takes("study")  # loads a user's file, so that a fault in it is told at once
        return cls(settings, found, prior, follows_design=model is defaults.MODEL)

    def suited_to(self, study: Study) -> "Engine":
        """With the default model of the study's design, unless the user chose one."""
        if not self.follows_design or self.model.name == study.design:
            return self
        settings = replace(self.settings, model=study.design)
        return replace(self, settings=settings, model=MODELS[study.design])

    @property
    def samples(self) -> bool:
        return self.settings.engine == "pymc"

    @property
    def normal(self) -> bool:
        """Whether there is a posterior, and it is that of the normal model."""
        return self.model.normal and self.settings.engine in ("pymc", "exact")

    @property
    def draw_shape(self) -> tuple[int, int]:
        """The chains and draws to take from an exact posterior."""
        return self.settings.chains, self.settings.draws or EXACT_DRAWS

    def prior_used(self, problem: Problem) -> Prior | None:
        """The prior with its scales, unless there is no posterior or it has a prior of its own."""
        ours = self.model.takes("prior") if self.samples else self.normal
        return problem.prior.scaled_to(sufficient(problem.study)) if ours else None

    def build(self, problem: Problem) -> PyMCModel:
        if problem.resolution is None and self.model.takes("resolution"):
            raise InputError(
                "The readings do not come in whole steps, so the gauge's resolution cannot be "
                "inferred. Give it with --resolution, or use the one-way model."
            )
        return self.model.build(
            problem.study,
            prior=problem.prior,
            history=problem.evidence,
            resolution=problem.resolution,
        )

    def fit(self, problem: Problem, stats: Stack, *, quadrature: bool = False) -> Fit:
        """The posteriors of a stack, all under the prior and history of `problem`.

        PyMC takes a stack of one. With `quadrature`, the normal model is never sampled.
        """
        if self.given is not None:
            draws = self.given
            if problem.limits.lone_side and "mu" not in draws.values:
                rng = np.random.default_rng(self.settings.seed(Stream.SAMPLING))
                likelihood, shape = (
                    likelihood_of(sufficient(problem.study)),
                    draws.bases["rho"].shape,
                )
                variances = {name: draws.bases[name].ravel() for name in problem.design.components}
                normals = rng.standard_normal((likelihood.normals, math.prod(shape)))
                mu = likelihood.effects(variances, normals)["mu"].reshape(shape)
                draws = replace(draws, values=draws.values | {"mu": mu})
            return _vouch(draws, None)
        exact = exact_posterior(stats, problem.prior, problem.evidence) if self.normal else None
        if exact and (quadrature or not self.samples):
            chains, length = self.draw_shape
            independent = Diagnostics(
                chains=chains, draws=length, divergences=0, r_hat=None, ess_bulk=chains * length
            )
            return Fit(exact, independent)

        settings, announce = self.settings, self.announce or (lambda _: None)
        announce("Building the model")
        model = self.build(problem)
        from bayesgauge.bayes.nuts.sampler import Sampler  # loads nutpie

        # With no effects to sample and no spike of history, a one-way posterior is nearly normal.
        smooth = isinstance(exact, Quadrature) and not (
            self.model.needs_readings or problem.evidence
        )
        sampler = Sampler(
            settings.draws, settings.tune, settings.chains, announce, self.model.built_in, smooth
        )
        draws = sampler.sample(
            model,
            problem.design,
            problem.evidence,
            settings.seed(Stream.SAMPLING),
            lambda d: not exact or agreement(d, exact, _error_of(exact))[0],
        )
        fit = _vouch(draws, exact)
        context = {"draws": draws.values, "resolution": problem.resolution}
        notices = cast(list[Notice] | None, self.model.hook("describe", problem.study, **context))
        about_variables = [] if self.model.built_in else check_variables(problem, draws)
        return replace(fit, findings=[*fit.findings, *about_variables, *(notices or [])])


def usual_engine(model: ModelLike) -> str:
    """The engine for many studies: the exact one, unless the model works on the readings."""
    return "pymc" if find_model(model).needs_readings else "exact"


def _error_of(exact: Posterior) -> float:
    """The numerical error of a probability."""
    return exact.precision(0).error if isinstance(exact, WeightedPosterior) else 0.0


def _vouch(draws: Draws, exact: Posterior | None) -> Fit:
    """Hold draws to the sampling standard and, for the normal model, to the exact posterior."""
    measures = draws.diagnostics
    found: list[Finding] = []
    withheld = []
    if not measures.meet_standard:
        r_hat, ess = measures.r_hat or math.nan, measures.ess_bulk or 0
        found.append(
            findings.SamplingShort(
                divergences=measures.divergences or None,
                r_hat=None if measures.mixed else r_hat,
                ess_bulk=None if measures.enough else ess,
                exact_available=exact is not None,
            )
        )
        divergent = (measures.divergences or 0) / (measures.chains * measures.draws)
        if r_hat > 1.05 or divergent > 0.01 or ess < 100:
            withheld.append(Withheld.NOT_CONVERGED)
    if exact is not None:
        agrees, gap = agreement(draws, exact, _error_of(exact))
        measures = replace(measures, agrees_with_exact=agrees, gap_from_exact=gap)
        if not agrees:
            found.append(findings.EnginesDisagree(gap))
            withheld.append(Withheld.ENGINES_DISAGREE)
    return Fit(draws, measures, found, withheld, exact)
