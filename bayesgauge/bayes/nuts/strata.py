"""Coordinates for the variances of a study with operators. They change NUTS's speed alone.

As in `coordinates`, one sets a level. Each of the others sets a step: the log of an expected mean
square over the one below it. The ANOVA table estimates the steps almost independently, and a
softplus keeps each above 0, so a component at zero makes neither a wall nor a funnel.
"""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesgauge.bayes.compat import Tensor
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.mean_squares import coefficients, mean_squares, rising


class Strata:
    """Variances are in units of the error mean square.

    Attributes:
        about: The multiplier of each component in the variance whose log is the level.
        level, spread: Its estimate and standard error.
    """

    def __init__(self, cells: Cells, history: Sequence[Evidence]) -> None:
        table, design = mean_squares(cells), cells.design
        squares = rising(table)
        theta = np.array([squares[source] / squares["error"] for source in table])
        noise = np.array([2 / row.df for row in table.values()])  # the variance of each log
        sharpest = max(
            history, key=lambda p: p.effective_df / table[p.top(design)].df, default=None
        )
        multipliers = sharpest.multipliers if sharpest else {"var_error": 1.0}
        self.about = np.array([multipliers.get(name, 0.0) for name in design.components])
        terms = theta * [coefficients(table, multipliers).get(source, 0) for source in table]
        shares = terms / terms.sum()
        self.level, self.spread = float(np.log(terms.sum())), float(np.sqrt(shares**2 @ noise))

        upper = list(table.values())[1:]
        below = [design.sources.index(row.below or "error") for row in upper]
        width = np.sqrt(noise[1:] + noise[below])
        start = np.maximum(np.log(theta[1:] / theta[below]) / width, 0.5)
        covariance = shares * noise
        self._data = {
            "step_width": width,
            "step_start": start + np.log(-np.expm1(-start)),
            "step_slope": (covariance[1:] - covariance[below]) / self.spread**2 / width,
            "step_size": [
                row.expectation[name]
                for row, name in zip(upper, design.components[1:], strict=True)
            ],
            "steps_within": [
                [name in row.expectation for name in design.components[1:]] for row in upper
            ],
            "level_about": self.about,
        }

    def log_variances(self, level: Tensor, centre: Tensor) -> Tensor:
        """In the order of the design's components. Call it inside a `pm.Model` block."""
        width, start, slope, size, within, about = (
            pm.Data(name, np.asarray(x, dtype=float)) for name, x in self._data.items()
        )
        free = start + pm.Flat("z_step", shape=width.shape) + slope * (level - centre)
        step = width * pt.softplus(free)
        log_share = pt.log(-pt.expm1(-step))  # of a mean square that is its own component's
        log_ratios = pt.concatenate([[0.0], (within * step).sum(axis=1) + log_share - pt.log(size)])
        pm.Potential("step_jacobian", (-pt.softplus(-free) - log_share).sum())
        return log_ratios + level - pt.log((about * pt.exp(log_ratios)).sum())
