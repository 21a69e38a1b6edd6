"""1,000 Type 1 characteristics beside 1,000 one-way ones, both schools: docs/speed.md."""

import numpy as np
from speed import analyse_many, row
from studies import one_way
from timing import timed

import bayesgauge as bg


def many_type1():
    """Each has 30 readings, as the one-way studies do, and a Cgk near enough the bar to be open."""
    rng = np.random.default_rng(0)
    readings = rng.normal(rng.normal(50, 0.5, 1000), 1, (30, 1000)).round(3)
    arrays = [one_way(seed) for seed in range(1000)]
    ours = timed(
        lambda: bg.type1(readings, reference=50, tolerance=50, progressbar=False).summary(), 7
    )
    row("1,000 Type 1 / 1,000 one-way, s", ours, timed(lambda: analyse_many(arrays), 7), "≤", 1)


if __name__ == "__main__":
    many_type1()
