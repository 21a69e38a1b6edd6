"""Log densities that the exact engine and the PyMC models share.

Each takes a namespace `xp` with exp, log, softplus and gammaln: `NUMPY` below, or
`pytensor.tensor`. So both engines work from one copy of each formula.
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


class LogDensity(NamedTuple):
    """A log density, up to a constant, for the logarithm of a variance or of ρ.

    With t the distance from `centre`, it is

        linear·t − rising·eᵗ − falling·e⁻ᵗ − bend·softplus(t) − square·t².

    Every prior has this form. A prior is therefore data to a compiled model, and the posterior of
    log σ²_e at a given ρ has one mode.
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
        parts = ((self.rising, xp.exp, 1), (self.falling, xp.exp, -1), (self.bend, xp.softplus, 1))
        for size, shape, sign in parts:
            if xp is not NUMPY or size:
                total = total - size * shape(sign * t)
        return total


def log_held(z: Tensor, half_df: Tensor, xp: Namespace = NUMPY) -> Tensor:
    """The log density of log m when m/v ~ χ²(ν)/ν, at z = log(ν m/(2v))."""
    return half_df * z - xp.exp(z) - xp.gammaln(half_df)


LOG_CHANGED = float(np.log(0.5))
"""In its place if things have changed: the height of a uniform density on |log(m/v)| < 1.

It keeps that height at any v, so history that has changed says nothing.
"""


def log_doubted(z: Tensor, half_df: Tensor, log_odds: Tensor, xp: Namespace = NUMPY) -> Tensor:
    """The log odds that a mean square holds, given the variance. `log_odds` is that beforehand.

    Its softplus is the log likelihood of a doubted mean square, up to a constant.
    """
    return log_odds + log_held(z, half_df, xp) - LOG_CHANGED


def weigh_evidence(piece: Evidence, log_variance: Array) -> tuple[Array, Array]:
    """A piece's log likelihood, up to a constant, and the probability that it holds."""
    half = piece.effective_df / 2
    z = np.minimum(np.log(half * piece.mean_square) - log_variance, 600)
    if not piece.doubt:
        return log_held(z, half), np.ones(z.shape)
    odds = log_doubted(z, half, -special.logit(piece.doubt))
    return NUMPY.softplus(odds), special.expit(odds)
