"""The search behind the lattice of bayesgauge/core/numerics/points.py. Run it to print the vector.

It builds an embedded rank-1 lattice component by component (Cools, Kuo and Nuyens 2006). Each entry
is the odd number that keeps the worst-case error nearest to the least possible, for every one of
the numbers of points that the package uses.
"""

import numpy as np

COUNTS = 2 ** np.arange(9, 15)
DIMENSIONS = 32
CANDIDATES = np.arange(1, COUNTS[-1] // 2, 2)


def kernel(count):
    """1 + this, multiplied over the axes and averaged, is 1 + the squared worst-case error."""
    x = np.arange(count) / count
    return 2 * np.pi**2 * (x * x - x + 1 / 6)


def search():
    vector, products = [], {count: np.ones(count) for count in COUNTS}
    for dimension in range(DIMENSIONS):
        # The first axes are those of the variances, and matter most.
        weight = 0.3 * min(1, (4 / (dimension + 1)) ** 2)
        over_least = []
        for count, so_far in products.items():
            factor, points = 1 + weight * kernel(count), np.arange(count)
            errors = np.array([so_far @ factor[z * points % count] / count - 1 for z in CANDIDATES])
            over_least.append(errors / errors.min())
        best = int(CANDIDATES[np.max(over_least, axis=0).argmin()]) if vector else 1
        vector.append(best)
        for count in products:
            products[count] *= 1 + weight * kernel(count)[best * np.arange(count) % count]
    return vector


if __name__ == "__main__":
    print(search())
