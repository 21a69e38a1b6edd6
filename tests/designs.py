"""Designs that the package has no line for, and dense-matrix answers for any design."""

import numpy as np

from bayesgauge.core.data.readings import Factor
from bayesgauge.core.data.study import assemble
from bayesgauge.core.design.specification import Specification, find_design
from bayesgauge.core.design.terms import INTERACTION, OPERATOR, UNIT, Design, Term

THREE_FACTORS = Design.of(
    "three factors",
    [
        UNIT,
        OPERATOR,
        Term.of("fixture"),
        INTERACTION,
        Term.of("unit:fixture", "unit", "fixture"),
        Term.of("operator:fixture", "operator", "fixture"),
        Term.of("unit:operator:fixture", "unit", "operator", "fixture"),
    ],
    fixable=[OPERATOR],
)
MAIN_EFFECTS = Design.of(
    "main effects", [UNIT, OPERATOR, Term.of("fixture")], fixable=[OPERATOR, Term.of("fixture")]
)
_DAY, _RUN = Term.of("day", "site", "day"), Term.of("run", "site", "day", "run")
NO_UNITS = Design.of(
    "no units",
    [Term.of("site"), _DAY, _RUN],
    sums={"within_lab": [Term.of("error", "reading"), _RUN, _DAY]},
)

# Each design's levels of each factor, and the true SDs that are not 0.6.
CASES = {
    THREE_FACTORS: ({"unit": 5, "operator": 3, "fixture": 3}, {"unit": 6, "fixture": 2}),
    MAIN_EFFECTS: ({"unit": 6, "operator": 3, "fixture": 4}, {"unit": 6, "fixture": 2}),
    NO_UNITS: ({"site": 4, "day": 3, "run": 2}, {"site": 1.5}),
}


def usual_terms(levels, nested=False):
    """The design that factors get by default. If `nested`, each is within those before it."""
    names = list(levels)
    within = {name: frozenset(names[:place]) for place, name in enumerate(names) if nested}
    codes = np.indices((*levels.values(), 2)).reshape(len(names) + 1, -1)
    stated = Specification({name: name for name in names}, within)
    return find_design(stated, dict(zip(names, codes, strict=False))).design


def gauge_levels(factors, units=10):
    """So many units, 3 operators, and 2 levels of each further factor."""
    further = {f"factor{place}": 2 for place in range(3, factors + 1)}
    return {"unit": units, "operator": 3, **further}


def study_of(design, levels=None, sds=None, trials=2, missing=0.0, seed=0):
    """A simulated study. The labels of a nested factor restart."""
    levels, sds = (levels, sds or {}) if levels else CASES[design]
    rng, shape = np.random.default_rng(seed), (*levels.values(), trials)
    values = 50 + sds.get("error", 1) * rng.standard_normal(shape)
    for term in design.terms[1:]:
        axes = [count if name in term.factors else 1 for name, count in levels.items()]
        values += sds.get(term.name, 0.6) * rng.standard_normal((*axes, 1))
    values[rng.random(shape) < missing] = np.nan
    factors = {
        name: Factor(codes.ravel(), np.array([f"{name[0]}{i}" for i in range(count)], dtype=object))
        for (name, count), codes in zip(levels.items(), np.indices(shape), strict=False)
    }
    return assemble(values.ravel(), factors, design)


def indicators(study):
    """By variance, a matrix with a row for each reading and a column for each level."""
    data, matrices = study.data, {"var_error": np.eye(study.readings)}
    for term in data.design.terms[1:]:
        codes = np.column_stack([data.factors[name].codes for name in term.factors])
        level = np.unique(codes, axis=0, return_inverse=True)[1].ravel()
        matrices[term.variance] = np.eye(level.max() + 1)[level]
    return matrices


def dense_covariance(study, variances):
    return sum(variances[name] * z @ z.T for name, z in indicators(study).items())


def dense_deviance(study, variances, restricted):
    """−2 log L of the readings, less N log 2π, from the definition of the model."""
    covariance, y = dense_covariance(study, variances), study.data.values
    weights = np.linalg.solve(covariance, np.ones(y.size))
    residuals = y - weights @ y / weights.sum()
    deviance = np.linalg.slogdet(covariance)[1] + residuals @ np.linalg.solve(covariance, residuals)
    return deviance + restricted * np.log(weights.sum())
