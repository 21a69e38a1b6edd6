import numpy as np

from bayesgauge.classical.ranges import range_constants


def test_range_constants_match_the_tables():
    # d2 and d3, as in Montgomery's Introduction to Statistical Quality Control.
    found = [range_constants(n) for n in (2, 3, 5, 25)]
    np.testing.assert_allclose(
        found, [(1.128, 0.853), (1.693, 0.888), (2.326, 0.864), (3.931, 0.708)], atol=6e-4
    )
