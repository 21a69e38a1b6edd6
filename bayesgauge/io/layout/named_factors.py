"""The columns that --factor, --fixed and --terms name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from bayesgauge.core.design.formula import parse_terms
from bayesgauge.core.design.specification import Specification
from bayesgauge.core.errors import InputError
from bayesgauge.core.text import quoted
from bayesgauge.io import names
from bayesgauge.io.formats.workbook import spell
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.table import Table

Origin: TypeAlias = Column | str
"""Where a factor's levels are: in a column, or in the headers, which a word then stands for."""


@dataclass(frozen=True)
class NamedFactors:
    """What the user has said of the factors.

    Attributes:
        chains: For each --factor and --fixed, its factors from the outermost in: A/B is [A, B].
        terms: Those of --terms, if it was given.
    """

    chains: list[list[Origin]] = field(default_factory=list)
    fixed: list[Origin] = field(default_factory=list)
    terms: list[list[Origin]] | None = None

    @property
    def origins(self) -> list[Origin]:
        """Each once, in the order of any formula."""
        return list(dict.fromkeys(x for each in [*(self.terms or []), *self.chains] for x in each))

    @property
    def columns(self) -> list[Column]:
        return [origin for origin in self.origins if isinstance(origin, Column)]

    @property
    def alone(self) -> list[Origin]:
        """Those that were named on their own, as further factors."""
        return [chain[0] for chain in self.chains if len(chain) == 1]

    def specification(
        self, name_of: Mapping[Origin, str], called: Mapping[str, str], site: str | None = None
    ) -> Specification:
        """`name_of` gives each origin its factor's name, and `called` is by that, for messages."""
        within: dict[str, frozenset[str]] = {}
        for chain in self.chains:
            factors = [name_of[origin] for origin in chain]
            for place, name in enumerate(factors):
                within[name] = within.get(name, frozenset()).union(factors[:place])
        terms = None
        if self.terms is not None:
            terms = [frozenset(name_of[origin] for origin in term) for term in self.terms]
            terms = list(dict.fromkeys(terms))
            if left_out := [x for name, x in called.items() if all(name not in t for t in terms)]:
                raise InputError(
                    f"The terms leave out {quoted(left_out)}. Name every factor of the study in "
                    "them."
                )
        return Specification(called, within, terms, tuple(name_of[x] for x in self.fixed), site)


def name_factors(
    table: Table,
    factors: tuple[str | int, ...],
    fixed: tuple[str | int, ...],
    terms: str | None,
    stand_in: Callable[[str], Origin | None],
) -> NamedFactors:
    """`stand_in` gives what a name that is no column's stands for, if anything."""

    def find(name: str | int, option: str) -> Origin:
        try:
            return table.find(name, option)
        except InputError as error:
            if origin := stand_in(spell(name)):
                return origin
            if any(names.key(spell(name)) in names.words(c.label) for c in table.columns):
                raise InputError(
                    f"{error} If its levels are in the headers, give it a column of its own, and "
                    "each level its own rows."
                ) from error
            raise

    def chain(text: str | int) -> list[Origin]:
        """A column's own name may hold a slash."""
        links = [link.strip() for link in spell(text).split("/")]
        is_a_column = any(spell(text).casefold() == c.label.casefold() for c in table.columns)
        return [find(link, "--factor") for link in ([text] if is_a_column else links)]

    of_fixed = [find(name, "--fixed") for name in fixed]
    return NamedFactors(
        chains=[*map(chain, factors), *([origin] for origin in of_fixed)],
        fixed=of_fixed,
        terms=None
        if terms is None
        else [[find(name, "--terms") for name in term] for term in parse_terms(terms)],
    )
