"""What format 4 adds for any study: its design, and each reading's level of each factor.

The keys are frozen, as are those in `common.py`.
"""

import numpy as np
import xarray as xr

from bayesgauge.core.data.readings import Factor, Readings
from bayesgauge.core.design.naming import design_of_terms
from bayesgauge.core.design.terms import Design, Term
from bayesgauge.storage.fields import Damaged, Fields


def read_readings(record: Fields, stored: xr.Dataset | None, origin: float) -> Readings | None:
    """`stored` is None for a study given as an ANOVA table."""
    design, labels = _design(record), record.child("study")["factors"]
    if stored is None:
        return None
    if set(labels) != set(design.factors):
        raise Damaged("the factors that have labels are not those of the terms")
    levels = stored["level_index"].transpose("factor_number", "reading").values
    factors = {
        name: Factor(levels[place].astype(np.intp), np.array(labels[name], dtype=object))
        for place, name in enumerate(labels)
    }
    if any(x.codes.min() < 0 or x.codes.max() != len(x.labels) - 1 for x in factors.values()):
        raise Damaged("the readings' levels do not match the labels")
    trial = stored["trial"].values
    return Readings(
        origin=origin,
        offsets=stored["offset"].values,
        factors=factors,
        trial=None if trial[0] < 0 else trial,  # -1 means that no trials were stated.
        stated_design=design,
    )


def _design(record: Fields) -> Design:
    def terms(by_name: dict[str, list[str]]) -> tuple[Term, ...]:
        return tuple(Term(name, frozenset(factors)) for name, factors in by_name.items())

    described, stored = record.child("study"), record.child("_design")
    design = design_of_terms(
        terms(described["terms"]),
        fixed=tuple(stored["fixable"]),
        site=stored["site"],
        in_error=terms(stored["in_error"]),
    )
    if design.name != described["design"]:
        raise Damaged("the terms are not those of the design that the record names")
    return design
