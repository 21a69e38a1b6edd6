"""Simulated precision studies, for the tests of their tables and their results."""

import numpy as np
import pandas as pd

import bayesgauge as bg


def results(mean=100.0, sds=(1.0, 1.0, 1.0), seed=0, replicates=2, **levels):
    """Each factor is nested in those before it. The last of the `sds` is the error."""
    levels = levels or {"Day": 8, "Run": 2}
    rng, shape = np.random.default_rng(seed), (*levels.values(), replicates)
    values = np.full(shape, float(mean))
    for depth, sd in enumerate(sds[-len(shape) :], 1):
        values += sd * rng.standard_normal(shape[:depth] + (1,) * (len(shape) - depth))
    labels = dict(zip(levels, np.indices(shape).reshape(len(shape), -1) + 1, strict=False))
    return pd.DataFrame(labels | {"Result": values.ravel().round(3)})


def classical(frame, **options):
    return bg.precision(frame, engine="none", **options)


def levels(seed=0):
    means = {"Low": 20.0, "Mid": 100.0, "High": 400.0}
    each = [
        results(mean, (mean / 100,) * 3, seed + i).assign(Sample=name)
        for i, (name, mean) in enumerate(means.items())
    ]
    return pd.concat(each, ignore_index=True)
