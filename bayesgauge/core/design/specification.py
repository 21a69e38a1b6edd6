"""Finding a study's design, from what the user says of its factors and from how their levels fall.

There are three steps. See also "Finding the design" in docs/factors.md.

1. Nesting. A factor is nested in what the user says, and in any factor across whose levels its
   own never recur.
2. Terms. Unless the user gives them, they are each factor, each interaction of two, and the cell.
3. Degrees of freedom. An interaction that has none of its own is dropped. If the error has none,
   the lowest term joins it. Factors that cannot be told from each other are refused.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bayesgauge.core.design.arrangement import Arrangement
from bayesgauge.core.design.levels import Levels
from bayesgauge.core.design.naming import (
    Factors,
    check_terms,
    design_of_terms,
    nesting_in,
    term_called,
)
from bayesgauge.core.design.size_limits import check_factors, check_levels, check_term_count
from bayesgauge.core.design.terms import Design, Term, finest
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import listing, quoted


@dataclass(frozen=True, eq=False)
class Specification:
    """What the user says of a study's factors. It is a gauge study if one is called "unit".

    Attributes:
        columns: By factor, in the order of the ANOVA table, what messages call it.
        within: By factor, any that it is stated to be nested in.
        terms: If they were stated.
        fixed, site: As in `design_of_terms`.
    """

    columns: Mapping[str, str]
    within: Mapping[str, Factors] = field(default_factory=dict)
    terms: Sequence[Factors] | None = None
    fixed: tuple[str, ...] = ()
    site: str | None = None


class FoundDesign(NamedTuple):
    """A design, and the names of what had no degrees of freedom of its own.

    Attributes:
        constant: Factors that have one level, in all or within what they are nested in.
        dropped: Interactions that the other terms account for.
    """

    design: Design
    constant: list[str]
    dropped: list[str]


def find_design(stated: Specification, codes: Mapping[str, Array]) -> FoundDesign:
    """`codes` has each reading's level of each factor."""
    check_factors(len(stated.columns))
    if stated.terms is not None:
        check_term_count(len(stated.terms))
        check_terms(stated.terms, list(stated.columns))
    return _Finder(stated, codes).find()


class _Finder:
    """Works on the cells: the distinct combinations of the levels of all factors."""

    def __init__(self, stated: Specification, codes: Mapping[str, Array]) -> None:
        self._stated, self._order = stated, list(stated.columns)
        self._readings = len(next(iter(codes.values())))
        cells = Levels.of_combinations([codes[name] for name in self._order], self._readings)
        self._codes = {name: codes[name][cells.first_items] for name in self._order}
        self._sizes = cells.sizes
        self._known_levels: dict[Factors, Levels] = {}

    def find(self) -> FoundDesign:
        nesting = self._stated_nesting()
        constant = [name for name in self._order if self._is_constant(name, nesting[name])]
        self._refuse_constant(constant, nesting)
        self._order = [name for name in self._order if name not in constant]
        nesting = {name: nesting[name] - set(constant) for name in self._order}
        nesting = self._with_observed_nesting(nesting)

        terms = [term_called(each, nesting, self._order) for each in self._candidates(nesting)]
        of_factors = [term for term in terms if term.name in self._order]
        cell = term_called(frozenset(self._order), nesting, self._order)
        has_repeats = self._readings > self._sizes.size
        in_error: list[Term] = []
        if not has_repeats:
            terms, in_error = [term for term in terms if term != cell], [cell]
            self._require_repeats(terms, cell)

        arrangement = Arrangement(self._design(terms, in_error), self._codes, self._sizes)
        check_levels(arrangement)
        if not arrangement.balanced:
            self._refuse_disconnected([term for term in of_factors if term in terms])
        dropped = self._without_own_df(terms, of_factors, arrangement.balanced)
        terms = [term for term in terms if term not in dropped]
        while not has_repeats and self._rank(terms, arrangement.balanced) == self._readings:
            lowest = terms.pop()
            self._require_repeats(terms, lowest)
            in_error.append(lowest)
        check_terms([term.factors for term in terms], self._order)
        return FoundDesign(self._design(terms, in_error), constant, [x.name for x in dropped])

    # Nesting

    def _stated_nesting(self) -> dict[str, Factors]:
        in_terms = nesting_in(self._stated.terms or [])
        nesting = {
            name: self._stated.within.get(name, frozenset()) | in_terms.get(name, frozenset())
            for name in self._order
        }
        nesting = _transitive(nesting)
        if circular := [name for name in self._order if name in nesting[name]]:
            raise InputError(
                f"{self._named(circular)} are each said to be nested in the other. In A/B, the "
                "outer factor comes first."
            )
        return nesting

    def _is_constant(self, factor: str, outer: Factors) -> bool:
        return self._levels(outer | {factor}).count == self._levels(outer).count

    def _refuse_constant(self, constant: Sequence[str], nesting: Mapping[str, Factors]) -> None:
        if "unit" in constant:
            outer = [name for name in self._order if name in nesting["unit"]]
            raise InputError(
                f"Each level of {self._named(outer)} has only one part, so the two cannot be told "
                f"apart. Drop {self._named(outer)}, or measure several parts at each level."
            )
        if len(constant) == len(self._order):
            raise InputError(
                f"There is only one level of {self._named(constant)}, so the study shows no more "
                "than repeatability. Take readings at several, or name another factor."
            )

    def _with_observed_nesting(self, stated: Mapping[str, Factors]) -> dict[str, Factors]:
        def lies_within(inner: str, outer: str) -> bool:
            own = stated[inner] | {inner}
            return self._levels(own | stated[outer] | {outer}).count == self._levels(own).count

        nesting = dict(stated)
        for one, other in itertools.permutations(self._order, 2):
            if not lies_within(one, other):
                continue
            if lies_within(other, one):
                raise InputError(
                    f"{self._named([one, other])} are confounded: each level of one goes with a "
                    "single level of the other, so their effects cannot be told apart. Drop "
                    f"{self._named([other])}; {self._named([one])} then stands for both."
                )
            nesting[one] = nesting[one] | {other}
        nesting = _transitive(nesting)
        for name in self._stated.fixed:
            if outer := [other for other in self._order if other in nesting.get(name, ())]:
                raise InputError(
                    f"{self._named([name])} is nested in {self._named(outer)}, and only a factor "
                    "that is crossed with the others can be fixed. Give it as --factor."
                )
        return nesting

    # Terms

    def _candidates(self, nesting: Mapping[str, Factors]) -> list[Factors]:
        """Each with all that its factors are nested in, and with the coarsest first."""
        own = [nesting[name] | {name} for name in self._order]
        if self._stated.terms is None:
            pairs = [one | other for one, other in itertools.combinations(own, 2)]
            terms = [*own, *pairs, frozenset(self._order)]
        else:
            kept = [term.intersection(self._order) for term in self._stated.terms]
            terms = [term.union(*(nesting[name] for name in term)) for term in kept if term]
        # What two terms share needs a row of its own, or it would count in both of theirs.
        shared = [one & other for one, other in itertools.combinations(terms, 2)]
        # A laboratory's table is sequential, and so keeps the order of its formula.
        in_order = [*own, *terms] if "unit" in self._order else [*terms, *own]
        return sorted(dict.fromkeys(filter(None, [*in_order, *shared])), key=len)

    def _design(self, terms: Sequence[Term], in_error: Sequence[Term]) -> Design:
        stated = self._stated
        return design_of_terms(
            tuple(terms), fixed=stated.fixed, site=stated.site, in_error=tuple(in_error)
        )

    # Degrees of freedom

    def _require_repeats(self, terms: Sequence[Term], joins_error: Term) -> None:
        if not terms or joins_error.name == "unit":
            raise InputError(
                f"No level of {self._named([joins_error.name])} was read more than once under the "
                "same conditions, so there is nothing to tell its variation from. Take at least "
                "2 readings of each, or check the columns that were named."
            )

    def _refuse_disconnected(self, terms: Sequence[Term]) -> None:
        """Refuse a factor whose levels fall into groups that other factors' levels do not link."""
        for term in reversed(terms):
            others = [other for other in terms if not other.contains(term)]
            if self._is_estimable(term, others):
                continue
            alone = [other for other in others if not self._is_estimable(term, [other])]
            culprits = [other.name for other in alone[:1] or others if not term.contains(other)]
            droppable = [name for name in (term.name, *culprits) if name != "unit"][:1]
            raise InputError(
                f"The design is disconnected: the levels of {self._named([term.name])} fall into "
                f"groups that share no level of {self._named(culprits)}, so the differences "
                f"between those groups could be due to either. Drop {self._named(droppable)}, "
                "analyse each group apart (--where), or add readings that link them."
            )

    def _is_estimable(self, term: Term, others: Sequence[Term]) -> bool:
        """Whether it has as many degrees of freedom beside `others` as beside its outer terms."""
        outer = [other for other in others if term.contains(other)]
        return self._df(term, others) == self._df(term, outer)

    def _without_own_df(
        self, terms: Sequence[Term], of_factors: Sequence[Term], balanced: bool
    ) -> list[Term]:
        """The interactions to drop, from the bottom of the table up.

        One goes if the other terms account for all of it, or if it accounts for part of a factor.
        Dropping a term takes nothing from any other, so one pass is enough.
        """
        kept, dropped = list(terms), []
        cell = frozenset(self._order)
        for term in [each for each in reversed(terms) if each not in of_factors]:
            is_cell_too = term.factors != cell and self._count(term) == self._sizes.size
            others = [other for other in kept if not other.contains(term)]
            # With an operator for each run of a day, day by operator is the run over again.
            is_a_factor_too = any(
                factor.contains(term) and self._count(factor) == self._count(term)
                for factor in of_factors
            )
            is_a_copy = is_a_factor_too or (is_cell_too and not balanced)
            if is_a_copy or not self._df(term, others, balanced):
                kept.remove(term)
                dropped.append(term)
        for factor in [] if balanced else [term for term in of_factors if term in kept]:
            while not self._is_estimable(
                factor, others := [other for other in kept if not other.contains(factor)]
            ):
                interactions = [other for other in others if other not in of_factors]
                aliased = [x for x in interactions if not self._is_estimable(factor, [x])]
                dropped.append((aliased or interactions)[-1])
                kept.remove(dropped[-1])
        # The cell may have had nothing of its own only beside terms that have since gone.
        for term in [each for each in dropped if each.factors == cell]:
            if self._df(term, kept, balanced):
                dropped.remove(term)
        return [term for term in terms if term in dropped]

    def _df(self, term: Term, others: Sequence[Term], balanced: bool = False) -> int:
        """What `term` adds to the rank of a fit of `others`."""
        return self._rank([*others, term], balanced) - self._rank(others, balanced)

    def _rank(self, terms: Sequence[Term], balanced: bool) -> int:
        """The number of independent effects in a fit of a mean and these terms."""
        innermost = finest(terms)
        if len(innermost) < 2:
            return self._count(innermost[0]) if innermost else 1
        if balanced:  # each term then adds its levels, less the effects of those that it contains
            df: dict[Term, int] = {}
            for term in sorted(terms, key=lambda term: len(term.factors)):
                df[term] = self._count(term) - 1 - sum(n for x, n in df.items() if term.contains(x))
            return 1 + sum(df.values())
        from bayesgauge.core.design.least_squares import AdditiveFit  # loads scipy.sparse

        levels = [self._levels(term.factors).codes for term in innermost]
        return AdditiveFit(levels, np.ones(self._sizes.size)).rank

    def _count(self, term: Term) -> int:
        return self._levels(term.factors).count

    def _levels(self, factors: Factors) -> Levels:
        if factors not in self._known_levels:
            codes = [codes for name, codes in self._codes.items() if name in factors]
            self._known_levels[factors] = Levels.of_combinations(codes, self._sizes.size)
        return self._known_levels[factors]

    def _named(self, factors: Sequence[str]) -> str:
        return listing([quoted([self._stated.columns.get(name, name)]) for name in factors])


def _transitive(nesting: Mapping[str, Factors]) -> dict[str, Factors]:
    """A run within a day is within that day's site too."""
    closed = dict(nesting)
    for _ in nesting:
        closed = {name: outer.union(*(closed[x] for x in outer)) for name, outer in closed.items()}
    return closed
