"""The levels of a term: which cells share one, and sums and means over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesgauge.core.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Levels:
    """`codes` gives the level of each item, from 0 to `count` − 1. Every level is used."""

    codes: Array
    count: int

    @classmethod
    def of_combinations(cls, factors: Sequence[Array], items: int) -> "Levels":
        """A level for each combination of these codes that occurs. The first varies fastest."""
        codes, count = np.zeros(items, dtype=np.int64), 1
        for factor in factors:
            distinct, codes = np.unique(
                factor.astype(np.int64) * count + codes, return_inverse=True
            )
            count = distinct.size
        return cls(codes, count)

    @cached_property
    def sizes(self) -> Array:
        """The number of items at each level."""
        return np.bincount(self.codes, minlength=self.count)

    @property
    def equally_filled(self) -> bool:
        return bool(self.sizes.min() == self.sizes.max())

    @cached_property
    def first_items(self) -> Array:
        """The index of the first item at each level."""
        return np.asarray(self._order[self._starts])

    def sums(self, values: Array) -> Array:
        """Over the last axis of `values`, which is that of the items and becomes that of levels."""
        return np.asarray(np.add.reduceat(values[..., self._order], self._starts, axis=-1))

    def means(self, values: Array) -> Array:
        return np.asarray(self.sums(values) / self.sizes)

    def count_within(self, finer: "Levels") -> Array:
        """How many levels of a term that is nested in this one lie within each of its own."""
        return np.bincount(self.codes[finer.first_items], minlength=self.count)

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self.codes, kind="stable")

    @cached_property
    def _starts(self) -> Array:
        return np.asarray(self.sizes.cumsum() - self.sizes)
