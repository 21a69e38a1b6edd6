"""The step to which readings were recorded."""

import math

import numpy as np

from bayesgauge.core.data.readings import Readings


def infer_resolution(data: Readings) -> float | None:
    """The largest step of which every difference between readings is a multiple, if any is."""
    sample = np.sort(data.offsets[:: max(1, data.offsets.size // 20_000)])
    gaps = sample[1:] - sample[:-1]
    lowest, highest = sample.item(0), sample.item(-1)
    spread, noise = highest - lowest, 8 * math.ulp(abs(data.origin) + max(-lowest, highest))
    gaps = gaps[gaps > min(noise, 1e-3 * spread)]
    if not gaps.size:
        return None
    # Decimal steps come first. The smallest gap then catches others, such as thirds.
    smallest, digits = float(gaps.min()), math.floor(math.log10(spread))
    for step in (*(10.0 ** (digits - i) for i in range(7)), smallest):
        slack = min(max(noise / step, 1e-6), 1e-2)
        # Most steps fail at the smallest gap, which is the quicker test.
        if smallest < step / 2 or abs(math.remainder(smallest / step, 1)) >= slack:
            continue
        multiples = np.rint(gaps / step)
        if np.abs(gaps / step - multiples).max() < slack:
            return float(f"{step * np.gcd.reduce(multiples.astype(np.int64)):.12g}")
    return None
