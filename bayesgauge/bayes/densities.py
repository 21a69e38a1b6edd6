"""Log densities that the exact engine and the PyMC models share.

Each takes a namespace `xp` with exp, log, softplus and gammaln: `NUMPY` below, or
`pytensor.tensor`. So both engines work from one copy of each formula.
"""

from types import ModuleType, SimpleNamespace
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from bayesgauge.bayes.compat import Tensor

Namespace: TypeAlias = SimpleNamespace | ModuleType
NUMPY = SimpleNamespace(
    exp=np.exp,
    log=np.log,
    gammaln=special.gammaln,
    softplus=lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),
)


class Term(NamedTuple):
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


def log_changed(z: Tensor, half_df: Tensor, xp: Namespace = NUMPY) -> Tensor:
    """The log density of log m when m/v ~ F(ν, 2), at z = log(ν m/(2v))."""
    return xp.log(half_df) - half_df * xp.softplus(-z) - xp.softplus(z)


def log_doubted(
    z: Tensor, half_df: Tensor, log_odds: Tensor, xp: Namespace = NUMPY
) -> tuple[Tensor, Tensor]:
    """The log of the mixture of the two, up to a constant, and the log odds that m holds.

    `log_odds` is log((1 − doubt)/doubt).
    """
    changed = log_changed(z, half_df, xp)
    odds = log_odds + log_held(z, half_df, xp) - changed
    return changed + xp.softplus(odds), odds
