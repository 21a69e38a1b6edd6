"""What is asked of a gauge that reads standards, and the indices that measure it."""

from dataclasses import dataclass

from bayesgauge.core import defaults
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.errors import number
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.standards.defaults import MIN_CG, PERCENT

COARSEST_STEP = 0.05
"""The largest share of the tolerance that the gauge's step may be (VDA 5, Bosch Booklet 10)."""


@dataclass(frozen=True, kw_only=True)
class Requirement:
    """The conventions of Cg and Cgk, and the bars that a gauge must reach.

    With the tolerance T, and W the largest size of any standard's bias,

        Cg = (percent/100) T/(κ σ)        Cgk = ((percent/200) T − W)/(κ σ/2).

    Attributes:
        percent: The share of the tolerance that the gauge may take up.
        kappa: κ, the number of SDs that count as the gauge's spread.
        min_cg: The bar for both Cg and Cgk.
        max_bias: The most that W may be, if the user sets such a limit.
    """

    percent: float = PERCENT
    kappa: float = defaults.KAPPA
    min_cg: float = MIN_CG
    max_bias: float | None = None

    def checked(self) -> "Requirement":
        percent = "percent (the gauge's share of the tolerance, such as 20)"
        return Requirement(
            percent=number(percent, self.percent, at_least=1, at_most=100),
            kappa=number("kappa", self.kappa, above=0, at_most=100),
            min_cg=number("min_cg", self.min_cg, above=0, at_most=100),
            max_bias=None if self.max_bias is None else number("max_bias", self.max_bias, above=0),
        )

    @property
    def room_share(self) -> float:
        """The share of the tolerance that the gauge has on each side of a standard's value."""
        return self.percent / 200

    @property
    def half_spread(self) -> float:
        """The number of SDs that the gauge's spread reaches to each side."""
        return self.kappa / 2

    def cgk(self, tolerance: Array | float, worst_bias: Array | float, sd: Array) -> Array:
        """Cgk, which is Cg if `worst_bias` is 0."""
        return (self.room_share * tolerance - worst_bias) / (self.half_spread * sd)

    def least_tolerance(self, worst_bias: float, sd: float) -> float:
        """The tolerance at which Cgk is just on the bar; or Cg is, if `worst_bias` is 0."""
        return (self.min_cg * self.half_spread * sd + worst_bias) / self.room_share


def width_of(limits: Limits) -> float | None:
    """The tolerance. One limit has none."""
    if limits.lsl is not None and limits.usl is not None:
        return limits.usl - limits.lsl
    return limits.tolerance
