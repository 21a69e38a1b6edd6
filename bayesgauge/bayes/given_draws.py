"""Taking over draws that a user made elsewhere."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesgauge.bayes import compat
from bayesgauge.bayes.draws import Draws, with_variances
from bayesgauge.core.design.terms import Design
from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.user_arrays import as_numbers

_LEAST_DRAWS = 4  # a chain, for R-hat and ESS to be defined


def adopt(posterior: object, var_names: Mapping[str, str] | None, design: Design) -> Draws:
    """From an InferenceData, a DataTree, a Dataset or a dict of arrays."""
    group = compat.group_of(posterior, "posterior")
    variables = posterior if group is None else group
    if not isinstance(variables, Mapping):
        raise InputError("posterior must be an InferenceData, a DataTree, a Dataset or a dict.")
    ours = ["mu", *(name for term in reversed(design.terms) for name in (term.variance, term.sd))]
    ours += [term.bias for term in design.fixable]

    their_name = _match_names(variables, var_names or {}, ours)
    matched = {name: _by_chain_and_draw(variables[theirs]) for name, theirs in their_name.items()}
    # Their other variables are there only to be listed in an error.
    others = {str(name): np.empty(0) for name in variables if name not in ours}
    completed = with_variances(matched | others, "The posterior", design)
    values = {
        name: completed[name] for name in ours if name in completed and not name.startswith("sd_")
    }
    shapes, var_error = {draws.shape[:2] for draws in values.values()}, values["var_error"]
    if len(shapes) > 1 or var_error.shape[1] < _LEAST_DRAWS or not var_error.all():
        raise InputError(
            f"The posterior's variables must have the same chains and draws, at least "
            f"{_LEAST_DRAWS} draws, and an error variance above 0."
        )
    stats = compat.group_of(posterior, "sample_stats")
    if stats is None or "diverging" not in stats:
        return Draws(values, design=design)
    diverging = _by_chain_and_draw(stats["diverging"]).astype(bool)
    return Draws(values, {"diverging": diverging}, design=design)


def _match_names(
    variables: Mapping[Any, Any], var_names: Mapping[str, str], ours: Sequence[str]
) -> dict[str, str]:
    """For each of our names that they have, what they call it."""
    their_name = {name: name for name in ours if name in variables}
    if "mu" in their_name and np.ndim(variables["mu"]) > 2:  # Bambi's mean of each reading
        del their_name["mu"]
    for name, theirs in var_names.items():
        choice("In var_names, the key", name, ours)
        # Naming a term's SD overrules a variable that happens to be called its variance.
        term_name = name.removeprefix("var_").removeprefix("sd_")
        their_name.pop(f"var_{term_name}", None)
        their_name.pop(f"sd_{term_name}", None)
        their_name[name] = choice("The posterior's variable", theirs, list(map(str, variables)))
    return their_name


def _by_chain_and_draw(variable: ArrayLike) -> Array:
    if isinstance(variable, xr.DataArray) and {"chain", "draw"} <= set(variable.dims):
        variable = variable.transpose("chain", "draw", ...)
    return np.atleast_2d(as_numbers("The posterior's draws", variable))
