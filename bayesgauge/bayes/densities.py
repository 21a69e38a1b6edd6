"""Log densities that the exact engine and the PyMC models share.

Each takes a namespace `xp` with exp, log, softplus and gammaln: `NUMPY` below, or
`pytensor.tensor`. So both engines work from one copy of each formula.

A piece of history is a mean square m, on ν degrees of freedom, about a variance v. If it still
holds, m/v is χ²(ν)/ν. If things have changed, it says nothing about v. Its `doubt` is the prior
probability of the latter, which makes its likelihood a mixture of the two.
"""

from types import ModuleType, SimpleNamespace
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from bayesgauge.bayes.compat import Tensor
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.numerics.arrays import Array

Namespace: TypeAlias = SimpleNamespace | ModuleType
NUMPY = SimpleNamespace(
    exp=np.exp,
    log=np.log,
    gammaln=special.gammaln,
    softplus=lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),
)

_LARGEST_EXPONENT = 600  # exp overflows a little above 700


class LogDensity(NamedTuple):
    """A log density, up to a constant, for the logarithm of a variance or of ρ.

    With t the distance from `centre`, it is

        linear·t − rising·eᵗ − falling·e⁻ᵗ − bend·softplus(t) − square·t².

    where softplus(t) = log(1 + eᵗ). Beside `linear`, a half-normal prior uses `rising`, an inverse
    gamma `falling` and a half-t `bend`. A log-normal uses `square` alone.

    Every built-in prior has this form, so a prior is data to a compiled model. The form is also
    concave, so the posterior of log σ²_e at a given ρ has one mode.
    """

    centre: Tensor = 0.0
    linear: Tensor = 0.0
    rising: Tensor = 0.0
    falling: Tensor = 0.0
    bend: Tensor = 0.0
    square: Tensor = 0.0

    def __call__(self, log_value: Tensor, xp: Namespace = NUMPY) -> Tensor:
        t = log_value - self.centre
        total = t * (self.linear - self.square * t)
        terms = ((self.rising, xp.exp, 1), (self.falling, xp.exp, -1), (self.bend, xp.softplus, 1))
        for coefficient, function, sign in terms:
            # NumPy can skip a term that is 0. A symbolic coefficient has no value yet.
            if xp is not NUMPY or coefficient:
                total = total - coefficient * function(sign * t)
        return total


def log_held(z: Tensor, half_df: Tensor, xp: Namespace = NUMPY) -> Tensor:
    """Return the log density of log m, for a mean square that still holds.

    `half_df` is ν/2, and z = log(νm/(2v)) is then the log of a Gamma(ν/2) variable.
    """
    return half_df * z - xp.exp(z) - xp.gammaln(half_df)


LOG_CHANGED = float(np.log(0.5))
"""What stands in for `log_held` if things have changed.

It is the log of the height of a uniform density on |log(m/v)| < 1. It keeps that height at any v,
so history that has changed says nothing.
"""


def log_doubted(z: Tensor, half_df: Tensor, log_odds: Tensor, xp: Namespace = NUMPY) -> Tensor:
    """Return the posterior log odds that a mean square still holds, given the variance v.

    `log_odds` is the prior log odds, log((1 − doubt)/doubt), and the rest is as in `log_held`.
    The softplus of the result is the log of the mixture likelihood, up to a constant.
    """
    return log_odds + log_held(z, half_df, xp) - LOG_CHANGED


def weigh_evidence(piece: Evidence, log_variance: Array) -> tuple[Array, Array]:
    """Return a piece's log likelihood, up to a constant, and the probability that it still holds.

    Both are given `log_variance`, the log of the variance v that the piece is about.
    """
    half_df = piece.effective_df / 2
    z = np.minimum(np.log(half_df * piece.mean_square) - log_variance, _LARGEST_EXPONENT)
    if not piece.doubt:
        return log_held(z, half_df), np.ones(z.shape)
    log_odds = log_doubted(z, half_df, -special.logit(piece.doubt))
    return NUMPY.softplus(log_odds), special.expit(log_odds)
