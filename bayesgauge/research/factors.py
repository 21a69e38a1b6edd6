"""The design of a study to be, from the factors and terms that the user names.

It is found just as an analysis finds it, so the two agree in their terms and in their names.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bayesgauge.core.design.formula import Names, names_in, parse_terms
from bayesgauge.core.design.naming import Factors, factor_called, nesting_in
from bayesgauge.core.design.size_limits import check_factors
from bayesgauge.core.design.specification import Specification, find_design
from bayesgauge.core.design.terms import Design, Term
from bayesgauge.core.errors import InputError
from bayesgauge.core.text import listing

_WORDS_FOR_UNITS = ("unit", "part")


@dataclass(frozen=True)
class PlannedFactors:
    """What the arguments `factors`, `terms` and `fixed` of `simulate` say.

    Attributes:
        order: The factors as the user first names them. A plan gives their levels in this order.
    """

    order: Names
    specification: Specification

    @classmethod
    def checked(
        cls, factors: str | Sequence[str], terms: str | None, fixed: str | Sequence[str]
    ) -> "PlannedFactors | None":
        """None if there are neither factors nor terms, as for a plan of units and operators."""
        entries = _terms_of(_texts("factors", factors))
        stated_terms = None if terms is None else _terms_of([terms])[0]
        fixed_names = tuple(dict.fromkeys(map(factor_named, _texts("fixed", fixed))))
        order = names_in(map(names_in, entries)) or names_in(stated_terms or [])
        if not order:
            if fixed_names:
                raise InputError(
                    "fixed needs factors or terms. The operators' own results, such as "
                    "pct_rr_fixed, come without it."
                )
            return None
        check_factors(len(order))
        if unknown := [name for name in names_in(stated_terms or []) if name not in order]:
            raise InputError(
                f"The terms name {listing(unknown)}, and the factors are only {listing(order)}. "
                "Name every factor, or give the terms alone."
            )
        _check_fixed(fixed_names, order)

        within: dict[str, Factors] = dict.fromkeys(order, frozenset())
        for entry in entries:
            for name, outer in nesting_in([frozenset(term) for term in entry]).items():
                within[name] |= outer
        first = [name for name in ("unit", "operator") if name in order and "unit" in order]
        specification = Specification(
            columns={name: name for name in (*first, *order)},
            within=within,
            terms=None if stated_terms is None else [frozenset(term) for term in stated_terms],
            fixed=fixed_names,
            site="site" if "site" in order else None,
        )
        return cls(order, specification)

    def design(self, *, repeats: bool) -> Design:
        """That of every complete study of these factors, and so of one with two levels of each."""
        *levels, _ = np.indices([*(2 for _ in self.order), 2 if repeats else 1])
        codes = {name: x.ravel() for name, x in zip(self.order, levels, strict=True)}
        design = find_design(self.specification, codes).design
        if hidden := [name for name in self.order if name not in design.factors]:
            raise InputError(
                f"With one trial, {listing(hidden)} cannot be told from the error. Take 2 trials, "
                "or leave that factor out and count its levels as the trials."
            )
        return design


def factor_named(written: str) -> str:
    """The name that an analysis gives to the factor of such a column."""
    return "unit" if written.strip().lower() in _WORDS_FOR_UNITS else factor_called(written)


def terms_from_the_top(design: Design) -> list[Term]:
    """Every term that adds to the readings, but the error. Those that it hides come last."""
    return [*reversed(design.terms[1:]), *reversed(design.in_error)]


def term_named(written: str, design: Design) -> Term | None:
    """The term that has this name, or these factors in any order, if there is one."""
    terms = [*design.terms, *design.in_error]
    by_name = {name: term for term in terms for name in (term.name, term.variance)}
    if term := by_name.get(written.strip().lower()):
        return term
    factors = frozenset(map(factor_named, written.split(":")))
    nesting = nesting_in([term.factors for term in terms])
    with_outer = factors.union(*(nesting.get(name, ()) for name in factors))
    return next((term for term in terms_from_the_top(design) if term.factors == with_outer), None)


def formula_of(design: Design, order: Names) -> str:
    """Its terms in full, as in "site + site:day". Given as `terms`, it makes the design again."""

    def written(name: str) -> str:
        return name if name.isidentifier() else f"`{name}`"

    terms = [
        ":".join(written(name) for name in order if name in term.factors)
        for term in terms_from_the_top(design)
    ]
    return " + ".join(terms)


def _terms_of(formulas: Sequence[str]) -> list[list[Names]]:
    """The terms of each formula, with their factors named as an analysis names them."""
    as_written = [parse_terms(formula) for formula in formulas]
    spellings = {name.lower() for terms in as_written for name in names_in(terms)}
    if spellings.issuperset(_WORDS_FOR_UNITS):
        raise InputError('"unit" and "part" both mean the parts. Call one of the two otherwise.')
    return [[names_in([tuple(map(factor_named, term))]) for term in terms] for terms in as_written]


def _texts(argument: str, given: object) -> list[str]:
    """One text, or several in an order of their own."""
    if given is None or isinstance(given, str):
        return [] if given is None else [given]
    if isinstance(given, Iterable) and not isinstance(given, (set, frozenset, dict)):
        with suppress(TypeError):
            return [str.strip(text) for text in given]
    raise InputError(f"{argument} must be a name or a list of names, not {given!r}.")


def _check_fixed(fixed: Names, factors: Names) -> None:
    if fixed and "unit" not in factors:
        raise InputError(
            'With no factor called "unit" this is a precision study, which has no fixed factors. '
            "Leave fixed out."
        )
    others = [name for name in factors if name != "unit"]
    if unfit := [name for name in fixed if name not in others]:
        remedy = f"Choose from: {', '.join(others)}." if others else "Leave fixed out."
        raise InputError(
            f"{listing(unfit)} cannot be fixed: only a factor of the gauge can. {remedy}"
        )
