"""R's notation for the terms of a model (Wilkinson and Rogers 1973).

    A + B          both main effects
    A:B            their interaction alone
    A*B            A + B + A:B
    A/B            B within A: A + A:B
    (A + B + C)^2  each factor, and each interaction of two
    ... - A:B      all of those but A:B

The names are those of users' columns, so unlike in R they may hold spaces. One that holds any of
the signs goes between backticks.
"""

import itertools
import re
from collections.abc import Iterable
from typing import TypeAlias

from bayesgauge.core.errors import InputError
from bayesgauge.core.text import quoted

Names: TypeAlias = tuple[str, ...]
"""The factors of one term, in the order in which the formula first names them."""

MOST_TERMS = 100

_SIGNS = "+-*/:^()"
_TOKEN = re.compile(r"`[^`]+`|[-+*/:^()]|[^-+*/:^()`]+|`")
_MOST_BRACKETS = 50
_EXAMPLE = 'Write it as in "Part*Operator + Tester" or "(Lot + Device)/Day/Run".'


def parse_terms(formula: str) -> list[Names]:
    """The terms of a formula, in the order in which it gives them.

    >>> parse_terms("(Lot + Device)/Day")
    [('Lot',), ('Device',), ('Lot', 'Device', 'Day')]
    """
    if not isinstance(formula, str):
        raise InputError(f"The terms must be text, not {formula!r}. {_EXAMPLE}")
    return _Parser(formula).whole()


def names_in(terms: Iterable[Names]) -> Names:
    """Each factor of these terms, once."""
    return tuple(dict.fromkeys(itertools.chain.from_iterable(terms)))


class _Parser:
    """By recursive descent. Each method takes one level of precedence, from the loosest."""

    def __init__(self, formula: str) -> None:
        self._formula = formula
        self._tokens = [token.strip() for token in _TOKEN.findall(formula) if token.strip()]

    def whole(self) -> list[Names]:
        if any("~" in token or "|" in token for token in self._tokens if token[0] != "`"):
            raise self._error('takes the terms alone, with no "~" or "|"')
        if self._tokens.count("(") > _MOST_BRACKETS:
            raise self._error(f"has over {_MOST_BRACKETS} brackets")
        terms = self._sum()
        if self._tokens:
            raise self._error(f"has {quoted(self._tokens[:1])} where a sign or the end should be")
        if not terms:
            raise self._error("leaves no term")
        return terms

    def _sum(self) -> list[Names]:
        terms = self._product()
        while sign := self._take("+", "-"):
            others = self._product()
            if sign == "+":
                terms = self._distinct([*terms, *others])
            else:
                removed = set(map(frozenset, others))
                terms = [term for term in terms if frozenset(term) not in removed]
        return terms

    def _product(self) -> list[Names]:
        terms = self._interaction()
        while sign := self._take("*", "/"):
            others = self._interaction()
            if sign == "*":
                terms = self._distinct([*terms, *others, *self._crossed(terms, others)])
            else:
                terms = self._distinct([*terms, *self._crossed([names_in(terms)], others)])
        return terms

    def _interaction(self) -> list[Names]:
        terms = self._power()
        while self._take(":"):
            terms = self._crossed(terms, self._power())
        return terms

    def _power(self) -> list[Names]:
        terms = base = self._name_or_bracket()
        if self._take("^"):
            if not self._tokens or not re.fullmatch(r"[1-9][0-9]?", self._tokens[0]):
                raise self._error('needs a whole number after "^"')
            for _ in range(int(self._tokens.pop(0)) - 1):
                terms = self._distinct([*terms, *self._crossed(terms, base)])
        return terms

    def _name_or_bracket(self) -> list[Names]:
        if self._take("("):
            terms = self._sum()
            if not self._take(")"):
                raise self._error("has a bracket that is not closed")
            return terms
        if not self._tokens or self._tokens[0] in (*_SIGNS, "`"):
            place = f"before {quoted(self._tokens[:1])}" if self._tokens else "at its end"
            raise self._error(f"lacks a name {place}")
        return [(self._tokens.pop(0).strip("`"),)]

    def _take(self, *signs: str) -> str | None:
        return self._tokens.pop(0) if self._tokens and self._tokens[0] in signs else None

    def _crossed(self, left: list[Names], right: list[Names]) -> list[Names]:
        return self._distinct([names_in(pair) for pair in itertools.product(left, right)])

    def _distinct(self, terms: list[Names]) -> list[Names]:
        by_factors: dict[frozenset[str], Names] = {}
        for term in terms:
            by_factors.setdefault(frozenset(term), term)
        if len(by_factors) > MOST_TERMS:
            raise InputError(
                f"The formula {quoted([self._formula])} has over {MOST_TERMS} terms, which is the "
                'most. Keep to interactions of two factors, as in "(A + B + C)^2".'
            )
        return list(by_factors.values())

    def _error(self, fault: str) -> InputError:
        return InputError(f"The formula {quoted([self._formula])} {fault}. {_EXAMPLE}")
