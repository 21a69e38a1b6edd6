"""Drawing one variance under the flat-sd prior, for one study or for many at once.

The prior is flat in t = asinh(√c σ/σ_e). Given the variances below it, the term's own row of the
ANOVA table has a likelihood in t alone:

    −2 log L = df (log(θ/MS) + MS/θ),    θ = floor + c σ² = floor + σ²_e sinh² t

At each point, log L is worked out at a few nodes, and t is drawn from the density whose logarithm
joins them by straight lines. That density is level below the first node, and has an exponential
tail beyond the last. So it can draw any t, and weights can correct it for any posterior.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayesgauge.bayes.densities import weigh_evidence
from bayesgauge.bayes.sd_priors import SdPrior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.terms import Design, Term, combine
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import chi2_quantile

_NODES = 16
# The shares of the likelihood below the first node and above the last. The lower one is tiny, since
# the level stretch below the first node can be far longer than the peak is wide.
_LOWER_TAIL, _UPPER_TAIL = 1e-7, 1e-3
_LEAST_RISE = 1e-9  # of log L from node to node, so that no formula divides by 0
_NEARLY_ZERO = 1e-6  # stands for a node at t = 0, where a prior's density of log σ² vanishes
_LEAST_LOG_HEIGHT = -100.0  # below the peak, so that no height underflows to 0


class Beliefs(NamedTuple):
    """What is known of a term besides its row, for the nodes to follow too.

    Attributes:
        sd_prior: In place of flat-sd, a prior that is flat in the SD only near 0.
        history: Pieces that hold no variance that is drawn later than the term's.
    """

    sd_prior: SdPrior | None
    history: Sequence[Evidence]

    def log_density(
        self, design: Design, term: Term, variances: Mapping[str, Array], t: Array
    ) -> Array:
        """As a density of t, up to a constant."""
        log_density = np.zeros(())
        if self.sd_prior is not None:
            log_density = self.sd_prior.log_density(np.log(variances[term.variance])) - _log_slope(
                t
            )
        for piece in self.history:
            log_variance = np.log(piece.variance(design, variances))
            log_density = log_density + weigh_evidence(piece, log_variance)[0]
        return log_density


class FlatDraws(NamedTuple):
    """At each point, a variance, and two log densities.

    Attributes:
        log_density: That with which the log of the variance was drawn.
        log_weight: The row's likelihood over the density of t, up to a constant for the study.
    """

    variance: Array
    log_density: Array
    log_weight: Array


def draw_flat_in_sd(
    skeleton: Skeleton,
    term: Term,
    ms: Array,
    df: float,
    earlier: Mapping[str, Array],
    uniforms: Array,
    beliefs: Beliefs | None = None,
) -> FlatDraws:
    """`ms` and `df` are those of the term's row. `uniforms` has a value for each point.

    For a stack, `ms` has the shape (study, 1), and the `earlier` variances (study, point).
    """
    floor = combine(skeleton.floors[term.name], earlier)
    # With gaps, the c of the prior is not quite the multiplier in θ.
    var_at_sinh_1 = earlier["var_error"] / skeleton.sizes[term.name]
    theta_at_sinh_1 = skeleton.expected[term.name][term.variance] * var_at_sinh_1

    def t_at(theta: Array) -> Array:
        return np.asarray(np.arcsinh(np.sqrt(np.maximum(theta - floor, 0) / theta_at_sinh_1)))

    def log_likelihood(t: Array) -> Array:
        theta = floor + theta_at_sinh_1 * np.sinh(t) ** 2
        return np.asarray(-df / 2 * (np.log(theta) + ms / theta))

    low = t_at(ms * df / chi2_quantile(1 - _LOWER_TAIL, df))
    high = t_at(np.maximum(ms, floor) * df / chi2_quantile(_UPPER_TAIL, df))
    width = (high - low) / (_NODES - 1)
    nodes = low + np.multiply.outer(np.arange(_NODES), width)
    log_heights = log_likelihood(nodes)
    # The tail falls half as fast as the row's likelihood, so that no weight out there is large.
    tail_slope = (log_heights[-1] - log_heights[-2]) / width / 2
    if beliefs and (beliefs.sd_prior or beliefs.history):
        nodes = np.maximum(nodes, _NEARLY_ZERO)
        at_nodes = {**earlier, term.variance: var_at_sinh_1 * np.sinh(nodes) ** 2}
        log_heights += beliefs.log_density(skeleton.design, term, at_nodes, nodes)
    t, log_density_of_t = _draw_log_linear(low, width, log_heights, tail_slope, uniforms)

    log_density = log_density_of_t + _log_slope(t)
    log_weight = log_likelihood(t) - log_density_of_t
    return FlatDraws(var_at_sinh_1 * np.sinh(t) ** 2, log_density, log_weight)


def _log_slope(t: Array) -> Array:
    """The log of dt/d log σ², where σ² ∝ sinh² t."""
    return np.asarray(np.log(np.tanh(t) / 2))


def _draw_log_linear(
    low: Array, width: Array, log_heights: Array, tail_slope: Array, uniforms: Array
) -> tuple[Array, Array]:
    """Return t and its log density, by inversion. The nodes are on the first axis of `log_heights`.

    The *pieces* are the level stretch from 0 to `low`, the steps between nodes, and the tail. A
    piece that starts at the height h, and whose log has the slope s, has the area h (e^(sx) − 1)/s
    up to a distance x. So an area a is reached at the height h + sa, where x = log(1 + sa/h)/s.
    """
    log_heights = np.maximum(log_heights - log_heights.max(axis=0), _LEAST_LOG_HEIGHT)
    heights = np.exp(log_heights)
    rises = np.diff(log_heights, axis=0)
    rises[abs(rises) < _LEAST_RISE] = -_LEAST_RISE
    of_steps = width * heights[:-1] * np.expm1(rises) / rises
    of_tail = heights[-1:] / -tail_slope
    area_to_end = np.concatenate([low * heights[:1], of_steps, of_tail]).cumsum(axis=0)

    def at(table: Array, index: Array) -> Array:
        return np.asarray(np.take_along_axis(table, index[None], 0)[0])

    area_wanted = uniforms * area_to_end[-1]
    piece = (area_to_end[:-1] < area_wanted).sum(axis=0)
    node, is_level = np.maximum(piece - 1, 0), piece == 0  # the node at which the piece starts
    height = at(heights, node)
    slope = np.where(piece == _NODES, tail_slope, at(rises, np.minimum(node, _NODES - 2)) / width)
    area_in_piece = np.where(is_level, 0, area_wanted - at(area_to_end, node))
    # Rounding can ask a falling piece for a trace more area than it has.
    growth = np.maximum(slope * area_in_piece / height, -1 + 1e-15)
    t = np.where(is_level, area_wanted / height, low + node * width + np.log1p(growth) / slope)
    return t, np.log(height * (1 + growth) / area_to_end[-1])
