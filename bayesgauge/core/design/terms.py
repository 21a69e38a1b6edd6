"""A design as data: its terms, and named sums of their variances.

A *factor* is something that each reading has a level of, such as its unit or its operator. A *term*
is a set of factors. It gives a random effect to each combination of their levels, and those effects
have one variance. Nesting is containment: where each operator has other units, the units' term is
{operator, unit}.

The ANOVA table, the parameters, the priors, history, the likelihood and simulated studies all loop
over `Design.terms`. "Any design" in docs/methods.md has the mathematics.
"""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from bayesgauge.core.numerics.arrays import Array

READING = "reading"
"""The factor that has a level for each single reading. Only the error's term names it."""

EXPANDED, PRECISION = "expanded", "precision"
"""The names of a gauge study with further factors, and of a study of one sample."""

Multipliers: TypeAlias = dict[str, float]
"""A weighted sum of variances, such as {"var_error": 1, "var_unit": 3}."""


@dataclass(frozen=True)
class Term:
    """One source of variation. Its parameters are named after it, as `var_name` and `sd_name`."""

    name: str
    factors: frozenset[str]

    @classmethod
    def of(cls, name: str, *factors: str) -> "Term":
        """With no factors given, it is the main effect of the factor `name`."""
        return cls(name, frozenset(factors or [name]))

    @cached_property
    def variance(self) -> str:
        return f"var_{self.name}"

    @property
    def sd(self) -> str:
        return f"sd_{self.name}"

    @property
    def bias(self) -> str:
        """What draws of its effects are called, if it is one of a design's `fixable` terms."""
        return f"{self.name}_bias"

    @property
    def fixed_variance(self) -> str:
        """What the sample variance of those effects is called."""
        return f"var_{self.name}_fixed"

    def contains(self, other: "Term") -> bool:
        """Whether it has every factor of `other`, as the interaction has the operator's.

        It is then the finer of the two: each of its levels lies within one level of `other`.
        """
        return READING in self.factors or other.factors <= self.factors


ERROR = Term.of("error", READING)
UNIT = Term.of("unit")
OPERATOR = Term.of("operator")
INTERACTION = Term.of("interaction", "unit", "operator")


@dataclass(frozen=True, eq=False)
class Design:
    """The terms of a study. Make one with `Design.of`.

    Attributes:
        name: What `Study.design` calls it: an adjective, such as "crossed", since reports use it.
            A model of the same name is its default, and otherwise `components` is.
        terms: From the bottom of the ANOVA table up. The error comes first, and every term comes
            after those that contain it.
        sums: The terms whose variances make up each named sum, such as "gauge".
        fixable: Main effects for which the study's own levels may be all that there are. They
            have a bias for each level, and give the design its `_fixed` parameters.
        in_error: Terms that are there, but that the study cannot tell from the error.
    """

    name: str
    terms: tuple[Term, ...]
    sums: Mapping[str, tuple[Term, ...]]
    fixable: tuple[Term, ...]
    in_error: tuple[Term, ...]

    @classmethod
    def of(
        cls,
        name: str,
        terms: Sequence[Term],
        *,
        fixable: Iterable[Term] = (),
        in_error: Iterable[Term] = (),
        sums: Mapping[str, Iterable[Term]] | None = None,
    ) -> "Design":
        """A design from its terms as an ANOVA table lists them, less the error.

        The usual sums follow from the terms, so that none can be left out of them. "total" is all
        of the terms. If one is called "unit", then "gauge" is all but that one, and
        "reproducibility" is the gauge less the error. `sums` adds others, and cannot
        replace those: ρ and all that follows from it rest on total = unit + gauge.
        """
        from_the_top = sorted(terms, key=lambda term: len(term.factors))
        ordered = (ERROR, *reversed(from_the_top))
        all_sums = {"total": ordered}
        gauge = tuple(term for term in ordered if term.name != "unit")
        if gauge != ordered:
            all_sums["gauge"] = gauge
            if len(gauge) > 1:
                all_sums["reproducibility"] = gauge[1:]
        if reserved := {"total", "gauge", "reproducibility"}.intersection(sums or ()):
            raise ValueError(f"{sorted(reserved)} follow from the terms. Give a sum another name")
        all_sums |= {sum_name: tuple(members) for sum_name, members in (sums or {}).items()}
        return cls(name, ordered, all_sums, tuple(fixable), tuple(in_error))

    def __post_init__(self) -> None:
        names = [term.name for term in self.terms] + list(self.sums)
        distinct_terms = {term.factors for term in self.terms}
        if len(set(names)) < len(names) or len(distinct_terms) < len(self.terms):
            raise ValueError("Each term needs factors of its own, and each term and sum a name")
        # Otherwise what two terms share would be in both of their mean squares, and have none.
        for one, other in itertools.combinations(self.terms[1:], 2):
            if (shared := one.factors & other.factors) and shared not in distinct_terms:
                raise ValueError(f"What {one.name} and {other.name} share must be a term too")
        if any(not set(members) <= set(self.terms) for members in self.sums.values()):
            raise ValueError("A sum names a term that the design does not have")
        if any(term not in self.terms or len(term.factors) > 1 for term in self.fixable):
            raise ValueError("Only a main effect of the design can be fixable")

    @cached_property
    def by_name(self) -> dict[str, Term]:
        return {term.name: term for term in self.terms}

    @cached_property
    def variances(self) -> list[str]:
        """The names of the variance components, in the order of `terms`."""
        return [term.variance for term in self.terms]

    @cached_property
    def factors(self) -> tuple[str, ...]:
        """In the order of the table. A gauge study has its units first, and operators second."""
        from_the_top = [name for term in reversed(self.terms[1:]) for name in sorted(term.factors)]
        first = [name for name in ("unit", "operator") if name in from_the_top]
        return tuple(dict.fromkeys([*first, *from_the_top] if "unit" in first else from_the_top))

    @property
    def further_factors(self) -> tuple[str, ...]:
        """Those other than the units and the operators."""
        return tuple(name for name in self.factors if name not in ("unit", "operator"))

    @property
    def main_effects(self) -> list[Term]:
        """From the top of the table, the terms of one factor, other than the units'."""
        from_the_top = reversed(self.terms[1:])
        return [term for term in from_the_top if len(term.factors) == 1 and term != UNIT]

    @property
    def is_usual(self) -> bool:
        """Whether it is one-way, crossed or nested, and so shows in the units and operators."""
        return self.name in DESIGN_NAMES

    @property
    def is_precision(self) -> bool:
        """Whether it is a precision study, and so is analysed as laboratories do it.

        Its sums of squares are sequential, and a negative estimate of a variance counts as 0.
        """
        return self.name == PRECISION

    @property
    def site(self) -> Term | None:
        """In a precision study, the term that is no part of the sum "within_lab", if any."""
        within_lab = self.sums.get("within_lab", self.terms)
        return next((term for term in self.terms if term not in within_lab), None)

    @property
    def reproducibility(self) -> tuple[Term, ...]:
        """The gauge's terms other than the error. A one-way study has none."""
        return self.sums.get("reproducibility", ())

    @cached_property
    def above_units(self) -> tuple[Term, ...]:
        """The terms that the units are nested in, whose levels each have other units.

        Their mean squares hold the units' variance, so a study can hardly tell them from that.
        """
        units = self.by_name.get("unit")
        return tuple(term for term in self.reproducibility if units and units.contains(term))

    def factors_of(self, term: Term) -> list[str]:
        """In the order of `factors`."""
        return [factor for factor in self.factors if factor in term.factors]

    def multipliers(self, sum_name: str) -> Multipliers:
        return {term.variance: 1.0 for term in self.sums[sum_name]}

    def containing(self, term: Term) -> list[Term]:
        """The terms whose variances are in the expected mean square of `term`, itself included."""
        return [other for other in self.terms if other.contains(term)]

    def not_containing(self, term: Term) -> list[Term]:
        """The terms that the mean square of `term` is adjusted for."""
        return [other for other in self.terms if not other.contains(term)]

    def smallest_containing(self, factors: Iterable[str]) -> Term:
        """The term with the fewest factors that has all of these, or else the error."""
        wanted = Term("", frozenset(factors))
        return self.containing(wanted)[-1]

    def is_interaction(self, term: Term) -> bool:
        """Whether it only crosses other terms, and brings no factor of its own."""
        contained = [other for other in self.terms if other != term and term.contains(other)]
        return term.factors == frozenset().union(*(other.factors for other in contained))

    def is_subject_to(self, term: Term) -> bool:
        """Whether `term` adds to the readings, be it told from the error or not."""
        return term in self.terms or term in self.in_error

    def term_of(self, factor: str) -> Term:
        """The term that has a level for each of the factor's, with all that it is nested in."""
        return self.smallest_containing([factor])


ONE_WAY = Design.of("one-way", [UNIT])
CROSSED = Design.of("crossed", [UNIT, OPERATOR, INTERACTION], fixable=[OPERATOR])
CROSSED_WITHOUT_REPEATS = Design.of(
    "crossed", [UNIT, OPERATOR], fixable=[OPERATOR], in_error=[INTERACTION]
)
NESTED = Design.of("nested", [OPERATOR, Term.of("unit", "operator", "unit")], fixable=[OPERATOR])
USUAL_DESIGNS = (ONE_WAY, CROSSED, CROSSED_WITHOUT_REPEATS, NESTED)

DESIGN_NAMES = ("auto", "one-way", "crossed", "nested")
"""What users can state."""


def usual_design(*, operators: int, shared_units: bool, repeats: bool) -> Design:
    """The design of a study of units and operators alone.

    `shared_units` says that some unit is read by several operators, and `repeats` that some
    operator reads a unit more than once.
    """
    if operators == 1:
        return ONE_WAY
    if not shared_units:
        return NESTED
    return CROSSED if repeats else CROSSED_WITHOUT_REPEATS


def finest(terms: Sequence[Term]) -> list[Term]:
    """Those that no other contains. A least-squares fit of these is a fit of them all."""
    return [
        term for term in terms if not any(other != term and other.contains(term) for other in terms)
    ]


def combine(multipliers: Mapping[str, float], values: Mapping[str, Array | float]) -> Array:
    """Σ multiplier · value. Every multiplier must have its value."""
    products = [
        values[name] if multiplier == 1 else multiplier * values[name]
        for name, multiplier in multipliers.items()
    ]
    return np.asarray(sum(products[1:], start=products[0]) if products else 0.0)


def as_matrix(sums: Iterable[Mapping[str, float]], variances: Sequence[str]) -> Array:
    """A row for each sum, and a column for each of the `variances`."""
    return np.array([[row.get(name, 0) for name in variances] for row in sums], dtype=float)
