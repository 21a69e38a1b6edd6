"""The posterior under flat-sd, against importance sampling with dense matrices."""

import json

import numpy as np
import pandas as pd
import pytest

import bayesgauge as bg
from bayesgauge.bayes.exact.engine import exact_posterior
from bayesgauge.core.data.readings import Factor
from bayesgauge.core.data.study import anova_of, assemble
from bayesgauge.core.design.naming import design_of_terms
from bayesgauge.core.design.terms import Term

CASES = {
    "operators/nested_jasp.csv": "",
    "other-kinds/nested_ep05_glucose.csv": "",
    "other-kinds/nested_ep05_ca19_9.csv, sample P1": "sample == 'P1'",
    "factors/ep15_ferritin.csv": "",
    "factors/e691_glucose.csv, material C": "material == 'C'",
    "factors/expanded_vca_balanced.csv": "",
    "factors/expanded_nist_resistivity.csv": "",
    "factors/ep05_unbalanced_site_day.csv": "",
    "factors/ep05_unbalanced_day_run.csv": "",
}
LEVELS = np.array([0.025, 0.5, 0.975])
# The expected values are good to about 1%, or 3% in a far tail.
TOLERANCES = np.array([0.03, 0.01, 0.03])


def study_of(frame, columns_of_terms):
    """A factor takes the name of the term that is innermost in it."""
    names = {}
    for name, columns in columns_of_terms.items():
        if ":" not in name:
            names[columns.split(":")[-1]] = name
    terms = [
        Term.of(name, *(names[column] for column in columns.split(":")))
        for name, columns in columns_of_terms.items()
    ]
    design = design_of_terms(tuple(terms), site="site")
    factors = {}
    for column, name in names.items():
        codes, labels = pd.factorize(frame[column].astype(str))
        factors[name] = Factor(codes, np.array(labels, dtype=object))
    return assemble(frame["value"].to_numpy(dtype=float), factors, design)


@pytest.mark.parametrize("case", CASES)
def test_the_posterior_points(case, reference_data):
    expected = json.loads((reference_data / "factors/flat-sd.json").read_text(encoding="utf-8"))
    assert set(expected) == set(CASES)
    frame = pd.read_csv(reference_data / case.split(",")[0])
    study = study_of(frame.query(CASES[case]) if CASES[case] else frame, expected[case]["terms"])
    posterior = exact_posterior(anova_of(study)[None], bg.Prior("flat-sd"))
    for name, points in expected[case]["posterior"].items():
        if name == "pct_rr":
            ours = 100 / np.sqrt(1 + posterior.quantiles("rho", 1 - LEVELS)[:, 0])
        else:
            ours = np.sqrt(posterior.quantiles(name.replace("sd_", "var_"), LEVELS)[:, 0])
        assert (abs(ours / points - 1) < TOLERANCES).all(), (name, ours, points)
