"""The variance components of any design, with μ and every effect integrated out.

    y = μ + an effect for each term of the design + e,    each normal, with a variance of its own

What is left is the restricted likelihood, that of REML. In a balanced study it is a product over
the rows of the ANOVA table. With gaps, it is that of the scatter within cells, times that of the
cell means. `compare` draws μ and any biases afterwards, given the variances.
"""

from collections.abc import Sequence

import pymc as pm

import bayesgauge as bg


def build(study: bg.Study, prior: bg.Prior, history: Sequence[bg.Evidence]) -> pm.Model:
    scaffold = bg.Scaffold(study, prior, history)
    with pm.Model() as model:
        variances = scaffold.components()

        # A sum of squares on ν degrees of freedom about a variance v is Gamma(ν/2, rate 1/(2v)).
        for row, (df, ss, multipliers) in enumerate(scaffold.independent_squares):
            expected_mean_square = sum(
                pm.Data(f"{name}_in_row_{row}", multiplier) * variances[name]
                for name, multiplier in multipliers.items()
            )
            pm.Gamma(
                f"ss_{row}",
                alpha=pm.Data(f"df_{row}", float(df)) / 2,
                beta=1 / (2 * expected_mean_square),
                observed=pm.Data(f"ss_{row}_data", ss),
            )

        if not study.balanced:
            pm.Potential("cell_means", scaffold.log_density_of_cell_means(variances))
    return model
