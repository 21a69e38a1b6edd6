"""Figures 1 to 6 and Tables 4 to 6 of Lashkari and Chenouri (2025), arXiv:2501.18037.

Each table stands beside the published values, with MLS and the Bayesian interval added. The
figures go to the folder given, by default paper/. Nothing is simulated.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt

import bayesgauge as bg
from bayesgauge import theory

PLANS = ["6x16", "8x12", "12x8", "24x4", "32x3", "48x2"]
ERRORS = [1, 0.5, 0.1]
SIXTY = [(30, 2), (20, 3), (10, 6), (6, 10)]
STYLES = [("#0072B2", "-"), ("#D55E00", "--"), ("#009E73", "-."), ("#000000", ":")]

# The published values: a row for each of ERRORS, a column for each of PLANS.
TABLE_4 = [
    [2.15e-2, 1.18e-2, 5.36e-3, 3.72e-3, 5.27e-3, 1.25e-2],
    [6.55e-3, 2.26e-3, 4.20e-4, 4.0e-5, 8.0e-5, 1.90e-4],
    [7.90e-4, 9.0e-5, 0, 0, 0, 0],
]
PUBLISHED = {
    0.9: {
        "coverage": {
            "wald": [
                [0.687, 0.735, 0.786, 0.846, 0.866, 0.891],
                [0.687, 0.735, 0.785, 0.842, 0.859, 0.881],
                [0.687, 0.735, 0.785, 0.84, 0.855, 0.871],
            ],
            "log-wald": [
                [0.903, 0.919, 0.941, 0.962, 0.959, 0.943],
                [0.822, 0.847, 0.872, 0.901, 0.913, 0.939],
                [0.798, 0.827, 0.852, 0.878, 0.885, 0.893],
            ],
            "chi2": [
                [0.828, 0.818, 0.79, 0.701, 0.646, 0.533],
                [0.864, 0.859, 0.845, 0.799, 0.766, 0.695],
                [0.893, 0.892, 0.889, 0.88, 0.875, 0.863],
            ],
        },
        "width": {
            "wald": [
                [0.851, 0.825, 0.765, 0.69, 0.682, 0.713],
                [0.828, 0.778, 0.693, 0.573, 0.541, 0.522],
                [0.8, 0.732, 0.631, 0.478, 0.425, 0.364],
            ],
            "log-wald": [
                [1.148, 1.063, 1.131, 180.2, 68320.0, 1.599e11],
                [1.004, 0.895, 0.765, 0.612, 0.577, 3.633],
                [0.931, 0.821, 0.682, 0.498, 0.439, 0.372],
            ],
            "chi2": [
                [1.906, 1.334, 0.902, 0.54, 0.45, 0.354],
                [1.929, 1.35, 0.912, 0.546, 0.454, 0.358],
                [1.949, 1.363, 0.921, 0.55, 0.458, 0.361],
            ],
        },
    },
    0.95: {
        "coverage": {
            "wald": [
                [0.728, 0.776, 0.827, 0.889, 0.91, 0.94],
                [0.728, 0.776, 0.826, 0.885, 0.903, 0.927],
                [0.728, 0.776, 0.826, 0.882, 0.898, 0.916],
            ],
            "log-wald": [
                [0.992, 0.991, 0.991, 0.984, 0.98, 0.967],
                [0.895, 0.913, 0.934, 0.959, 0.969, 0.977],
                [0.861, 0.886, 0.911, 0.932, 0.938, 0.945],
            ],
            "chi2": [
                [0.889, 0.882, 0.86, 0.781, 0.726, 0.611],
                [0.921, 0.918, 0.908, 0.87, 0.842, 0.776],
                [0.944, 0.944, 0.942, 0.936, 0.932, 0.923],
            ],
        },
        "width": {
            "wald": [
                [0.936, 0.929, 0.893, 0.813, 0.802, 0.833],
                [0.911, 0.897, 0.823, 0.683, 0.644, 0.621],
                [0.892, 0.87, 0.752, 0.57, 0.507, 0.433],
            ],
            "log-wald": [
                [1.566, 1.57, 3.248, 9957.0, 1.246e7, 6.611e14],
                [1.282, 1.126, 0.95, 0.756, 0.834, 83.64],
                [1.178, 1.024, 0.84, 0.604, 0.53, 0.447],
            ],
            "chi2": [
                [2.74, 1.809, 1.164, 0.667, 0.551, 0.43],
                [2.773, 1.831, 1.177, 0.675, 0.556, 0.433],
                [2.802, 1.848, 1.188, 0.68, 0.561, 0.437],
            ],
        },
    },
}


def figure(path, label, panels, rho):
    """`panels` maps each title to a function of (a, r, ρ) and the designs to draw it for."""
    sheet, axes = plt.subplots(
        1, len(panels), figsize=(3.3 * len(panels), 3.6), sharey=True, layout="constrained"
    )
    for ax, (title, (function, designs)) in zip(axes, panels.items(), strict=True):
        for (a, r), (colour, line) in zip(designs, STYLES, strict=False):
            ax.plot(rho, function(a, r, rho), line, color=colour, label=f"a = {a}, r = {r}")
        ax.set(title=title, xlabel="ρ")
        ax.legend(
            frameon=False, fontsize=7, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.2)
        )
    axes[0].set_ylabel(label)
    sheet.savefig(path)
    plt.close(sheet)


def percent(measure, estimator):
    return lambda a, r, rho: 100 * getattr(theory.moments("rho", estimator, a, r, rho), measure)


def by_units(function):
    return {f"a = {a}": (function, [(a, r) for r in (2, 3, 6)]) for a in (5, 10, 20, 30)}


def figures(folder):
    rho = np.linspace(1, 10, 91)
    figure(
        folder / "figure1.png",
        "P(MS_u < MS_ε)",
        by_units(theory.prob_negative),
        np.linspace(0, 5, 101),
    )
    for number, estimator in ((2, "anova"), (3, "ml"), (4, "nanova")):
        panels = by_units(percent("relative_bias", estimator))
        figure(folder / f"figure{number}.png", f"Relative bias of ρ̂, {estimator} (%)", panels, rho)
    for number, measure, label, estimators in (
        (5, "relative_bias", "Relative bias", ("anova", "ml", "nanova")),
        (6, "relative_se", "Relative SE", ("ml", "nanova")),
    ):
        panels = {name: (percent(measure, name), SIXTY) for name in estimators}
        figure(folder / f"figure{number}.png", f"{label} of ρ̂ (%)", panels, rho)


def tables():
    index = pd.MultiIndex.from_product([ERRORS, PLANS], names=["var_error", "plan"])
    a, r = np.array([plan.split("x") for plan in PLANS], dtype=int).T
    below = theory.prob_var_unit_below(0.01, a, r, 0.5, np.array(ERRORS)[:, None])
    print("Table 4: P(σ̂²_u < 0.01)")
    print(
        pd.DataFrame({"ours": below.ravel(), "published": np.ravel(TABLE_4)}, index).to_string(
            float_format="%.2e"
        )
    )
    for number, level in ((5, 0.9), (6, 0.95)):
        methods = ["wald", "log-wald", "chi2", "mls", "bayes"]
        found = bg.evaluate(
            PLANS,
            0.5,
            ERRORS,
            ci_prob=level,
            parameters=["var_unit"],
            estimators=[],
            methods=methods,
            condition={"log-wald": 0.01},
        )
        for measure, published in PUBLISHED[level].items():
            columns = {}
            for method in methods:
                columns[method] = found[measure].sel({"method": method}).squeeze().T.values.ravel()
                if method in published:
                    columns[f"({method})"] = np.ravel(published[method])
            print(f"\nTable {number}: {measure} at {level:.0%}, published values in brackets")
            print(
                pd.DataFrame(columns, index).to_string(
                    float_format="%.3f" if measure == "coverage" else "%.3g"
                )
            )


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "paper")
    folder.mkdir(exist_ok=True)
    figures(folder)
    tables()
