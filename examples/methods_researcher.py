"""Is Williams's (1962) interval for σ²_u better than MLS? First exactly, then on skewed parts.

All data are simulated. The figure goes to the current folder.
"""

import numpy as np
from scipy import stats

import bayesgauge as bg


def williams(study, ci_prob):
    """`study` is a `bg.Stats` that holds many studies at once, so NumPy does the looping."""
    tails = [(1 + ci_prob) / 2, (1 - ci_prob) / 2]
    limits = []
    for p in tails:
        excess = study.ms_unit - stats.f.ppf(p, study.df_unit, study.df_error) * study.ms_error
        limits.append(
            np.maximum(excess, 0) * study.df_unit / study.n0 / stats.chi2.ppf(p, study.df_unit)
        )
    return {"var_unit": limits}


grid = (["5x6", "10x3", "30x2"], [0.5, 25])
options = {"parameters": ["var_unit"], "estimators": [], "methods": [williams, "mls", "wald"]}
normal = bg.evaluate(*grid, **options)
skewed = bg.simulate(*grid, effects="skewed", replications=20_000, **options)

for title, found in (("Normal parts, by quadrature", normal), ("Skewed parts, simulated", skewed)):
    print(title, found["coverage"].squeeze().to_series().unstack().round(3), sep="\n")
bg.plot(skewed, "coverage").savefig("williams.png")
