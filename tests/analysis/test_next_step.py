"""What is suggested as the next step."""

import numpy as np
import pytest
from known import crossed_readings, gauge

import bayesgauge as bg
from bayesgauge.analysis.decision.next_step import largest_source, more_data, reduction_needed


def test_the_suggestion_is_for_the_question_that_is_open():
    assert more_data(gauge(17)._assessment) is None
    assert more_data(gauge(9)._assessment).cut == 0
    more = more_data(gauge(24, units=10)._assessment)
    assert more.cut == 1
    assert more.prospect.assurance > 0.5


def test_the_largest_source_and_what_is_left_without_it():
    values = crossed_readings((10, 3, 3), sds=(5, 3, 0, 1))
    result = bg.compare(bg.Study.from_array(values), engine="none")
    v = {name: x["reml"] for name, x in result.to_dict()["estimates"].items()}
    rest = v["var_error"] + v["var_interaction"]
    source = largest_source(result._assessment)
    assert source.name == "operator"
    assert source.pct_rr_without == pytest.approx(100 * np.sqrt(rest / (rest + v["var_unit"])))


def test_the_reduction_reaches_the_next_class():
    # At a %R&R of 60 the SDs are as 3 to 4, and at 30 as 3 to √91.
    assert reduction_needed(gauge(60)._assessment) == pytest.approx((30, 1 - 4 / np.sqrt(91)))
