"""Log densities that the exact engine and the PyMC models share.

Each takes a namespace `xp` with exp, log, softplus and gammaln: `NUMPY` below, or
`pytensor.tensor`. So both engines work from one copy of each formula.
"""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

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

    centre: Any = 0.0
    linear: Any = 0.0
    rising: Any = 0.0
    falling: Any = 0.0
    bend: Any = 0.0
    square: Any = 0.0

    def __call__(self, log_value: Any, xp: Any = NUMPY) -> Any:
        t = log_value - self.centre
        total = t * (self.linear - self.square * t)
        parts = ((self.rising, xp.exp, 1), (self.falling, xp.exp, -1), (self.bend, xp.softplus, 1))
        for size, shape, sign in parts:
            if xp is not NUMPY or size:
                total = total - size * shape(sign * t)
        return total


def log_held(z: Any, half_df: Any, xp: Any = NUMPY) -> Any:
    """The log density of log m when m/v ~ χ²(ν)/ν, at z = log(ν m/(2v))."""
    return half_df * z - xp.exp(z) - xp.gammaln(half_df)


def log_changed(z: Any, half_df: Any, xp: Any = NUMPY) -> Any:
    """The log density of log m when m/v ~ F(ν, 2), at z = log(ν m/(2v))."""
    return xp.log(half_df) - half_df * xp.softplus(-z) - xp.softplus(z)


def log_doubted(z: Any, half_df: Any, log_odds: Any, xp: Any = NUMPY) -> tuple[Any, Any]:
    """The log of the mixture of the two, up to a constant, and the log odds that m holds.

    `log_odds` is log((1 − doubt)/doubt).
    """
    changed = log_changed(z, half_df, xp)
    odds = log_odds + log_held(z, half_df, xp) - changed
    return changed + xp.softplus(odds), odds
