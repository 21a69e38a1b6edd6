"""Numbers as they are shown."""

import math
from collections.abc import Iterable, Sequence

MISSING = "–"


def significant(value: float | None, digits: int = 3, smallest: int = -4) -> str:
    """`value` to so many significant digits, with an exponent if large or below 10^`smallest`."""
    if value is None or math.isnan(value):
        return MISSING
    if value == 0 or math.isinf(value):
        return "0" if value == 0 else "∞" if value > 0 else "-∞"
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    if not smallest <= exponent < max(6, digits):
        return scientific
    return f"{float(scientific):.{max(digits - 1 - exponent, 0)}f}"


def to_uncertainty(value: float | None, uncertainty: float) -> str:
    """`value` down to the second digit of `uncertainty`, and to 2 significant digits at least."""
    if not value or not math.isfinite(value) or not 0 < uncertainty < math.inf:
        return significant(value, 2)
    last = math.floor(math.log10(uncertainty)) - 1
    if abs(value) >= 10.0 ** (last + 1):
        value = round(value, -last)
    extra = math.floor(math.log10(abs(value))) - last - 1
    # Numbers that share an uncertainty stand side by side, and should share a notation.
    return significant(value, min(max(2, extra + 2), 16), -2 if uncertainty < 1e-4 else -6)


def half_width(intervals: Iterable[Sequence[float | None]]) -> float:
    """Half the width of the narrowest interval that has one."""
    widths = [(high - low) / 2 for low, high in intervals if low is not None and high is not None]
    return min((width for width in widths if width > 0), default=math.nan)


def span(interval: Sequence[float | None], uncertainty: float | None = None) -> str:
    """An interval as "low to high"."""
    if all(end is None or math.isnan(end) for end in interval):
        return MISSING
    scale = half_width([interval]) if uncertainty is None else uncertainty
    return " to ".join(to_uncertainty(end, scale) for end in interval)


def chance(probability: float | None) -> str:
    """A probability as a percentage that never claims certainty."""
    if probability is None or math.isnan(probability):
        return MISSING
    if probability < 0.001 or probability > 0.999:
        return "<0.1%" if probability < 0.5 else ">99.9%"
    return f"{probability:.{1 if probability < 0.1 or probability > 0.9 else 0}%}"


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def rate(probability: float | None) -> str:
    """A small probability, in percent or parts per million."""
    if probability is None or math.isnan(probability):
        return MISSING
    if probability >= 1e-4:
        return f"{significant(100 * probability, 2)}%"
    return f"{significant(1e6 * probability, 2)} ppm" if probability >= 1e-8 else "<0.01 ppm"


def p_value(p: float | None) -> str:
    return "<0.0001" if p is not None and p < 1e-4 else significant(p, 2)
