"""The variances of balanced studies under the reference prior, by inversion at fixed points.

Each expected mean square is drawn above the one below it. Hazards, −log P(above), make that an
addition: the hazard at the floor, plus a standard exponential variable.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bayesgauge.bayes.exact.proposals import HAZARDS, Source
from bayesgauge.core.design.mean_squares import MeanSquare
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.points import even_points

_KNOTS = 4096
_STEPS = np.linspace(0, 1, _KNOTS)
_LOG_HAZARDS = np.log(HAZARDS[0]) + np.log(HAZARDS[-1] / HAZARDS[0]) * _STEPS
_EVEN_HAZARDS = np.exp(_LOG_HAZARDS)


class Drawn(NamedTuple):
    """`log_room` is that of the chance of being above every floor. `beyond` the tables is wrong."""

    variances: dict[str, Array]
    log_room: Array
    beyond: Array


def draw_strata(
    table: Mapping[str, MeanSquare],
    sources: Mapping[str, Source],
    log_scales: Mapping[str, Array],
    points: int,
) -> Drawn:
    """Each source is the distribution of a log expected mean square, less its `log_scales`."""
    logs: dict[str | None, Array] = {}
    theta: dict[str | None, Array] = {None: np.zeros(())}
    variances, log_room, beyond = {}, np.zeros(()), np.zeros((), dtype=bool)
    for (name, row), hazard in zip(table.items(), _exponentials(points, len(table)), strict=True):
        quantiles, shift = sources[name].quantiles, log_scales.get(name, 0.0)
        if row.below:
            grid = quantiles[0] + (quantiles[-1] - quantiles[0]) * _STEPS
            start = _look_up(logs[row.below] - shift, grid, np.interp(grid, quantiles, HAZARDS))
            hazard, log_room = hazard + start, log_room - start
            beyond = beyond | (hazard > HAZARDS[-1])
        inverse = np.interp(_EVEN_HAZARDS, HAZARDS, quantiles)
        logs[name] = _look_up(np.log(hazard), _LOG_HAZARDS, inverse) + shift
        if row.below:
            logs[name] = np.maximum(logs[name], logs[row.below] + 1e-12)
        theta[name] = np.exp(logs[name])
        variances[f"var_{name}"] = (theta[name] - theta[row.below]) / row.expectation[f"var_{name}"]
    return Drawn(variances, log_room, beyond)


def _look_up(x: Array, grid: Array, values: Array) -> Array:
    """`np.interp` on an even grid, which needs no search and so is several times quicker."""
    place = (x - grid[0]) * ((_KNOTS - 1) / (grid[-1] - grid[0]))
    place.clip(0, _KNOTS - 1 - 1e-9, out=place)
    knot = place.astype(np.intp)
    place -= knot
    place *= np.diff(values).take(knot)
    return np.asarray(place + values.take(knot))


@lru_cache(maxsize=8)
def _exponentials(points: int, dimensions: int) -> Array:
    return np.asarray(-np.log1p(-even_points(points, dimensions)))
