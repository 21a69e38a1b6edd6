"""The posterior of the repeatability σ in a study of standards, as a table of its quantiles.

Under flat priors the biases integrate out, and leave the likelihood of the pooled variance s²,
which is σ² χ²(df)/df. The prior and each piece of history multiply that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesgauge.bayes.densities import weigh_evidence
from bayesgauge.bayes.priors import Prior
from bayesgauge.bayes.sd_priors import FAMILIES, SdPrior
from bayesgauge.bayes.tabulated_prior import TabulatedPrior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import SCORES, log_inverse_chi2, quantile_table
from bayesgauge.core.text import listing

# Doubted history can make a spike beside a broad mode, and its table needs to be finer.
_FINE_SCORES = np.linspace(SCORES[0], SCORES[-1], 5601)
_REFINEMENTS = 3
_PILOT_DRAWS = 64
# A first grid of log σ² reaches this far beyond the study, the history and the prior.
_GRID_MARGIN, _GRID_NODES = 40.0, 4001
# Gauss–Legendre nodes that integrate over σ to about 1e-5. The tails are long if df is small.
_NODES, _NODES_FEW_DF, _NODES_ANY_SHAPE = 32, 128, 512
_FEW_DF = 8


@dataclass(frozen=True, eq=False)
class ErrorSd:
    """The posteriors of σ for a stack of studies, which differ in their scale alone.

    A normal score z stands for the probability Φ(z). Quantiles interpolate well in it.

    Attributes:
        scale: The estimate s of each study.
        scores: Rising normal scores.
        log_ratios: The quantile of log(σ²/s²) at each score.
        nodes: How many nodes an integral over this posterior needs.
    """

    scale: Array
    scores: Array
    log_ratios: Array
    nodes: int

    def at_score(self, score: Array | float) -> Array:
        """The quantile of σ at Φ(`score`). The last axis is that of the studies, or has size 1."""
        return np.asarray(self.scale * np.exp(np.interp(score, self.scores, self.log_ratios) / 2))

    def score_of(self, sd: Array) -> Array:
        """The inverse of `at_score`. Beyond the table, as at 0 and ∞, it gives the nearer end."""
        with np.errstate(divide="ignore"):
            log_ratio = 2 * np.log(sd / self.scale)
        return np.asarray(np.interp(log_ratio, self.log_ratios, self.scores))

    def quantiles(self, probabilities: Array) -> Array:
        """With the axes (probability, study)."""
        return self.at_score(special.ndtri(probabilities)[:, None])

    def cdf(self, sd: Array) -> Array:
        return np.asarray(special.ndtr(self.score_of(sd)))

    def holds(self, piece: Evidence) -> Array:
        """The posterior probability that a piece of the history still applies."""
        log_variance = 2 * np.log(self.at_score(self.scores[:, None]))
        weights = np.exp(-(self.scores**2) / 2)
        return np.asarray(weights @ weigh_evidence(piece, log_variance)[1] / weights.sum())


def error_sd_posterior(sd: Array, df: int, prior: Prior, history: Sequence[Evidence]) -> ErrorSd:
    """The posterior of σ, given its estimates `sd` on `df` degrees of freedom.

    History, or a prior with a scale of its own, needs a stack of one. Any other prior is the same
    for each study in units of its own estimate.
    """
    if not prior.proper and not history:
        return ErrorSd(sd, SCORES, log_inverse_chi2(df), _NODES_FEW_DF if df < _FEW_DF else _NODES)
    if sd.size > 1 and (history or prior.has_own_scale):
        raise ValueError("History and a prior with its own scale need a stack of one")
    first = float(sd[0])
    study = Evidence("study", "", 0.0, first**2, df, doubt=0.0)
    log_variances = _tabulate([study, *history], scaled_prior(prior, first).sd_error)
    return ErrorSd(sd, _FINE_SCORES, log_variances - 2 * np.log(first), _NODES_ANY_SHAPE)


def check_prior(prior: Prior) -> None:
    """Refuse a prior that is about anything but the repeatability."""
    if others := sorted(set(prior.sds) - {"sd_error"}):
        raise InputError(
            f"A study of standards has no {listing(others, 'or')}. Give a prior for sd_error alone."
        )
    if prior.name == "uniform-icc":
        raise InputError("The uniform-icc prior needs a study of parts. Choose another prior.")


def scaled_prior(prior: Prior, sd: float) -> Prior:
    """The prior as used: a named family takes the study's own SD for its scale."""
    if not prior.proper or prior.has_own_scale:
        return prior
    return Prior(prior.name, sd_error=FAMILIES[prior.name](sd))


def _tabulate(mean_squares: Sequence[Evidence], prior: SdPrior | None) -> Array:
    """Return the posterior quantiles of log σ² at `_FINE_SCORES`.

    The first grid has nodes wherever any one source of information would put σ, and evenly
    between. Sources that conflict can put a narrow peak somewhere else, so the quantiles of each
    round join the grid of the next.
    """
    grids = [np.log(x.mean_square) + log_inverse_chi2(x.effective_df) for x in mean_squares]
    centres = [float(np.log(piece.mean_square)) for piece in mean_squares]
    if prior:
        pilot = 2 * np.log(
            prior.draw(np.random.default_rng(0), (_PILOT_DRAWS,)).clip(1e-100, 1e100)
        )
        grids.append(pilot)
        centres.append(float(np.median(pilot)))
    if isinstance(prior, TabulatedPrior):
        grids.append(2 * np.array(prior.knots))
    even = np.linspace(min(centres) - _GRID_MARGIN, max(centres) + _GRID_MARGIN, _GRID_NODES)
    grid = np.unique(np.concatenate([even, *grids]))
    for _ in range(_REFINEMENTS + 1):
        log_density = np.sum([weigh_evidence(piece, grid)[0] for piece in mean_squares], axis=0)
        if prior:
            with np.errstate(over="ignore"):  # far out, where the density is then rightly 0
                log_density += prior.log_density(grid)
        quantiles, _ = quantile_table(grid, log_density, _FINE_SCORES)
        grid = np.union1d(grid, quantiles)
    return quantiles
