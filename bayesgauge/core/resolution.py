"""The step to which readings were recorded."""

import numpy as np

from bayesgauge.core.readings import Readings


def infer_resolution(data: Readings) -> float | None:
    """The largest step of which every difference between readings is a multiple, if any is."""
    sample = data.offsets[:: max(1, data.offsets.size // 20_000)]
    gaps = np.diff(np.unique(sample))
    spread = float(gaps.sum())
    noise = 8 * float(np.spacing(abs(data.origin) + np.abs(sample).max()))
    gaps = gaps[gaps > min(noise, 1e-3 * spread)]
    if not gaps.size:
        return None
    # Decimal steps come first. The smallest gap then catches others, such as thirds.
    decimal = 10.0 ** (np.floor(np.log10(spread)) - np.arange(7))
    for step in [*decimal, gaps.min()]:
        multiples = np.rint(gaps / step)
        slack = min(max(noise / step, 1e-6), 1e-2)
        if multiples.min() >= 1 and np.abs(gaps / step - multiples).max() < slack:
            return float(f"{step * np.gcd.reduce(multiples.astype(np.int64)):.12g}")
    return None
