"""The further data that is suggested, against really collecting it."""

import numpy as np
import pytest
from known import crossed_readings, gauge

import bayesgauge as bg
from bayesgauge.analysis.further_data import Futures, additions
from bayesgauge.analysis.next_step import largest_source, more_data, reduction_needed

REPEATS = 100


def predicted(result, kind, amount):
    (addition,) = (x for x in additions(result._assessment, amount) if x.kind == kind)
    under_30 = Futures(result._assessment, 3000, 600).chances(addition.squares)[:, 1]
    return np.mean(np.maximum(under_30, 1 - under_30) >= 0.95)


@pytest.mark.parametrize(("kind", "amount"), [("operators", 5), ("parts", 12)])
def test_the_chance_of_an_answer_is_that_of_analysing_the_larger_study(kind, amount):
    values = crossed_readings((10, 3, 2), sds=(7, 0.7, 0.3, 1), seed=1)
    result = bg.compare(bg.Study.from_array(values), engine="exact")
    draws = result.datatree["posterior"].to_dataset().isel(chain=0)
    rng, answers = np.random.default_rng(0), []
    for i in range(REPEATS):
        truth = {name: x.values for name, x in draws.isel(draw=i).items()}
        parts, biases = truth["true_value"], truth["operator_bias"]
        if kind == "parts":
            parts = rng.normal(truth["mu"], truth["sd_unit"], amount)
        else:
            biases = rng.normal(0, truth["sd_operator"], amount)
        cells = rng.normal(parts[:, None] + biases, truth["sd_interaction"])
        more = rng.normal(cells[..., None], truth["sd_error"], (*cells.shape, 2))
        larger = bg.Study.from_array(np.concatenate([values, more], axis=int(kind == "operators")))
        over_30 = bg.compare_many([larger]).summary()["p_unacceptable"].item()
        answers.append(max(over_30, 1 - over_30) >= 0.95)
    error = np.sqrt(0.25 / REPEATS + 0.25 / 600)
    assert predicted(result, kind, amount) == pytest.approx(np.mean(answers), abs=3 * error)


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
