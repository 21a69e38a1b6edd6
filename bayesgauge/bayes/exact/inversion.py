"""The fast path for drawing variances, where each has one proposal: its own mean square's.

It does what `proposals.Mixture.draw` does, but on even grids that need no search, for many studies
at once, and without working out any density.
"""

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bayesgauge.bayes.exact.flat_sd import draw_flat_in_sd
from bayesgauge.bayes.exact.proposals import HAZARDS
from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.terms import ERROR, Term, combine
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.points import even_points

_KNOTS = 4096
_FRACTIONS = np.linspace(0, 1, _KNOTS)
_LOG_HAZARDS = np.log(HAZARDS[0]) + np.log(HAZARDS[-1] / HAZARDS[0]) * _FRACTIONS
_HAZARDS_AT_KNOTS = np.exp(_LOG_HAZARDS)


class TruncatedDraws(NamedTuple):
    """Arrays end in the axis of points.

    Attributes:
        variances: The draws, by name.
        log_chance_above_floors: The log of the probability, under the proposals as they were
            before truncation, that each expected mean square exceeds its floor at this point.
            A term that is flat in its SD adds its log weight in place of that.
        off_the_table: True where a floor lay so far out that the proposal's table of quantiles
            ran out. Such a draw is wrong, and the caller must see that there are hardly any.
    """

    variances: dict[str, Array]
    log_chance_above_floors: Array
    off_the_table: Array


def draw_above_floors(
    skeleton: Skeleton,
    quantiles: Mapping[str, Array],
    log_scales: Mapping[str, Array | float],
    points: int,
    dimensions: int,
    flat_in_sd: Collection[Term] = (),
) -> TruncatedDraws:
    """Draw each expected mean square θ above its floor, by inversion, from the error up.

    Args:
        quantiles: By term, those of log θ less its `log_scales`, as a `Proposal` has them.
        log_scales: Numbers, or for a stack arrays of the shape (study, 1).
        points, dimensions: Those of `even_points`, whose first dimensions are used here.
        flat_in_sd: Terms that `draw_flat_in_sd` draws instead. Their `log_scales` must be the logs
            of their mean squares.
    """
    variances: dict[str, Array] = {}
    log_chance, off_the_table = np.zeros(()), np.zeros((), dtype=bool)
    exponentials = _exponentials(points, dimensions)
    for term, exponential in zip(skeleton.design.terms, exponentials, strict=False):
        table, log_scale = quantiles[term.name], log_scales[term.name]
        floor = combine(skeleton.floors[term.name], variances)
        if term in flat_in_sd:
            ms, df, uniforms = np.exp(log_scale), skeleton.df[term.name], -np.expm1(-exponential)
            variances[term.variance], _, log_weight = draw_flat_in_sd(
                skeleton, term, ms, df, variances, uniforms
            )
            log_chance = log_chance + log_weight
            continue
        hazard = exponential  # of the draw, to which truncation adds that of the floor
        if term != ERROR:
            grid = table[0] + (table[-1] - table[0]) * _FRACTIONS
            at_floor = _look_up(np.log(floor) - log_scale, grid, np.interp(grid, table, HAZARDS))
            hazard, log_chance = exponential + at_floor, log_chance - at_floor
            off_the_table = off_the_table | (hazard > HAZARDS[-1])
        at_knots = np.interp(_HAZARDS_AT_KNOTS, HAZARDS, table)
        theta = np.exp(_look_up(np.log(hazard), _LOG_HAZARDS, at_knots) + log_scale)
        # Interpolation can leave a draw a hair below its floor.
        above_floor = np.maximum(theta - floor, 1e-12 * floor)
        variances[term.variance] = above_floor / skeleton.expected[term.name][term.variance]
    return TruncatedDraws(variances, log_chance, off_the_table)


def _look_up(x: Array, grid: Array, values: Array) -> Array:
    """`np.interp` on an even grid, which needs no search and so is several times quicker."""
    position = (x - grid[0]) * ((_KNOTS - 1) / (grid[-1] - grid[0]))
    position.clip(0, _KNOTS - 1 - 1e-9, out=position)
    knot = position.astype(np.intp)
    position -= knot
    position *= np.diff(values).take(knot)
    return np.asarray(position + values.take(knot))


@lru_cache(maxsize=8)
def _exponentials(points: int, dimensions: int) -> Array:
    return np.asarray(-np.log1p(-even_points(points, dimensions)))
