"""Least squares with absorbed terms, against dense matrices."""

import numpy as np
import pytest
from scipy import linalg

from bayesgauge.core.design.least_squares import AdditiveFit, cheapest_absorption, indicators


def two_factor_interactions(units, missing=0.3):
    """Each cell's level of unit:operator, unit:tester and operator:tester."""
    cells = np.indices((units, 3, 2)).reshape(3, -1)
    unit, operator, tester = cells[:, np.random.default_rng(0).random(6 * units) > missing]
    pairs = (3 * unit + operator, 2 * unit + tester, 2 * operator + tester)
    return [np.unique(codes, return_inverse=True)[1] for codes in pairs]


def test_terms_that_share_their_blocks_are_absorbed_together():
    absorption = cheapest_absorption(two_factor_interactions(units=200))
    assert [codes.max() + 1 for codes in absorption.others] == [3 * 2]
    assert np.bincount(absorption.block_of_level).max() == 3 + 2


@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_the_fit_is_the_weighted_projection_on_the_indicators(count):
    all_terms, rng = two_factor_interactions(units=12), np.random.default_rng(1)
    terms, cells = all_terms[:count], all_terms[0].size
    weights, values = rng.integers(1, 4, cells), rng.standard_normal(cells)
    root = np.sqrt(weights)
    columns = np.column_stack([np.ones(cells), *(np.eye(x.max() + 1)[x] for x in terms)])
    basis = linalg.orth(root[:, None] * columns, rcond=1e-9)

    fit = AdditiveFit(terms, weights)
    assert fit.rank == basis.shape[1]
    assert fit.residuals(values) == pytest.approx(values - basis @ basis.T @ (root * values) / root)
    further = np.arange(cells) % 5
    weighted = root[:, None] * np.eye(5)[further]
    explained = basis.T @ weighted
    assert fit.explained(indicators(further)) == pytest.approx(np.square(explained).sum())
    assert fit.information(further) == pytest.approx(
        weighted.T @ weighted - explained.T @ explained
    )
