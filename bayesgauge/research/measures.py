"""From a simulation's sums to its measures, each with its Monte Carlo error."""

import numpy as np

from bayesgauge.core.numerics.arrays import Array
from bayesgauge.research.evaluation import ESTIMATOR_MEASURES, INTERVAL_MEASURES, labelled
from bayesgauge.research.scenarios import Measures
from bayesgauge.research.tallies import Sums

_PASSING = (
    ("estimate_passes", "estimator", "estimates passing"),
    ("passes", "method", "intervals passing"),
    ("fails", "method", "intervals not failing"),
)


def measures(sums: Sums, count: int) -> Measures:
    def share(hits: Array, total: Array | int) -> tuple[Array, Array]:
        p = hits / total
        return p, np.sqrt(p * (1 - p) / total)

    with np.errstate(all="ignore"):
        tried, point_failed, n, *powers = sums["points"]
        m1, m2, m3, m4 = powers / n
        variance = np.maximum(m2 - m1**2, 0) * n / (n - 1)
        fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
        points = [
            (m1, np.sqrt(variance / n)),
            (np.sqrt(variance), np.sqrt(np.maximum(fourth - variance**2, 0) / (4 * n * variance))),
            (np.sqrt(m2), np.sqrt(np.maximum(m4 - m2**2, 0) / (4 * n * m2))),
            share(np.where((tried > 0) | (point_failed == count), count - n, np.nan), count),
        ]
        tried, failed, n, high, low, total, squares = sums["bounds"]
        bounds = [
            share(n - high - low, n),
            share(high, n),
            share(low, n),
            (total / n, np.sqrt(np.maximum(squares / n - (total / n) ** 2, 0) / (n - 1))),
            share(np.where((tried > 0) | (failed == count), count - n, np.nan), count),
        ]
        rates = share(sums["tests"], count)
        shares = {
            name: (dim, share(sums[key][1], sums[key][0]))
            for name, dim, key in _PASSING
            if key in sums
        }
    found: Measures = {}
    for k, suffix in enumerate(("", "_mcse")):
        for names, dim, pairs in (
            (ESTIMATOR_MEASURES, "estimator", points),
            (INTERVAL_MEASURES, "method", bounds),
        ):
            found |= labelled([name + suffix for name in names], dim, np.array(pairs)[:, k])
        for name, (dim, pair) in shares.items():
            found[name + suffix] = (
                ("parameter", dim),
                1 - pair[0] if name + suffix == "fails" else pair[k],
            )
        found |= {
            name + suffix: (("test",), x)
            for name, x in zip(("size", "power"), rates[k], strict=True)
        }
    return found | {
        "estimate_failed": (("estimator",), point_failed[0].astype(int)),
        "failed": (("method",), failed[0].astype(int)),
    }
