"""What laboratories' standards add to a precision study: verifying a claim, and Mandel's h and k.

The formulas are those of CLSI EP15-A3, as the R package CLSIEP15 has them, and of ASTM E691 and
ISO 5725-2.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.core.data.readings import Readings
from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.terms import Term
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import chi2_quantile, f_quantile

FALSE_REJECTION = 0.05
"""How often a true claim may fail to be verified, in any of a study's samples."""
CONSISTENCY_LEVEL = 0.005
"""The level at which ASTM E691 holds h and k."""
LIMIT_FACTOR = 2.8
"""Two results differ by less than so many SDs, 19 times in 20: it is 1.96 √2, as rounded."""


def verification_factor(df: float, samples: int) -> float:
    """How far an estimate of an SD, on `df` degrees of freedom, may exceed a claim that is true.

    It is √(χ²(1 − α/m; df)/df). The m `samples` share α among them (Bonferroni).
    """
    return float(np.sqrt(chi2_quantile(1 - FALSE_REJECTION / samples, df) / df))


def df_from_claims(skeleton: Skeleton, ratio: float) -> int:
    """Satterthwaite's degrees of freedom for the total of a study of runs, if the claims are true.

    `ratio` is R, the claimed total SD over the claimed repeatability. With n0 readings in a run,
    the total's estimate is MS_run/n0 + MS_error (n0 − 1)/n0. In units of σ²_e, those two terms have
    the expectations a = (1 + n0 (R² − 1))/n0 and b = (n0 − 1)/n0.
    """
    _, run = skeleton.design.terms
    n0 = skeleton.expected[run.name][run.variance]
    a, b = (1 + n0 * (ratio**2 - 1)) / n0, (n0 - 1) / n0
    return round((a + b) ** 2 / (a**2 / skeleton.df[run.name] + b**2 / skeleton.df["error"]))


class Mandel(NamedTuple):
    """Mandel's statistics. Each array has a value for each laboratory.

    Attributes:
        means: Adjusted for any factor that is crossed with the laboratories.
        sds: Of its replicates. NaN if it has none.
        h: Its mean less the mean of all laboratories' means, over the SD of those means.
        k: Its SD over the pooled SD.
        h_critical: For the size of h. NaN with two laboratories, whose h is always ±0.71.
    """

    means: Array
    sds: Array
    h: Array
    k: Array
    h_critical: float
    k_critical: Array


def mandel(data: Readings, site: Term) -> Mandel:
    """`site` must be a main effect.

    With p laboratories, h is a function of a t on p − 2 degrees of freedom, which gives the
    critical value (p − 1) t/√(p (t² + p − 2)). A laboratory with ν of the ν_all degrees of freedom
    among replicates has the critical k = √(q/(1 + (q − 1)/F(ν, ν_all − ν))), where q = ν_all/ν. If
    all have equally many replicates then q is p, and that is the standards' formula.
    """
    cells, by_cell = data.cells, data.by_cell
    laboratories = cells.arrangement.levels(site.factors)
    effects, p = cells.effects(site), laboratories.count
    squares, df = laboratories.sums(by_cell.squares), laboratories.sums(by_cell.sizes - 1)
    t = special.stdtrit(p - 2, 1 - CONSISTENCY_LEVEL / 2)
    spread = effects.std(ddof=1)
    # Means that agree but for rounding have no h.
    differ = spread > 1e-12 * np.sqrt(cells.ss_total)
    with np.errstate(divide="ignore", invalid="ignore"):
        sds, q = np.sqrt(squares / df), df.sum() / df
        f = f_quantile(1 - CONSISTENCY_LEVEL, df, df.sum() - df)
        return Mandel(
            means=cells.least_squares_mean + effects,
            sds=sds,
            h=effects / spread if differ else np.zeros(p),
            k=sds / np.sqrt(squares.sum() / df.sum()),
            h_critical=float((p - 1) * t / np.sqrt(p * (t**2 + p - 2))),
            k_critical=np.sqrt(q / (1 + (q - 1) / f)),
        )
