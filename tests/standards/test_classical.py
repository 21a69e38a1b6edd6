"""The classical results against SciPy, and the properties that they must have."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from standards_cases import assessed, one_standard, readings, several_standards

from bayesgauge.core.standards.study import linearity_study, type1_study


def test_a_bias_study_is_the_one_sample_t_test():
    values = readings(12, 5.03, 0.04)
    result, theirs = assessed(type1_study(values), reference=5.0), stats.ttest_1samp(values - 5, 0)
    assert result.tests["bias"][1:3] == pytest.approx((theirs.statistic, theirs.pvalue))
    assert result.table.interval("bias", "classical") == pytest.approx(theirs.confidence_interval())


def test_the_certificate_widens_the_interval_as_the_gum_does():
    """s²/n = 0.04 on 24 degrees of freedom, and u² = 0.09 on infinitely many."""
    low, high = assessed(one_standard(25, 1.0), reference_sd=0.3).table.interval(
        "bias", "classical"
    )
    assert (low, high) == pytest.approx(
        stats.t.interval(0.95, 0.13**2 / (0.04**2 / 24), 1, 0.13**0.5)
    )


def test_an_unbalanced_line_is_least_squares_on_every_reading():
    study = several_standards([0.9, 0.1, 0.4, -0.8], [3, 9, 5, 7])
    x = study.references[study.data.unit]
    y = study.data.values - x
    result, theirs = assessed(study), stats.linregress(x, y)
    t = stats.t.ppf(0.975, 22)
    for name, value, error in (
        ("slope", theirs.slope, theirs.stderr),
        ("intercept", theirs.intercept, theirs.intercept_stderr),
    ):
        ends = value - t * error, value + t * error
        assert result.table.interval(name, "classical") == pytest.approx(ends)
    residual = ((y - theirs.intercept - theirs.slope * x) ** 2).sum()
    assert result.tests["lack_of_fit"].p_value == pytest.approx(
        stats.f.sf((residual - 20) / 2, 2, 20)
    )
    margin = t * np.sqrt(residual / 22 * (1 / 24 + (100 - x.mean()) ** 2 / (24 * x.var())))
    at_first = theirs.intercept + 100 * theirs.slope
    assert result.line.band[0] == pytest.approx((at_first - margin, at_first + margin))


@pytest.mark.parametrize(("bias", "within"), [(0.25, True), (0.35, False)])
def test_aiags_rule_looks_between_the_standards_too(bias, within):
    """The band is ±0.45 at the two standards, and ±0.32 half way between them."""
    assert assessed(several_standards([bias, bias], 20)).decision.zero_bias_plausible is within


def test_certificates_explain_a_lack_of_fit():
    """With equal sizes, each mean has the variance 1/10 + u², so F falls by 1 + 10 u²."""
    study = several_standards([0.9, -0.9, 0.8, -0.7])
    plain, allowing = (assessed(study, reference_sd=u).tests["lack_of_fit"] for u in (0, 1))
    assert plain.statistic == pytest.approx(11 * allowing.statistic)
    assert plain.p_value < 0.001 < 0.3 < allowing.p_value


@given(st.integers(-12, 12), st.floats(-1e3, 1e3), st.booleans())
def test_units_origin_and_order_change_no_index(power, origin, backwards):
    study, scale = several_standards([0.9, 0.1, -0.4], [6, 9, 5]), 10.0**power
    order = slice(None, None, -1 if backwards else 1)
    values, references = study.data.values, study.references[study.data.unit]
    moved = linearity_study(*(scale * (origin + x[order]) for x in (values, references)))
    before, after = (
        assessed(study, 60, reference_sd=0.1),
        assessed(moved, 60 * scale, reference_sd=0.1 * scale),
    )
    for name in ("cg", "cgk", "slope", "pct_linearity"):
        ours, theirs = (np.hstack(x.table.side_by_side(name)) for x in (after, before))
        assert ours == pytest.approx(theirs, rel=1e-6)
    assert after.decision.probability == pytest.approx(before.decision.probability, abs=1e-8)
