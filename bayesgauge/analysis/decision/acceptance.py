"""How often a gauge of known variance passes a bad part or fails a good one, and guard bands."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.core.data.limits import Limits
from bayesgauge.core.numerics.arrays import Array, in_blocks
from bayesgauge.core.numerics.integration import gauss_legendre

NODES = 32
"""For the integral over the true values beyond a limit. They make a risk exact but for rounding."""
NODES_AT_EACH_POINT = 12
"""These give a risk to under 0.1% of itself, far within the error of a posterior's points."""

_AT_ONCE = 1024  # points, so that the working arrays stay in the processor's cache
_REACH = 7.0  # standard deviations, beyond which a normal density is negligible
_FAR = 10.0  # standard deviations of the error, which no reading is taken to cross
_BAND_TOLERANCE = 1e-4  # of a guard band, in standard deviations of the error
_MOST_BISECTIONS = 200  # where about 15 are usual


def misclassification(
    lsl: Array,
    usl: Array,
    sd_unit: Array,
    sd_error: Array,
    guards: tuple[ArrayLike, ArrayLike] = (0.0, 0.0),
    nodes: int = NODES,
) -> dict[str, Array]:
    """Return the probabilities of misclassifying a part, by name and then by point.

    A part's true value is N(0, σ²_u), and its reading adds an error that is N(0, σ²_e). So the
    limits are measured from the process mean, and an absent one is infinite. A part is bad if its
    true value is beyond a limit. It is accepted if its reading is at least `guards` inside the
    lower and the upper limit.

    "false_accept" is P(bad and accepted), the consumer's risk, and "false_reject" is P(good and
    rejected), the producer's. The other two are the same, given that the part is bad or good.
    P(accepted | bad) is what is integrated, so that it keeps its digits when bad parts are rare.
    That integral is a sum over so many `nodes`.
    """
    lower_guard, upper_guard = map(np.asarray, guards)
    accepted_width = np.maximum(usl - lsl - lower_guard - upper_guard, 0)
    sd_unit = np.maximum(sd_unit, 1e-6 * sd_error)  # an estimate can be 0
    sd_reading = np.hypot(sd_unit, sd_error)

    log_bad_by_side, accepted_by_side, rejected = [], [], np.zeros(())
    # The lower limit is reflected, so that both can be treated as upper limits.
    for limit, guard in ((-lsl, lower_guard), (usl, upper_guard)):
        if np.isinf(limit).all():
            continue
        z = limit / sd_unit
        log_bad_by_side.append(special.log_ndtr(-z))
        accepted_by_side.append(
            _accepted_given_beyond(z, guard, accepted_width, sd_unit, sd_error, nodes)
        )
        rejected = rejected + special.ndtr((guard - limit) / sd_reading)

    bad = np.exp(log_bad_by_side).sum(axis=0)
    side_given_bad = special.softmax(log_bad_by_side, axis=0)
    by_side = zip(side_given_bad, accepted_by_side, strict=True)
    accepted_given_bad = np.clip(sum(share * accepted for share, accepted in by_side), 0, 1)
    false_accept = bad * accepted_given_bad
    # P(good and rejected) = P(rejected) − P(bad) + P(bad and accepted).
    false_reject = np.maximum(np.minimum(rejected, 1) - bad + false_accept, 0)
    good = np.where(bad < 1 - 1e-9, 1 - bad, np.nan)  # any less is lost in rounding
    return {
        "false_accept": false_accept,
        "false_reject": false_reject,
        "false_accept_given_bad": accepted_given_bad,
        "false_reject_given_good": np.minimum(false_reject / good, 1),
    }


def _accepted_given_beyond(
    z: Array, guard: Array, accepted_width: Array, sd_unit: Array, sd_error: Array, nodes: int
) -> Array:
    """Return P(accepted | the true value is beyond an upper limit, which is z σ_u above the mean).

    Let the true value lie d σ_u beyond the limit. Then d > 0 has the truncated normal density
    φ(z + d)/Φ(−z), and the part is accepted if its error is between −(guard + d σ_u) and
    `accepted_width` less than that. The integral over d is a Gauss–Legendre sum, whose terms are
    shaped (node, point).
    """
    z_positive, z_negative = np.maximum(z, 0), np.minimum(z, 0)
    # d runs over where its density is within exp(−_REACH²/2) of its peak, and stops sooner if no
    # error could bring the reading back.
    first = np.maximum(-z - _REACH, 0)
    density_ends = _REACH**2 / (np.hypot(z_positive, _REACH) + z_positive) - z_negative
    acceptance_ends = (_REACH * sd_error - np.minimum(guard, 0)) / sd_unit
    length = np.maximum(np.minimum(density_ends, acceptance_ends) - first, 0)
    places, weights = gauss_legendre(nodes)
    d = first + length * places[:, None]

    greatest_error = (-guard - d * sd_unit) / sd_error  # that is accepted, in its own SDs
    accepted = special.ndtr(greatest_error)
    # An error can carry a reading past the other limit, at the points where that is near.
    near = accepted_width + guard <= _FAR * sd_error
    accepted[:, near] -= special.ndtr(greatest_error[:, near] - (accepted_width / sd_error)[near])

    # For z > 0, exp(−z²/2) is cancelled from φ and Φ, since both underflow at a distant limit.
    tail = np.where(z > 0, special.erfcx(z_positive / np.sqrt(2)) / 2, special.ndtr(-z_negative))
    kernel = np.exp(-z_positive * d - (d + z_negative) ** 2 / 2)
    return np.asarray(weights @ (kernel * accepted) * length / (tail * np.sqrt(2 * np.pi)))


@dataclass(frozen=True)
class AcceptanceTest:
    """Parts judged against limits by their readings, at one estimate or at each posterior point.

    Attributes:
        lsl, usl: The limits, measured from the process mean, shaped (point,). An absent one is
            infinite.
        sd_unit, sd_error: The SDs of the parts and of the gauge, shaped likewise.
        limits: The limits as they were given.
        grid: If readings are rounded, any one reading and the gauge's step. `sd_error` is then
            that of the error before rounding.
        nodes: As for `misclassification`.
    """

    lsl: Array
    usl: Array
    sd_unit: Array
    sd_error: Array
    limits: Limits
    grid: tuple[float, float] | None = None
    nodes: int = NODES

    @classmethod
    def of(cls, limits: Limits, mean: Array, var_unit: Array, var_gauge: Array) -> "AcceptanceTest":
        """Measure `limits` from `mean`. With only a tolerance, the process is taken as centred."""
        lsl = (-np.inf if limits.lsl is None else limits.lsl) - mean
        usl = (np.inf if limits.usl is None else limits.usl) - mean
        if limits.lsl is None and limits.usl is None:
            usl = np.full(mean.shape, (limits.tolerance or 0) / 2)
            lsl = -usl
        return cls(lsl, usl, np.sqrt(var_unit), np.sqrt(var_gauge), limits)

    def guards(self, band: ArrayLike) -> tuple[Array, Array]:
        """Return how far inside the lower and the upper limit an unrounded reading must lie.

        Without rounding that is the guard `band`. With it, acceptance begins half a step before
        the first value of the gauge's scale that is at least `band` inside the limit.
        """

        def guard(limit: float | None, inwards: int) -> Array:
            if limit is None or self.grid is None:
                return np.asarray(band)
            # Positions are measured inwards from one reading, so readings are whole steps.
            reading, step = self.grid
            limit_at = inwards * (limit - reading)
            # The 1e-9 keeps a reading that is exactly on the band from being lost to rounding.
            first_accepted = np.ceil(np.add(limit_at, band) / step - 1e-9)
            return np.asarray((first_accepted - 0.5) * step - limit_at)

        return guard(self.limits.lsl, inwards=1), guard(self.limits.usl, inwards=-1)

    def risks(self, band: float) -> dict[str, Array]:
        """Return the risks of `misclassification` under a guard band, with the points last."""
        return self._risks_under(band) if band else self._unguarded_risks

    @cached_property
    def _unguarded_risks(self) -> dict[str, Array]:
        """Both the summary and the search for a guard band start from these."""
        return self._risks_under(0.0)

    def _risks_under(self, band: float) -> dict[str, Array]:
        guards = self.guards(band)

        def of_block(block: slice) -> dict[str, Array]:
            limits = self.lsl[block], self.usl[block]
            sds = self.sd_unit[block], self.sd_error[block]
            return misclassification(*limits, *sds, guards, self.nodes)

        return in_blocks(of_block, self.sd_unit.size, _AT_ONCE)

    def guard_band(self, quantile: float, level: float, weights: Array | None = None) -> float:
        """Return the least guard band at which a `quantile` of the false-accept risk is `level`.

        The quantile is over the points, whose `weights` sum to 1 and are equal unless given. The
        band is 0 if the risk is low enough without one.
        """
        if weights is None:
            weights = np.full(self.sd_unit.size, 1 / self.sd_unit.size)
        # The 1e-9 is so that rounding does not decide whether 50 points in 2,000 exceed 2.5%.
        band = self._bisect_for_band(level, weights, allowed=1 - quantile + 1e-9)
        if self.grid is None or band == 0:
            return band
        # Report the band as far as the first reading that passes.
        _, step = self.grid
        sides = zip(self.guards(band), (self.limits.lsl, self.limits.usl), strict=True)
        return min(float(guard) for guard, limit in sides if limit is not None) + step / 2

    def _bisect_for_band(self, level: float, weights: Array, allowed: float) -> float:
        """Return the least band at which the points with a risk over `level` weigh `allowed`.

        A wider band only lowers the false-accept risk. So a point that is safe at a band too
        narrow is safe at the answer, and one that is risky at a band wide enough is risky at the
        answer. Neither is looked at again, and all but the first steps cost next to nothing.
        Bisection also copes with rounded readings, whose risk falls in jumps.
        """
        # Rounding can let a reading through from up to half a step outside a limit.
        overhang = -min(*map(float, self.guards(0.0)), 0)
        no_error_reaches = _REACH * float(self.sd_error.max()) + 2 * overhang
        half_tolerance = float(self.usl[0] - self.lsl[0]) / 2
        too_narrow, wide_enough = 0.0, min(half_tolerance, no_error_reaches)
        typical_sd = float(np.median(self.sd_error))

        band, undecided = 0.0, self
        for _ in range(_MOST_BISECTIONS):
            risky = undecided.risks(band)["false_accept"] > level
            weight_of_risky = float(weights[risky].sum())
            if weight_of_risky > allowed:
                too_narrow, kept = band, risky
            else:
                wide_enough, kept = band, ~risky
                allowed -= weight_of_risky
            if wide_enough == 0 or wide_enough - too_narrow <= _BAND_TOLERANCE * typical_sd:
                break
            undecided, weights = undecided._only(kept), weights[kept]
            # One point far out in a tail can make the bracket vast, so the band starts small.
            band = min((too_narrow + wide_enough) / 2, 2 * too_narrow + typical_sd)
        return wide_enough

    def _only(self, kept: Array) -> "AcceptanceTest":
        """Return the same test at some of its points."""
        return replace(
            self,
            lsl=self.lsl[kept],
            usl=self.usl[kept],
            sd_unit=self.sd_unit[kept],
            sd_error=self.sd_error[kept],
        )
