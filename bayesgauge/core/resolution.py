"""The step to which readings were recorded."""

import math

import numpy as np

from bayesgauge.core.readings import Readings


def infer_resolution(data: Readings) -> float | None:
    """The largest step of which every difference between readings is a multiple, if any is."""
    sample = data.offsets[:: max(1, data.offsets.size // 20_000)]
    sample = np.sort(sample)
    gaps = sample[1:] - sample[:-1]
    spread = float(gaps.sum())
    noise = 8 * float(np.spacing(abs(data.origin) + max(-sample[0], sample[-1])))
    gaps = gaps[gaps > min(noise, 1e-3 * spread)]
    if not gaps.size:
        return None
    # Decimal steps come first. The smallest gap then catches others, such as thirds.
    decimal = 10.0 ** (math.floor(math.log10(spread)) - np.arange(7))
    steps = np.append(decimal, gaps.min())
    ratios = gaps / steps[:, None]
    multiples, slack = np.rint(ratios), (noise / steps).clip(1e-6, 1e-2)
    fitting = ((multiples >= 1) & (np.abs(ratios - multiples) < slack[:, None])).all(axis=1)
    if not fitting[first := fitting.argmax()]:
        return None
    return float(f"{steps[first] * np.gcd.reduce(multiples[first].astype(np.int64)):.12g}")
