"""Point estimators of μ, σ²_u and σ²_e."""

import numpy as np

from bayesgauge.classical.one_way.profile import Profile
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.numerics.arrays import Array


def anova(stats: Stats) -> dict[str, Array]:
    """Equate the mean squares to their expectations. Unbiased, and σ²_u can come out negative."""
    var_unit = (stats.ms_unit - stats.ms_error) / stats.n0
    return {"mu": stats.mean, "var_unit": var_unit, "var_error": stats.ms_error}


def nanova(stats: Stats) -> dict[str, Array]:
    """ANOVA with σ²_u cut at zero, in which case σ²_e pools both mean squares."""
    return _cut_at_zero(stats, stats.ms_unit, stats.ms_total)


def aiag(stats: Stats) -> dict[str, Array]:
    """ANOVA with σ²_u cut at zero and σ²_e left as it is. NaN unless the study is balanced."""
    found = anova(stats)
    found["var_unit"] = np.maximum(found["var_unit"], 0)
    return found if stats.balanced else {name: np.nan * x for name, x in found.items()}


def reml(stats: Stats) -> dict[str, Array]:
    """Restricted maximum likelihood, which equals `nanova` in a balanced study."""
    return nanova(stats) if stats.balanced else Profile(stats, restricted=True).estimates()


def ml(stats: Stats) -> dict[str, Array]:
    """Maximum likelihood."""
    if not stats.balanced:
        return Profile(stats, restricted=False).estimates()
    pooled = (stats.ss_unit + stats.ss_error) / stats.readings
    return _cut_at_zero(stats, stats.ss_unit / stats.units, pooled)


def _cut_at_zero(stats: Stats, between: Array, pooled: Array) -> dict[str, Array]:
    return {
        "mu": stats.mean,
        "var_unit": np.maximum((between - stats.ms_error) / stats.n0, 0),
        "var_error": np.minimum(pooled, stats.ms_error),
    }
