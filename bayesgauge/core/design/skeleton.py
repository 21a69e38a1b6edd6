"""The skeleton of an ANOVA table: all of it that is known before any reading is taken."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from bayesgauge.core.design.terms import ERROR, Design, Multipliers

Coefficients: TypeAlias = dict[str, float]
"""A weighted sum of mean squares, by the names of their terms."""

_ROUNDING = 1e-12  # what is left of a coefficient that should cancel, as a share of its parts


@dataclass(frozen=True, eq=False)
class Skeleton:
    """The rows of an ANOVA table, without their sums of squares. Mappings are by a term's name.

    Attributes:
        levels: How many levels each term has. The error has one for each reading.
        df: Each term's degrees of freedom.
        expected: Each term's expected mean square θ, as the multiplier of each variance. Only the
            term itself and those below it have one, so the table is triangular.
        sizes: The usual number of readings at one level of each term.
        replicates: The readings in a cell, or their harmonic mean.
        balanced: Whether the mean squares are independent, each θ χ²(df)/df, and together with the
            mean say all that the readings do.
    """

    design: Design
    levels: Mapping[str, int]
    df: Mapping[str, int]
    expected: Mapping[str, Multipliers]
    sizes: Mapping[str, float]
    replicates: float
    balanced: bool

    @classmethod
    def of_balanced(
        cls, design: Design, levels: Mapping[str, int], replicates: float
    ) -> "Skeleton":
        """The table of a balanced study, from the numbers of `levels` alone.

        A term with L levels has c = N/L readings at each. Its degrees of freedom are L − 1, less
        those of the terms that it contains. Its expected mean square is Σ c σ², over the terms
        that contain it.
        """
        sizes = {term.name: levels["error"] / levels[term.name] for term in design.terms}
        df: dict[str, int] = {}
        for term in reversed(design.terms):
            taken = sum(count for name, count in df.items() if term.contains(design.by_name[name]))
            df[term.name] = levels[term.name] - 1 - taken
        expected = {
            term.name: {other.variance: sizes[other.name] for other in design.containing(term)}
            for term in design.terms
        }
        return cls(design, levels, df, expected, sizes, replicates, balanced=True)

    @property
    def readings(self) -> int:
        return self.levels["error"]

    def coefficients(self, multipliers: Mapping[str, float]) -> Coefficients:
        """The sum of mean squares whose expectation is this sum of variances.

        The table is triangular, so this is back substitution: from the top row down, take as much
        of each mean square as supplies what is still wanted of its own variance.
        """
        wanted, coefficients = dict(multipliers), {}
        for term in reversed(self.design.terms):
            expected = self.expected[term.name]
            coefficient = wanted.get(term.variance, 0.0) / expected[term.variance]
            if not coefficient:
                continue
            coefficients[term.name] = coefficient
            for variance, multiplier in expected.items():
                supplied = coefficient * multiplier
                left = wanted.get(variance, 0.0) - supplied
                wanted[variance] = left if abs(left) > _ROUNDING * abs(supplied) else 0.0
        return coefficients

    @cached_property
    def sums(self) -> dict[str, Coefficients]:
        """The `coefficients` of each variance component, and of each of the design's sums."""
        wanted = {variance: {variance: 1.0} for variance in self.design.variances}
        wanted |= {f"var_{name}": self.design.multipliers(name) for name in self.design.sums}
        return {name: self.coefficients(multipliers) for name, multipliers in wanted.items()}

    @cached_property
    def floors(self) -> dict[str, Multipliers]:
        """What each expected mean square would be if its own term's variance were 0."""
        return {
            term.name: {
                variance: multiplier
                for variance, multiplier in self.expected[term.name].items()
                if variance != term.variance
            }
            for term in self.design.terms
        }

    @cached_property
    def denominators(self) -> dict[str, Coefficients]:
        """The mean squares that estimate each floor, and so the denominator of each F test.

        With one or two factors that is a single mean square. With three crossed factors, a main
        effect A has AB + AC − ABC.
        """
        return {name: self.coefficients(floor) for name, floor in self.floors.items()}

    @cached_property
    def row_below(self) -> dict[str, str] | None:
        """The one row that each row is tested against. None if any row needs several.

        Where this exists the rows form a tree with the error at its root, and "no variance is
        negative" means just that each expected mean square is at least the one below it.
        """
        tested = {name: rows for name, rows in self.denominators.items() if name != ERROR.name}
        if any(len(rows) > 1 for rows in tested.values()):
            return None
        return {name: next(iter(rows)) for name, rows in tested.items()}

    @cached_property
    def variance_of_mean(self) -> Multipliers:
        """The variance of the study's mean: Σ σ²/L, exactly so if it is balanced."""
        return {term.variance: 1 / self.levels[term.name] for term in self.design.terms}
