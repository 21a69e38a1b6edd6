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
from bayesgauge.bayes.models import Model, ModelLike, default_model, find_model
from bayesgauge.bayes.posterior import ExactPosterior, Posterior, agreement
from bayesgauge.bayes.priors import Prior, as_prior, require_proper, usual_prior
from bayesgauge.core import defaults, findings
from bayesgauge.core.data.study import anova_of
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.likelihood.choice import likelihood_of
from bayesgauge.core.design.terms import Design
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Finding, Notice

EXACT_DRAWS = 1000
# A posterior that misses the standard gets a warning. Beyond these it gets no verdict either.
_LEAST_ESS, _MOST_R_HAT, _MOST_DIVERGENT_SHARE = 100, 1.05, 0.01


@dataclass(frozen=True, eq=False)
class Fit:
    """A posterior, with the warnings that it earns and any reasons to withhold a verdict.

    `exact` is the same posterior from the exact engine, if that knows the model. Beside PyMC's
    draws it is kept only if it is sound.
    """

    posterior: Posterior
    diagnostics: Diagnostics
    findings: Sequence[Finding | Notice] = ()
    withheld: Sequence[Withheld] = ()
    exact: ExactPosterior | None = None

    @property
    def for_probabilities(self) -> Posterior:
        """The exact one wherever it applies, so that a verdict never hangs on the seed."""
        return self.exact or self.posterior

    def of_study(self, study: int) -> "Fit":
        """With one study's warnings. Quadrature has no error to speak of, but points can be few."""
        precision = self.exact.precision(study) if self.exact is self.posterior else None
        if precision is None:
            return self
        size, error, sound = precision
        return replace(
            self,
            diagnostics=replace(self.diagnostics, numerical_error=error),
            findings=[findings.PointsTooFew(size, error)] if size < MIN_ESS else [],
            withheld=[] if sound else [Withheld.NOT_CONVERGED],
        )


@dataclass(frozen=True, eq=False)
class Engine:
    """How every study of a run gets its posterior.

    Attributes:
        given: Draws that the user brought, in place of our own.
        announce: It is told what is going on.
        usual_model, usual_prior: The user named none, so each study gets that of its design.
    """

    settings: Settings
    model: Model
    prior: Prior
    given: Draws | None = None
    announce: Callable[[str], None] | None = None
    usual_model: bool = False
    usual_prior: bool = False

    @classmethod
    def choose(cls, settings: Settings, model: ModelLike, prior: str | Prior) -> "Engine":
        """Check a user's options, and that they go together."""
        no_prior_named = prior is defaults.PRIOR
        chosen, prior = find_model(model), as_prior(prior)
        settings = replace(settings, model=chosen.name).checked()
        if settings.engine != "pymc" and not chosen.normal:
            raise InputError(
                f"The {settings.engine} engine knows only the normal model. Use the pymc engine "
                "(--engine pymc) for any other."
            )
        if settings.engine == "none" and (prior != Prior() or settings.sensitivity):
            raise InputError("With engine none there is no posterior, so priors play no part.")
        if settings.engine == "pymc" and chosen.needs_proper_prior:
            require_proper(prior, f"The {chosen.name} model")
        # This loads a user's file, so that a fault in it is told at once.
        takes_prior = chosen.built_in or chosen.takes("prior")
        return cls(
            settings,
            chosen,
            prior,
            usual_model=model is defaults.MODEL,
            usual_prior=no_prior_named and takes_prior,
        )

    def suited_to(self, design: Design) -> "Engine":
        """With the design's default model and prior, unless the user chose them."""
        model = default_model(design.name) if self.usual_model else self.model
        prior = usual_prior(design) if self.usual_prior else self.prior
        if model is self.model and prior == self.prior:
            return self
        settings = replace(self.settings, model=model.name)
        return replace(self, settings=settings, model=model, prior=prior)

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
        return problem.prior.scaled_to(anova_of(problem.study)) if ours else None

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

    def fit(self, problem: Problem, anova: Anova, *, never_sample: bool = False) -> Fit:
        """The posteriors of a stack, all under the prior and history of `problem`.

        PyMC takes a stack of one. With `never_sample`, the normal model goes to the exact engine.
        """
        if self.given is not None:
            # Only PTR against one limit needs a μ that the draws do not have.
            needs_mu = problem.limits.lone_side and "mu" not in self.given.values
            return vouch(
                self._with_effects(self.given, anova, ["mu"]) if needs_mu else self.given, None
            )
        exact = exact_posterior(anova, problem.prior, problem.evidence) if self.normal else None
        if exact and (never_sample or not self.samples):
            chains, length = self.draw_shape
            independent = Diagnostics(
                chains=chains, draws=length, divergences=0, r_hat=None, ess_bulk=chains * length
            )
            return Fit(exact, independent, exact=exact)
        precision = exact.precision(0) if exact else None
        return self._sample(problem, anova, None if precision and not precision.sound else exact)

    def _sample(self, problem: Problem, anova: Anova, exact: ExactPosterior | None) -> Fit:
        settings, announce = self.settings, self.announce or (lambda _: None)
        announce("Building the model")
        model = self.build(problem)
        from bayesgauge.bayes.nuts.sampler import Sampler  # loads nutpie

        # With two variances, no effects and no spike of history, the posterior is nearly normal.
        two_variances = self.normal and len(problem.design.terms) == 2
        smooth = two_variances and not (
            self.model.needs_readings or problem.evidence or problem.prior.tabulated
        )
        sampler = Sampler(
            settings.draws,
            settings.tune,
            settings.chains,
            announce,
            self.model.built_in,
            smooth=smooth,
            variances_only=self.model.variances_only,
        )
        draws = sampler.sample(
            model,
            problem.design,
            problem.evidence,
            settings.seed(Stream.SAMPLING),
            lambda draws: not exact or agreement(draws, exact)[0],
        )
        if self.model.variances_only:
            effects = ["mu", *(term.bias for term in problem.design.fixable)]
            draws = self._with_effects(draws, anova, effects)
        fit = vouch(draws, exact)
        context = {"draws": draws.values, "resolution": problem.resolution}
        notices = cast(list[Notice] | None, self.model.hook("describe", problem.study, **context))
        about_variables = [] if self.model.built_in else check_variables(problem, draws)
        return replace(fit, findings=[*fit.findings, *about_variables, *(notices or [])])

    def _with_effects(self, draws: Draws, anova: Anova, names: Sequence[str]) -> Draws:
        """Add μ or biases, from their posterior under the normal model given each draw."""
        rng = np.random.default_rng(self.settings.seed(Stream.SAMPLING))
        likelihood, shape = likelihood_of(anova[0]), draws.values["var_error"].shape
        variances = {name: draws.values[name].ravel() for name in anova.design.variances}
        normals = rng.standard_normal((likelihood.normals_needed, math.prod(shape)))
        effects = likelihood.draw_effects(variances, normals)
        by_chain = {name: effects[name].reshape(*shape, *effects[name].shape[1:]) for name in names}
        return replace(draws, values=draws.values | by_chain)


def usual_engine(model: ModelLike) -> str:
    """The engine for many studies: the exact one, unless the model works on the readings."""
    return "pymc" if find_model(model).needs_readings else "exact"


def vouch(draws: Draws, exact: ExactPosterior | None) -> Fit:
    """Hold draws to the sampling standard and, for the normal model, to the exact posterior."""
    measures = draws.diagnostics
    doubts: list[Finding] = []
    withheld = []
    if not measures.meet_standard:
        r_hat, ess = measures.r_hat or math.nan, measures.ess_bulk or 0
        doubts.append(
            findings.SamplingShort(
                divergences=measures.divergences or None,
                r_hat=None if measures.mixed else r_hat,
                ess_bulk=None if measures.enough else ess,
                exact_available=exact is not None,
            )
        )
        divergent = (measures.divergences or 0) / (measures.chains * measures.draws)
        if r_hat > _MOST_R_HAT or divergent > _MOST_DIVERGENT_SHARE or ess < _LEAST_ESS:
            withheld.append(Withheld.NOT_CONVERGED)
    if exact is not None:
        agrees, gap = agreement(draws, exact)
        measures = replace(measures, agrees_with_exact=agrees, gap_from_exact=gap)
        if not agrees:
            doubts.append(findings.EnginesDisagree(gap))
            withheld.append(Withheld.ENGINES_DISAGREE)
    return Fit(draws, measures, doubts, withheld, exact)
