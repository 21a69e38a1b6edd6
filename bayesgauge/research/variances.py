"""The true variances of a simulation's scenarios, from the arguments that give them."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core import defaults
from bayesgauge.core.design.terms import ERROR, OPERATOR, Design
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.user_arrays import checked
from bayesgauge.research.factors import term_named, terms_from_the_top

_LARGEST_VARIANCE, _LEAST_ERROR = 1e60, 1e-60  # so that fourth powers stay within a float's range


def true_variances(
    design: Design,
    arguments: Mapping[str, ArrayLike | None],
    by_term: Mapping[str, ArrayLike] | None,
) -> dict[str, list[float]]:
    """The distinct values of each variance, in the order of the results' dimensions.

    Args:
        arguments: Those variances that have an argument of their own, such as `var_unit`.
        by_term: Any variances, by their terms as the user writes them.
    """
    given = {name: _checked(name, x) for name, x in arguments.items() if x is not None}
    # An argument at its default says nothing, so `by_term` may give that variance too.
    stated = {
        name: values
        for name, values in given.items()
        if name == "var_unit" or (values != _default(name)).any()
    }
    in_design = [term.variance for term in (*design.terms, *design.in_error)]
    for name in stated:
        if name not in in_design:
            raise _not_in_design(name, design)
    for name, values in _by_variance(design, by_term):
        if name in stated:
            raise InputError(f"{name} is given twice. Give each term's variance once.")
        stated[name] = values
    if "var_unit" in in_design and "var_unit" not in stated:
        raise InputError("A gauge study needs the true variance of its units. Give var_unit.")
    return {
        name: list(dict.fromkeys(stated[name].ravel().tolist()))
        if name in stated
        else [_default(name)]
        for name in _dimensions(design)
    }


def _default(variance: str) -> float:
    return float(defaults.VAR_ERROR) if variance == ERROR.variance else 0.0


def _checked(variance: str, values: ArrayLike) -> Array:
    least = {"above": _LEAST_ERROR} if variance == ERROR.variance else {"at_least": 0.0}
    array = checked(variance, values, **least, below=_LARGEST_VARIANCE)
    if not np.size(array):
        raise InputError("Give at least one plan, and one value of each variance.")
    return array


def _by_variance(design: Design, by_term: object) -> list[tuple[str, Array]]:
    if by_term is None:
        return []
    if not isinstance(by_term, Mapping):
        raise InputError("variances must name its terms, as in {'site': 2, 'day': [0, 0.5]}.")
    pairs = []
    for written, values in by_term.items():
        term = term_named(written, design) if isinstance(written, str) else None
        if term is None:
            raise InputError(
                f"In variances, {written!r} is not a term of this design. Choose from: "
                f"{_term_names(design)}."
            )
        pairs.append((term.variance, _checked(term.variance, values)))
    return pairs


def _not_in_design(variance: str, design: Design) -> InputError:
    if design.is_usual:
        return InputError(
            f"A {design.name} plan has no {variance}. Leave it out, or give a crossed plan such "
            "as 10x3x2."
        )
    kind = ' With no factor called "unit", it is a precision study.' if design.is_precision else ""
    return InputError(
        f"This design has no {variance}.{kind} Leave it out, and give variances for any of: "
        f"{_term_names(design)}."
    )


def _term_names(design: Design) -> str:
    return ", ".join(term.name for term in (*terms_from_the_top(design), ERROR))


def _dimensions(design: Design) -> list[str]:
    if not design.is_usual:
        return [term.variance for term in (*terms_from_the_top(design), ERROR)]
    # Results with operators all have the same dimensions, be the plans crossed or nested.
    with_operators = ["var_operator", "var_interaction"] if OPERATOR in design.terms else []
    return ["var_unit", "var_error", *with_operators]
