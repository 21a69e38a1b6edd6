"""The fixed points, on functions whose averages are known."""

import itertools

import numpy as np
import pytest

from bayesgauge.core.numerics.points import even_points

POINTS = 16_384


@pytest.mark.parametrize("axes", list(itertools.combinations(range(4), 3)))
def test_no_slow_wave_runs_in_step_with_the_points(axes):
    # A mixture of proposals makes waves like these. Each averages 0 over the unit cube.
    points, frequencies = even_points(POINTS, 4)[list(axes)], np.arange(-12, 13)
    one, two, three = np.exp(2j * np.pi * frequencies[:, None] * points[:, None, :])
    averages = abs(np.array([(wave * two) @ three.T for wave in one])) / POINTS
    size = np.maximum(abs(frequencies), 1)
    slow = np.einsum("i,j,k->ijk", size, size, size) < 100
    averages[12, 12, 12] = 0  # the constant
    assert averages[slow].max() < 1e-9


@pytest.mark.parametrize("dimensions", [32, 40], ids=["lattice", "Sobol"])
def test_every_axis_is_evenly_filled_by_each_eighth(dimensions):
    eighths = even_points(POINTS, dimensions).reshape(dimensions, 8, -1)
    strata = np.sort(eighths * POINTS // 8, axis=-1)
    assert (strata == np.arange(POINTS // 8)).all()
