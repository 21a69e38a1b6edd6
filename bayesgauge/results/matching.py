"""Matching what users give by name, such as limits or claims, to the studies that it is for."""

from collections.abc import Mapping
from typing import TypeAlias, TypeVar

from bayesgauge.core.data.study import Study
from bayesgauge.core.errors import InputError
from bayesgauge.io.names import match_name

T = TypeVar("T")
StudiesByName: TypeAlias = Mapping[str, Study | InputError]


def pair_with_studies(given: Mapping[str, T], named: StudiesByName, what: str) -> dict[str, T]:
    """Match entries to studies by the study's name, else by its column or its group."""
    keys, paired = [str(key) for key in given], {}
    values = dict(zip(keys, given.values(), strict=True))
    for name, study in named.items() if keys else ():
        aliases = [name]
        if isinstance(study, Study):
            where = study.source.options.get("where") or {}
            aliases += [*study.source.values[:1], *map(str, where.values())]
        matches = (alias if alias in values else match_name(alias, keys) for alias in aliases)
        if (key := next(filter(None, matches), None)) is not None:
            paired[name] = values[key]
    if keys and not paired:
        raise InputError(
            f"None of the names in {what} ({', '.join(keys[:8])}) is one of the studies "
            f"({', '.join(list(named)[:8])}). Spell them the same."
        )
    return paired
