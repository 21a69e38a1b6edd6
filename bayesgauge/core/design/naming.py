"""From users' factors and terms to a `Design`, and so to the names of its parameters."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import TypeAlias

from bayesgauge.core.design.terms import (
    ERROR,
    EXPANDED,
    PRECISION,
    READING,
    USUAL_DESIGNS,
    Design,
    Term,
)
from bayesgauge.core.errors import InputError
from bayesgauge.core.text import listing

Factors: TypeAlias = frozenset[str]

DAYS = ("day", "date", "tag", "datum", "dia", "fecha", "jour", "giorno")
RUNS = ("run", "serie", "series", "lauf", "corrida")
"""What such factors are called. Their levels are new in every study."""

# These name other parameters, tests, or dimensions of the posterior.
_RESERVED = {"unit", "error", "interaction", "total", "gauge", "reproducibility", "within_lab"}
_RESERVED |= {READING, "chain", "draw", "mu", "rho", "icc", "snr", "ptr", "discrimination"}
_RESERVED |= {"unit_variance", "true_value"}
_RESERVED_FORMS = re.compile(r"(var|sd|cv|pct)_.*|.*_(fixed|bias|of_gauge|of_total)")


def factor_called(column: str, taken: Collection[str] = ()) -> str:
    """The name of a column's factor: the column's own, in lower case.

    Spaces, and the signs that join the names of terms, become underscores. A name that means
    something else already, such as "gauge", or that is `taken`, gains "_factor".

    >>> factor_called("Test Station"), factor_called("Gauge")
    ('test_station', 'gauge_factor')
    """
    name = re.sub(r"[\s:/\x00-\x1f]+", "_", column.strip().lower())
    if name in _RESERVED or _RESERVED_FORMS.fullmatch(name):
        name += "_factor"
    while name in taken:
        name += "_factor"
    return name


def nesting_in(terms: Collection[Factors]) -> dict[str, Factors]:
    """By factor, what it is nested in: the factors without which it never appears in `terms`."""
    factors = frozenset().union(*terms)
    return {
        factor: frozenset.intersection(*(term for term in terms if factor in term)) - {factor}
        for factor in factors
    }


def check_terms(terms: Sequence[Factors], order: Sequence[str]) -> None:
    """Refuse terms whose variances could not be told apart, whatever the readings."""

    def written(term: Factors) -> str:
        return ":".join(factor for factor in order if factor in term)

    nesting = nesting_in(terms)
    for factor in (name for name in order if name in nesting):
        if twins := [other for other in nesting[factor] if factor in nesting[other]]:
            both = [name for name in order if name in (factor, *twins)]
            raise InputError(
                f"In the terms, {listing(both)} only ever appear together. Nest them, as in "
                f"{'/'.join(both)}, or cross them, as in {'*'.join(both)}."
            )
    for place, one in enumerate(terms):
        for other in terms[:place]:
            if (shared := one & other) and shared not in terms:
                raise InputError(
                    f"The terms {written(other)} and {written(one)} both hold {written(shared)}, "
                    "which is not a term itself. Add it, or leave one of the two out."
                )


def term_called(factors: Factors, nesting: dict[str, Factors], order: Sequence[str]) -> Term:
    """A term is named after its innermost factors, so that {day, run} is "run"."""
    outer = frozenset().union(*(nesting[factor] for factor in factors))
    name = ":".join(factor for factor in order if factor in factors - outer)
    return Term("interaction" if name == "unit:operator" else name, factors)


@lru_cache(maxsize=64)  # so that studies with the same terms share a design, and can be stacked
def design_of_terms(
    terms: tuple[Term, ...],
    *,
    fixed: tuple[str, ...] = (),
    site: str | None = None,
    in_error: tuple[Term, ...] = (),
) -> Design:
    """A gauge study's design if a term is called "unit", and otherwise a precision study's.

    Args:
        terms: As the ANOVA table lists them, less the error.
        fixed: For a gauge study, the main effects that are fixable besides the operators'.
        site: For a precision study, the term that is no part of the sum "within_lab".
    """
    if all(term.name != "unit" for term in terms):
        from_the_top = sorted(terms, key=lambda term: len(term.factors))
        within_lab = [ERROR, *(term for term in reversed(from_the_top) if term.name != site)]
        return Design.of(PRECISION, terms, in_error=in_error, sums={"within_lab": within_lab})
    main_effects = [term for term in terms if len(term.factors) == 1]
    fixable = [term for term in main_effects if term.name in ("operator", *fixed)]
    design = Design.of(EXPANDED, terms, fixable=fixable, in_error=in_error)
    for usual in USUAL_DESIGNS:
        if (usual.terms, usual.in_error) == (design.terms, design.in_error):
            return usual
    return design
