"""The coordinate that sets the size of all the variances: their overall *level*.

It has nothing to do with the levels of a factor. It is the log of one sum of variances: that which
the sharpest piece of history is about, or else σ²_e. `steps` has the other coordinates. Coordinates
change NUTS's speed, and never its target.

Doubted history makes the level's posterior a narrow spike on a broad slab, and no one step size
suits both. So NUTS moves in the level's normal score z under a *stand-in* for that posterior: a
logistic density about the study's estimate, times the likelihood of the history. The spike then
becomes a plateau, however sharp it is.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.densities import NUMPY, Namespace, weigh_evidence
from bayesgauge.bayes.nuts.pieces import TABLE_SCORES, through_table
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import quantile_table

_LOGISTIC_SCALE = 0.8  # standard errors, which makes the stand-in half as wide again as the study
_WIDTHS_COVERED = 60  # by the grid, either side of the study's estimate and of each spike
_NODES = 4001  # of the grid, for each of those


class _StandIn(NamedTuple):
    """The stand-in's `quantiles` at `TABLE_SCORES`, and the `scale` of its logistic density.

    At these quantiles, the likelihood of the history times d level/dz is exp(`log_constant` − z²/2)
    over the logistic density.
    """

    quantiles: Array
    scale: float
    log_constant: float


class Level:
    """Make it inside a `pm.Model` block.

    Attributes:
        value: The level, as a tensor.
        from_estimate: How far that is above the study's estimate of it.
    """

    def __init__(
        self, estimate: float, standard_error: float, history: Sequence[Evidence], about: list[bool]
    ) -> None:
        """`about` says of each piece of history whether it is about the level's own sum."""
        self._about, self._z = np.array(about), pm.Flat("z_level")
        quantiles = estimate + standard_error * TABLE_SCORES[[0, -1]]
        if history:
            pieces = list(itertools.compress(history, about))
            self._stand_in = _stand_in(estimate, _LOGISTIC_SCALE * standard_error, pieces)
            quantiles = self._stand_in.quantiles
        self.value, self._log_slope = through_table(self._z, pm.Data("levels", quantiles))
        self.from_estimate = self.value - pm.Data("level_estimate", estimate)

    def log_likelihood_and_jacobian(self, of_each_piece: Tensor) -> Tensor:
        """From each piece's log likelihood. Without history the Jacobian is a constant.

        For the pieces in the stand-in, the spike in the likelihood and the dip in the Jacobian
        cancel. Their smooth product is used, since the table's steps would otherwise show.
        """
        scale = pm.Data("stand_in_scale", self._stand_in.scale)
        product = pm.Data("stand_in_constant", self._stand_in.log_constant) - self._z**2 / 2
        product -= _log_logistic(self.from_estimate, scale, pt)
        in_stand_in = pm.Data("in_stand_in", self._about.astype(float)) > 0
        within_table = product + pt.switch(in_stand_in, 0, of_each_piece).sum()
        beyond_table = of_each_piece.sum() + self._log_slope
        return pt.switch(abs(self._z) < TABLE_SCORES[-1], within_table, beyond_table)


def _stand_in(centre: float, scale: float, pieces: Sequence[Evidence]) -> _StandIn:
    spikes = [(np.log(piece.mean_square), np.sqrt(2 / piece.effective_df)) for piece in pieces]
    # Nodes that crowd about the middle of each feature, and thin out in its tails.
    widths = np.sinh(np.linspace(-1, 1, _NODES) * np.arcsinh(_WIDTHS_COVERED))
    grid = np.unique([middle + width * widths for middle, width in [(centre, scale), *spikes]])
    log_density = _log_logistic(grid - centre, scale)
    log_density += sum(weigh_evidence(piece, grid)[0] for piece in pieces)
    quantiles, log_integral = quantile_table(grid, log_density, TABLE_SCORES)
    return _StandIn(quantiles, scale, log_integral - np.log(2 * np.pi) / 2)


def _log_logistic(distance: Tensor, scale: Tensor, xp: Namespace = NUMPY) -> Tensor:
    return distance / scale - 2 * xp.softplus(distance / scale) - xp.log(scale)
