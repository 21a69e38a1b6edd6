"""The posterior of one study of standards by NUTS, held to the exact posterior."""

import importlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from bayesgauge.bayes import compat
from bayesgauge.bayes.compat import PyMCModel
from bayesgauge.bayes.draws import Draws
from bayesgauge.bayes.posterior import ExactPosterior, agreement
from bayesgauge.bayes.priors import Prior
from bayesgauge.bayes.sd_priors import Parametric
from bayesgauge.bayes.standards.posterior import StandardsPosterior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.terms import Design
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.standards.summaries import Summaries

if TYPE_CHECKING:  # importing it loads nutpie
    from bayesgauge.bayes.nuts.sampler import Sampler

_ERROR_ONLY = Design.of("standards", [])


def build_model(summaries: Summaries, prior: Prior, history: Sequence[Evidence]) -> PyMCModel:
    """The PyMC model of a stack of one. A proper `prior` must have its scale."""
    compat.pymc()
    import pytensor.tensor as pt

    log_prior: Callable[..., object] | None = None
    if isinstance(prior.sd_error, Parametric):
        log_prior = partial(prior.sd_error.density_form().__call__, xp=pt)
    elif prior.sd_error is not None:
        raise InputError(
            "For a study of standards, the pymc engine takes only the priors of bayesgauge's own "
            "families. Use the exact engine, which takes any."
        )
    biases = summaries.biases[:, 0]
    with compat.outside_any_model(), compat.without_tracebacks():
        return importlib.import_module("bayesgauge_models.standards").build(
            sd=float(summaries.sd[0]),
            df=summaries.df,
            sizes=summaries.sizes[:, 0].astype(float),
            mean_biases=None if np.isnan(biases).any() else biases,
            reference_sd=float(summaries.shared_sd[0]),
            log_prior=log_prior,
            history=history,
        )


def sample(
    model: PyMCModel, sampler: "Sampler", seed: np.random.SeedSequence, exact: ExactPosterior
) -> Draws:
    """Sample until the draws meet the standard and agree with `exact`, or the sampler gives up."""
    return sampler.sample(model, _ERROR_ONLY, (), seed, lambda draws: agreement(draws, exact)[0])


def for_comparison(posterior: StandardsPosterior) -> ExactPosterior:
    """The exact posterior, with as much of that protocol as `agreement` asks for."""
    return cast(ExactPosterior, _MeanAndVariance(posterior))


class _MeanAndVariance(NamedTuple):
    """The marginals of the model's `mu`, which is the mean bias, and of `var_error`."""

    posterior: StandardsPosterior

    def quantiles(self, base: str, probabilities: Array) -> Array:
        if base == "mu":
            return self.posterior.combination(self.posterior.summaries.mean_weights, probabilities)
        return self.posterior.error_sd.quantiles(probabilities) ** 2

    def precision(self, study: int) -> None:
        """Quadrature has no error to speak of."""
