"""How a study's readings are spread over the levels of its factors."""

import itertools
import math
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from bayesgauge.core.design.levels import Levels
from bayesgauge.core.design.terms import Design, Term, finest
from bayesgauge.core.numerics.arrays import Array


class Arrangement:
    """The cells of a study, and how many readings each has.

    A *cell* holds the readings that share their level of every factor. Only cells with readings
    are listed, so gaps need no marking. Two arrangements are equal if they list the same cells,
    and studies whose arrangements are equal can be stacked.

    Attributes:
        codes: By factor, the level of each cell.
        sizes: The number of readings in each cell.
    """

    def __init__(self, design: Design, codes: Mapping[str, Array], sizes: Array) -> None:
        self.design = design
        self.codes = {factor: np.asarray(codes[factor], np.int64) for factor in design.factors}
        self.sizes = np.asarray(sizes, np.int64)
        self._levels: dict[frozenset[str], Levels] = {}

    @classmethod
    def complete(cls, design: Design, counts: Mapping[str, int], replicates: int) -> "Arrangement":
        """Every combination of so many levels of each factor, with the last varying fastest.

        The count of a nested factor is that within each level of what it is nested in.
        """
        grid = np.indices(list(counts.values())).reshape(len(counts), -1)
        return cls(design, dict(zip(counts, grid, strict=True)), np.full(grid.shape[1], replicates))

    @cached_property
    def _key(self) -> tuple[object, ...]:
        return self.design, self.sizes.tobytes(), *(x.tobytes() for x in self.codes.values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Arrangement) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def cells(self) -> int:
        return int(self.sizes.size)

    @cached_property
    def readings(self) -> int:
        return int(self.sizes.sum())

    @cached_property
    def replicates(self) -> float:
        """The harmonic mean of the cells' sizes."""
        return float(self.cells / (1 / self.sizes).sum())

    def levels(self, factors: Iterable[str]) -> Levels:
        """Each cell's level of the term with these factors."""
        wanted = frozenset(factors)
        if wanted not in self._levels:
            codes = [codes for factor, codes in self.codes.items() if factor in wanted]
            self._levels[wanted] = Levels.of_combinations(codes, self.cells)
        return self._levels[wanted]

    @cached_property
    def level_counts(self) -> dict[str, int]:
        """By the name of each term. The error has a level for each reading."""
        counts = {term.name: self.levels(term.factors).count for term in self.design.terms[1:]}
        return {"error": self.readings, **counts}

    @property
    def empty_cells(self) -> int:
        """The combinations of the levels of crossed factors that have no reading."""
        innermost = finest([self.design.term_of(factor) for factor in self.design.factors])
        if any(x.factors & y.factors for x, y in itertools.combinations(innermost, 2)):
            return 0  # they are crossed only within what they share, which has no fixed size
        return math.prod(self.level_counts[term.name] for term in innermost) - self.cells

    def has_level_for_each_cell(self, term: Term) -> bool:
        return self.level_counts[term.name] == self.cells

    @cached_property
    def balanced(self) -> bool:
        """Whether the design is orthogonal, with equal numbers throughout (Tjur 1984)."""
        terms = self.design.terms[1:]
        return (
            bool(self.sizes.min() == self.sizes.max())
            and all(self.levels(term.factors).equally_filled for term in terms)
            and all(itertools.starmap(self._orthogonal, itertools.combinations(terms, 2)))
        )

    def _orthogonal(self, one: Term, other: Term) -> bool:
        """Whether two terms are fully and evenly crossed within each level of what they share."""
        shared = one.factors & other.factors
        both = self.levels(one.factors | other.factors)
        if_crossed = self.level_counts[one.name] * self.level_counts[other.name]
        return both.equally_filled and both.count * self.levels(shared).count == if_crossed
