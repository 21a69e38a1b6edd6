"""Crossed and nested studies, against published figures, lme4 and brute-force posteriors."""

import json
import re
from decimal import Decimal

import numpy as np
import pytest
from known import estimate, interval

import bayesgauge as bg

CROSSED = "aiag_msa4 gasket houf_berman montgomery daspi_layer jasp penicillin machines_unbalanced"
FILES = [*(f"crossed_{name}.csv" for name in CROSSED.split()), "nested_jasp.csv"]
TOLERANCES = {"aiag_msa4": 8, "gasket": 1, "houf_berman": 40, "daspi_layer": 0.03, "jasp": 10}
OURS = {"part": "unit", "batch": "unit", "repro": "reproducibility"}
# These are of other models or are working steps, and the product reports none of them.
NOT_REPORTED = r"avr\.(rbar|xdiff|rp)|pooled\.(ms|f)_|.*pct_process|restricted_|ss_model|reml_fixed"


@pytest.fixture(params=FILES)
def case(request, reference_data):
    expected = json.loads((reference_data / "operators/expected.json").read_text(encoding="utf-8"))
    study = bg.read_study(reference_data / "operators" / request.param, design="auto")
    kind, name = request.param.removesuffix(".csv").split("_", 1)
    assert study.design == kind
    return study, 15 if kind == "nested" else TOLERANCES.get(name), expected[request.param]


def figure(key, study, tolerance):
    """Our value of a published figure."""
    how, _, name = key.rpartition(".")
    alpha = {"pooled": 0, "full": 1}.get(how, 0.05)
    result = bg.compare(study, engine="none", tolerance=tolerance, interaction_alpha=alpha)
    estimator = "average-range" if how == "avr" else "aiag"
    if name.endswith(("_lo", "_hi")):
        source, high = name[:-3].removeprefix("var_"), name.endswith("_hi")
        other = {"ratio": "rho", "gauge_share": "pct_contribution"}
        ends = interval(result, other.get(source, f"var_{OURS.get(source, source)}"), "mls")
        return ends[int(high)] / (100 if source == "gauge_share" else 1)
    if name == "ndc":
        return np.floor(1.41 * estimate(result, "snr", estimator))
    if name == "ptr":
        return estimate(result, "ptr", estimator)
    kind, source = name.rsplit("_", 1)
    source = OURS.get(source, source)
    if kind in ("ss", "ms", "f", "p"):
        rows = {row["source"]: row for row in result.to_dict()["anova"]["rows"]}
        return rows[source][kind]
    if kind == "raw_var":
        return estimate(result, f"var_{source}", "anova")
    variance, total = (estimate(result, f"var_{x}", estimator) for x in (source, "total"))
    return {
        "var": variance,
        "sd": variance**0.5,
        "pct_contribution": 100 * variance / total,
        "pct_study_var": 100 * (variance / total) ** 0.5,
        "pct_tolerance": 600 * variance**0.5 / (tolerance or np.nan),
    }[kind]


@pytest.mark.slow
def test_published_figures(case):
    study, tolerance, expected = case
    misses = {}
    for source in expected["published"]:
        for key, printed in source["figures"].items():
            if re.match(NOT_REPORTED, key):
                continue
            value, within = float(printed), 0.5001 * 10.0 ** Decimal(printed).as_tuple().exponent
            within = max(within, 1e-12 * abs(value))  # some print more digits than sums can keep
            if precise := source.get("at_full_precision", {}).get(key):
                value, within = precise, 1e-6 * precise
            if not abs((found := figure(key, study, tolerance)) - value) <= within:
                misses[key] = (found, printed)
    assert not misses


def test_reml_mls_and_the_posterior(case):
    study, _, expected = case
    result = bg.compare(study, engine="exact", prior="reference")
    gauge = sum(x for name, x in expected["lme4_reml"].items() if name != "var_unit")
    for name, value in expected["lme4_reml"].items():
        assert estimate(result, name, "reml") == pytest.approx(value, abs=1e-4 * gauge)
    for name, ends in expected.get("mls_95", {}).items():
        assert interval(result, name, "mls") == pytest.approx(ends, rel=1e-5)
    for name, points in expected["posterior"].items():
        low, high = interval(result, name, "bayes")
        assert [low, estimate(result, name, "bayes"), high] == pytest.approx(points, rel=0.02), name


@pytest.mark.parametrize("name", ["across", "down"])
def test_the_two_forms(name, reference_data):
    study = bg.read_study(
        reference_data / f"operators/form_operator_blocks_{name}.xlsx", design="auto"
    )
    rows = bg.compare(study, engine="none").to_dict()["anova"]["rows"]
    expected = [0.04824185185, 0.002566077778, 0.0001519666667, 0.00009978888889]
    assert [row["ms"] for row in rows] == pytest.approx(expected, rel=1e-9)
    assert list(study.data.operator_labels) == ["A", "B", "C"]
