"""What every implementation of the likelihood can do."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from bayesgauge.core.numerics.arrays import Array


class Integrated(NamedTuple):
    """A study's likelihood at given ratios γ = σ²/σ²_e of each term's variance to the error's.

    Let σ²_e V be the covariance of the N readings y. With μ integrated out under a flat prior,

        −2 log L = (N − 1) log σ²_e + ss/σ²_e + log_det + a constant,

    which is the restricted likelihood, that of REML.

    Attributes:
        ss: The generalised sum of squares, Q = (y − mean)' V⁻¹ (y − mean).
        log_det: log |V| − log `mean_variance`, up to a constant that no variance changes.
        mean: The generalised least-squares estimate of μ.
        mean_variance: Its variance over σ²_e, which is 1/(1' V⁻¹ 1).
    """

    ss: Array
    log_det: Array
    mean: Array
    mean_variance: Array


class Likelihood(Protocol):
    """That of one study. Variances and ratios are by name, with one axis, of points."""

    @property
    def readings(self) -> int: ...

    @property
    def normals_needed(self) -> int:
        """How many standard normal variables `draw_effects` takes for each point."""

    def integrate(self, ratios: Mapping[str, Array]) -> Integrated: ...

    def draw_effects(self, variances: Mapping[str, Array], normals: Array) -> dict[str, Array]:
        """Draw μ, and the biases of each fixable term, from their posterior given the variances.

        `normals` has the shape (`normals_needed`, point), and biases have (point, level).
        """


def ratios_to_error(variances: Mapping[str, Array]) -> dict[str, Array]:
    return {name: variance / variances["var_error"] for name, variance in variances.items()}


def restricted_log_likelihood(likelihood: Likelihood, variances: Mapping[str, Array]) -> Array:
    """Up to a constant. See `Integrated`."""
    var_error, integrated = variances["var_error"], likelihood.integrate(ratios_to_error(variances))
    deviance = (likelihood.readings - 1) * np.log(var_error) + integrated.ss / var_error
    return np.asarray(-(deviance + integrated.log_det) / 2)
