"""The sufficient statistics of any design: its cell means, and the scatter within the cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesgauge.core.design.arrangement import Arrangement
from bayesgauge.core.design.decomposition import Decomposition, decomposition_of
from bayesgauge.core.design.terms import Term
from bayesgauge.core.numerics.arrays import Array, Index


@dataclass(frozen=True, eq=False)
class Cells:
    """One study, or with a leading axis a stack of studies that are arranged alike.

    Attributes:
        means: The mean of each cell, measured from `origin`, shape (..., cell).
        ss_within: The sum of squares of the readings about their cell means, shape (...).
        origin: What to add to `means` to get back to the readings, shape (...).
    """

    arrangement: Arrangement
    means: Array
    ss_within: Array
    origin: Array

    @classmethod
    def stack(cls, studies: Sequence["Cells"]) -> "Cells":
        return cls(
            studies[0].arrangement,
            means=np.array([study.means for study in studies]),
            ss_within=np.array([study.ss_within for study in studies]),
            origin=np.array([study.origin for study in studies]),
        )

    def __getitem__(self, studies: Index) -> "Cells":
        ss_within, origin = np.asarray(self.ss_within[studies]), np.asarray(self.origin[studies])
        return Cells(self.arrangement, self.means[studies], ss_within, origin)

    @cached_property
    def decomposition(self) -> Decomposition:
        return decomposition_of(self.arrangement)

    @cached_property
    def centre(self) -> Array:
        """The mean of all readings, measured from `origin`."""
        totals = (self.means * self.arrangement.sizes).sum(axis=-1)
        return np.asarray(totals / self.arrangement.readings)

    @cached_property
    def deviations(self) -> Array:
        """Each cell mean less the mean of all readings."""
        return np.asarray(self.means - self.centre[..., None])

    @cached_property
    def ss_total(self) -> Array:
        between = (np.square(self.deviations) * self.arrangement.sizes).sum(axis=-1)
        return np.asarray(between + self.ss_within)

    @cached_property
    def sums_of_squares(self) -> dict[str, Array]:
        """By term. The error has what no term explains, within the cells and between them."""
        squares = self.decomposition.sums_of_squares(self.means)
        return squares | {"error": np.asarray(squares["error"] + self.ss_within)}

    def effects(self, term: Term) -> Array:
        """How far each level of a main effect reads above their mean, by least squares.

        They include the mean effects of whatever is nested within the levels.
        """
        return self.decomposition.effects(term, self.means)

    @cached_property
    def least_squares_mean(self) -> Array:
        """The mean that counts every level of each main effect alike, whatever its gaps."""
        arrangement = self.arrangement
        main_effects = [term for term in arrangement.design.terms[1:] if len(term.factors) == 1]
        main_effects.sort(key=lambda term: arrangement.level_counts[term.name])
        adjusted = self.means
        for term in main_effects[:-1]:
            adjusted = adjusted - self.effects(term)[..., arrangement.levels(term.factors).codes]
        # The one with the most levels needs no equations: its levels are simply averaged.
        largest = main_effects[-1].factors if main_effects else arrangement.design.factors
        return np.asarray(self.origin + arrangement.levels(largest).means(adjusted).mean(axis=-1))
