"""The factors that the user names for a gauge study, among which may be its units and operators."""

from dataclasses import replace

from bayesgauge.core.errors import Answer, InputError
from bayesgauge.core.text import quoted
from bayesgauge.io import names
from bayesgauge.io.layout.description import Request
from bayesgauge.io.layout.named_factors import NamedFactors, name_factors
from bayesgauge.io.layout.uses import label_role
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.table import Table

# In a formula or a nesting, these stand for the units and the operators wherever those are.
_STAND_INS = {"unit": "unit", "part": "unit", "operator": "operator", "appraiser": "operator"}


def gauge_factors(table: Table, request: Request) -> tuple[NamedFactors, Request]:
    """The factors, and the request with any unit and operator that it names only among them.

    A column that is named on its own, as in --factor Device, is a further factor whatever it is
    called. Only one that is called "operator" is the operators all the same.
    """
    if not request.has_factors:
        return NamedFactors(), request
    if request.design == "one-way":
        raise InputError("A one-way study has no further factors. Leave out --design.")
    named = name_factors(
        table, request.factors, request.fixed, request.terms, lambda x: _STAND_INS.get(names.key(x))
    )
    if request.operator is None and (operator := _among(table, named, "operator")):
        request = replace(request, operator=operator.option)
    if request.unit is None and (unit := _among(table, named, "unit")):
        request = replace(request, unit=unit.option)
    if request.unit is None and named.terms is not None and "unit" not in named.origins:
        columns = [column for column in named.columns if column not in named.alone]
        columns = [column for column in columns if label_role(column) != "operator"]
        answers: list[Answer] = [{"unit": column.option} for column in columns]
        doubt = (
            f"it is not clear which of {quoted(column.label for column in named.columns)} "
            "identifies the parts, which the terms must include."
        )
        raise table.question(doubt, answers) if answers else table.error(doubt)
    return named, request


def _among(table: Table, named: NamedFactors, role: str) -> Column | None:
    """The named column that has this role, if no other column has a better claim to it."""
    by_name = [column for column in named.columns if names.key(column.name) == role == "operator"]
    if by_name or role in named.origins:
        return next(iter(by_name), None)
    with_role = [column for column in table.columns if label_role(column) == role and column.varies]
    if named.terms is None and any(column not in named.columns for column in with_role):
        return None
    eligible = [x for x in named.columns if x in with_role and x not in named.alone]
    plainest = [column for column in eligible if _STAND_INS.get(names.key(column.name)) == role]
    if role == "operator" and named.terms is None:  # so that Tester/Slot is of testers
        eligible = plainest
    return next(iter(plainest or eligible), None)
