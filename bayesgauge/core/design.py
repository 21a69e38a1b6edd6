"""A design as data: its variance components, the gauge's share of them, and its mean squares."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.numerics import Array
from bayesgauge.core.stats import Stats


@dataclass(frozen=True)
class Design:
    """A reading's variance is var_unit plus the components in `gauge`."""

    name: str
    gauge: tuple[str, ...]

    def with_bases(self, components: Mapping[str, ArrayLike]) -> dict[str, Array]:
        """Add var_total and rho to the components, unless they are given."""
        values = {name: np.asarray(value, dtype=float) for name, value in components.items()}
        if {"var_unit", *self.gauge} <= set(values):
            first, *others = (values[name] for name in self.gauge)
            var_gauge = sum(others, first)
            with np.errstate(invalid="ignore", divide="ignore"):
                values.setdefault("var_total", values["var_unit"] + var_gauge)
                values.setdefault("rho", values["var_unit"] / var_gauge)
        return values


ONE_WAY = Design("one-way", gauge=("var_error",))


class MeanSquare(NamedTuple):
    """A row of an ANOVA table. `expectation` holds each component's multiplier in E[ms]."""

    df: int
    ss: float
    ms: float
    expectation: dict[str, float]


def mean_squares(stats: Stats) -> dict[str, MeanSquare]:
    """The ANOVA table of one study, by source."""
    between, within = {"var_unit": stats.n0, "var_error": 1.0}, {"var_unit": 0.0, "var_error": 1.0}
    return {
        "unit": MeanSquare(stats.df_unit, float(stats.ss_unit), float(stats.ms_unit), between),
        "error": MeanSquare(stats.df_error, float(stats.ss_error), float(stats.ms_error), within),
    }
