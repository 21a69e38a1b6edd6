"""Simulated studies of any factors, for the benchmarks."""

import numpy as np
import pandas as pd

from bayesgauge.core.data.assembly import design_of_readings
from bayesgauge.core.data.readings import Factor
from bayesgauge.core.data.study import assemble
from bayesgauge.core.design.decomposition import decomposition_of
from bayesgauge.core.design.likelihood.blocks import cheapest_blocking
from bayesgauge.core.design.specification import Specification, find_design

TRIALS = 2
SD_OF_UNITS, SD_OF_OTHER_TERMS = 6.0, 0.6  # over the error's


def specification(names, nested):
    """If `nested`, each factor is within those before it."""
    within = {name: frozenset(names[:place]) for place, name in enumerate(names) if nested}
    return Specification({name: name for name in names}, within)


def by_default_terms(levels, nested=False):
    """The design of factors with so many `levels`."""
    codes = {name: factor.codes for name, factor in factors_of(levels).items()}
    return find_design(specification(list(levels), nested), codes).design


def readings_of(design, levels, sds, missing, seed):
    """An axis for each factor and one for the trials, with NaN at a share of the places."""
    rng, shape = np.random.default_rng(seed), (*levels.values(), TRIALS)
    values, sds = 50 + rng.standard_normal(shape), {"unit": SD_OF_UNITS} | sds
    for term in design.terms[1:]:
        axes = [count if name in term.factors else 1 for name, count in levels.items()]
        values += sds.get(term.name, SD_OF_OTHER_TERMS) * rng.standard_normal((*axes, 1))
    values.flat[rng.choice(values.size, round(missing * values.size), replace=False)] = np.nan
    return values


def factors_of(levels):
    """Each reading's level of each factor, in the order of `readings_of` when that is flattened."""
    codes = np.indices((*levels.values(), TRIALS)).reshape(len(levels) + 1, -1)
    return {
        name: Factor(of_factor, np.arange(count).astype(str).astype(object))
        for (name, count), of_factor in zip(levels.items(), codes, strict=False)
    }


def simulated(design, levels, sds, missing, seed):
    values = readings_of(design, levels, sds, missing, seed)
    return assemble(values.ravel(), factors_of(levels), design)


def crossed_study(values, names):
    """From `readings_of`, with its design found from the readings, as the reader does it."""
    factors = factors_of(dict(zip(names, values.shape, strict=False)))
    design = design_of_readings(values.ravel(), factors, specification(names, nested=False)).design
    return assemble(values.ravel(), factors, design)


def forget_equations():
    """So that a repeat of the same study is timed as a new one would be."""
    decomposition_of.cache_clear()
    cheapest_blocking.cache_clear()


def one_way(seed, units=10):
    rng = np.random.default_rng(seed)
    return (50 + 10 * rng.standard_normal((units, 1)) + rng.standard_normal((units, 3))).round(3)


def crossed(seed, units=10, operators=3, missing=0.0):
    """The sizes and the standard deviations are those of the example in AIAG's manual."""
    rng, shape = np.random.default_rng(seed), (units, operators, 3)
    y = rng.normal(0, 1.04, (units, 1, 1)) + rng.normal(0, 0.227, (operators, 1))
    y = (y + rng.normal(0, 0.2, shape)).round(2)
    y.flat[rng.choice(y.size, round(missing * y.size), replace=False)] = np.nan
    return y


def frame_of(y):
    names = ["part", "operator", "tester"][: y.ndim - 1]
    labels = {
        name: index.ravel() + 1 for name, index in zip(names, np.indices(y.shape), strict=False)
    }
    return pd.DataFrame(labels | {"y": y.ravel()}).dropna()
