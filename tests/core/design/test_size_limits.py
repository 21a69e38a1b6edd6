"""Studies beyond the limits are refused before any fit, and the largest real ones are not."""

import itertools

import numpy as np
import pytest
from designs import gauge_levels

import bayesgauge as bg
from bayesgauge.core.design import least_squares
from bayesgauge.core.design.arrangement import Arrangement
from bayesgauge.core.design.naming import design_of_terms
from bayesgauge.core.design.size_limits import check_levels
from bayesgauge.core.design.specification import Specification, find_design
from bayesgauge.core.design.terms import Term


def cells_of(levels, missing):
    """Each cell's level of each factor, and its readings: 2, less those that are missing."""
    codes = np.indices(list(levels.values())).reshape(len(levels), -1)
    sizes = np.random.default_rng(0).binomial(2, 1 - missing, codes.shape[1])
    return dict(zip(levels, codes[:, sizes > 0], strict=True)), sizes[sizes > 0]


def crossed(levels, missing, orders=(1, 2)):
    of_orders = [each for order in orders for each in itertools.combinations(levels, order)]
    terms = [Term.of(":".join(each), *each) for each in dict.fromkeys([*of_orders, tuple(levels)])]
    return Arrangement(design_of_terms(tuple(terms)), *cells_of(levels, missing))


@pytest.mark.parametrize(
    ("levels", "missing"),
    [
        (gauge_levels(10), 0.1),
        (gauge_levels(3, units=10_000), 0.1),
        ({"unit": 30, "operator": 10, "fixture": 10}, 0.1),
        ({"lot": 1000, "day": 1000}, 0),
    ],
)
def test_a_study_well_above_real_use_is_taken(levels, missing):
    assert check_levels(crossed(levels, missing)) is None


@pytest.mark.parametrize(
    ("levels", "missing", "orders", "words"),
    [
        (gauge_levels(7), 0, range(1, 7), "128 terms, and the most is 100"),
        ({"unit": 2, "operator": 101, "fixture": 2}, 0, (1, 2), '"operator" has 101 levels'),
        (gauge_levels(12), 0.1, (1, 2), "with 80 terms and gaps is 7,812"),
        ({"unit": 40, "operator": 30, "side": 30}, 0.1, (1, 2), '"operator:side" alone has 900'),
    ],
)
def test_a_study_beyond_a_limit_is_refused(levels, missing, orders, words):
    with pytest.raises(bg.InputError, match=words):
        check_levels(crossed(levels, missing, orders))


def test_the_refusal_comes_before_any_equations_are_solved(monkeypatch):
    monkeypatch.setattr(least_squares, "AdditiveFit", lambda *_: pytest.fail("A fit was begun"))
    codes, sizes = cells_of({"lot": 400, "day": 400}, missing=0.1)
    of_readings = {name: np.repeat(of_cells, sizes) for name, of_cells in codes.items()}
    with pytest.raises(bg.InputError, match=r"Take the missing readings, or .*--terms.*--by"):
        find_design(Specification({name: name for name in codes}), of_readings)
