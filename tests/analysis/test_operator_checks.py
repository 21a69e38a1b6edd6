"""Each fault of an operator raises its own warning, and a clean study seldom raises any."""

import numpy as np
import pytest
from known import codes, crossed_readings, with_operators

import bayesgauge as bg
from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.checks.assumptions import check_assumptions
from bayesgauge.bayes.models import MODELS


def clean(seed=0, **options):
    return crossed_readings(sds=(5, 0, 0, 1), seed=seed, **options)


def said(values):
    result = bg.compare(bg.Study.from_array(values, operators="ABC"), engine="none")
    return {notice.code: notice.message for notice in result.warnings}


@pytest.mark.parametrize(
    ("where", "added", "code", "named"),
    [
        (np.s_[:, 1], 4, "operator-biased", '"B" reads'),
        (
            np.s_[:, 2],
            np.random.default_rng(1).normal(0, 2.5, (10, 3)),
            "operator-repeats-badly",
            '"C"',
        ),
        (np.s_[3], np.array([[5], [0], [-5]]), "operators-disagree", '"4"'),
        (np.s_[:, 0], 1.2 * np.arange(3), "drift", "rise"),
        (np.s_[:, :2], np.outer([1.2, -1.2], np.arange(3)), "drift", 'of "'),
        (np.s_[4, 1, 2], 15, "outlying-readings", '"5 / B", trial 3'),
    ],
)
def test_a_fault(where, added, code, named):
    values = clean()
    assert code not in said(values)
    values[where] += added
    assert named in said(values)[code]


def test_operators_who_differ_are_not_drift():
    assert list(said(clean() + 3 * np.arange(3)[:, None])) == ["operator-biased"]


def test_labels_that_restart():
    assert "--design nested" in said(crossed_readings(sds=(0, 0, 5, 1)))["perhaps-nested"]


def test_no_repeats():
    assert "no-repeats" in codes(bg.compare(with_operators("no repeats"), engine="none"))


@pytest.mark.slow
@pytest.mark.parametrize("missing", [0, 0.3])
def test_false_alarms(missing):
    """Eleven tests at 1%, of which some cannot both fire."""
    studies = (bg.Study.from_array(clean(seed, missing=missing)) for seed in range(150))
    problems = (Problem(x, bg.Limits(), [], bg.Prior(), None) for x in studies)
    assert np.mean([any(check_assumptions([x], MODELS["crossed"])[0]) for x in problems]) < 0.15
