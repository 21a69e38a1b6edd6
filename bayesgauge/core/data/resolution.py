"""The step to which readings were recorded."""

import math

import numpy as np

from bayesgauge.core.data.readings import Readings

_SAMPLE_SIZE = 20_000  # a larger study is thinned to about this many readings
_DECIMAL_PLACES = 7  # how many powers of ten are tried, down from the spread of the readings


def infer_resolution(data: Readings) -> float | None:
    """Return the largest step of which every difference between readings is a multiple, if any.

    A trial step is sought that divides every gap between neighbouring values, to within rounding
    error. The resolution is that step times the greatest common divisor of the multiples.
    """
    sample = np.sort(data.offsets[:: max(1, data.offsets.size // _SAMPLE_SIZE)])
    lowest, highest = sample.item(0), sample.item(-1)
    spread = highest - lowest
    # A gap is uncertain by a few units in the last place of the largest reading.
    rounding_error = 8 * math.ulp(abs(data.origin) + max(-lowest, highest))
    gaps = sample[1:] - sample[:-1]
    gaps = gaps[gaps > min(rounding_error, 1e-3 * spread)]  # the others are ties
    if not gaps.size:
        return None

    # Decimal steps come first. The smallest gap then catches others, such as thirds.
    smallest = float(gaps.min())
    exponent = math.floor(math.log10(spread))
    decimal_steps = [10.0 ** (exponent - i) for i in range(_DECIMAL_PLACES)]
    for step in (*decimal_steps, smallest):
        tolerance = min(max(rounding_error / step, 1e-6), 1e-2)  # as a share of the step
        # Most steps fail at the smallest gap, which is the quicker test.
        if smallest < step / 2 or abs(math.remainder(smallest / step, 1)) >= tolerance:
            continue
        multiples = np.rint(gaps / step)
        if np.abs(gaps / step - multiples).max() < tolerance:
            resolution = step * np.gcd.reduce(multiples.astype(np.int64))
            return float(f"{resolution:.12g}")  # 0.3, and not 0.30000000000000004
    return None
