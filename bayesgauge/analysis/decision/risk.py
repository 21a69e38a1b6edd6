"""How often the gauge passes a bad part or fails a good one."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.analysis.assessment import Problem, Risk, Risks
from bayesgauge.analysis.fitting.engine import Engine, Fit
from bayesgauge.analysis.settings import Stream
from bayesgauge.analysis.table import Interval, ResultTable
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.numerics.arrays import Array, in_blocks
from bayesgauge.core.numerics.distributions import tails
from bayesgauge.core.numerics.integration import gauss_legendre
from bayesgauge.core.numerics.roots import solve_increasing, with_slope

_DRAWS = 2000
_AT_ONCE = 250  # draws, so that the working arrays stay in the processor's cache
_NODES = 32  # for the integral over the true values beyond a limit
_REACH = 7.0  # standard deviations, beyond which a normal density is negligible
_FAR = 10.0  # standard deviations of the error, which no reading is taken to cross
_BAND_TOLERANCE = 1e-4  # of a guard band, in standard deviations of the error


def misclassification(
    lsl: Array,
    usl: Array,
    sd_unit: Array,
    sd_error: Array,
    guards: tuple[ArrayLike, ArrayLike] = (0.0, 0.0),
) -> dict[str, Array]:
    """Return the probabilities of misclassifying a part, by name. The arguments broadcast.

    A part's true value is N(0, σ²_u), and its reading adds an error that is N(0, σ²_e). So the
    limits are measured from the process mean, and an absent one is infinite. A part is bad if its
    true value is beyond a limit. It is accepted if its reading is at least `guards` inside the
    lower and the upper limit.

    "false_accept" is P(bad and accepted), the consumer's risk, and "false_reject" is P(good and
    rejected), the producer's. The other two are the same, given that the part is bad or good.
    P(accepted | bad) is what is integrated, so that it keeps its digits when bad parts are rare.
    """
    # The last axis is for the nodes of the integral.
    tolerance = np.asarray(usl - lsl)[..., None]
    lower_guard, upper_guard = (np.asarray(guard)[..., None] for guard in guards)
    accepted_width = np.maximum(tolerance - lower_guard - upper_guard, 0)
    sd_unit = np.maximum(sd_unit, 1e-6 * sd_error)[..., None]  # an estimate can be 0
    sd_error = sd_error[..., None]

    log_bad_by_side, accepted_by_side, rejected = [], [], np.zeros(())
    # The lower limit is reflected, so that both can be treated as upper limits.
    for limit, guard in ((-lsl, lower_guard), (usl, upper_guard)):
        if np.isinf(limit).all():
            continue
        z = np.asarray(limit)[..., None] / sd_unit
        log_bad_by_side.append(special.log_ndtr(-z)[..., 0])
        accepted_by_side.append(_accepted_given_beyond(z, guard, accepted_width, sd_unit, sd_error))
        sd_reading = np.hypot(sd_unit, sd_error)
        rejected = rejected + special.ndtr((guard - z * sd_unit) / sd_reading)[..., 0]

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
    z: Array, guard: Array, accepted_width: Array, sd_unit: Array, sd_error: Array
) -> Array:
    """Return P(accepted | the true value is beyond an upper limit, which is z σ_u above the mean).

    Let the true value lie d σ_u beyond the limit. Then d > 0 has the truncated normal density
    φ(z + d)/Φ(−z), and the part is accepted if its error is between −(guard + d σ_u) and
    `accepted_width` less than that. The integral over d is a Gauss–Legendre sum along the last
    axis, which has length 1 in every argument.
    """
    z_positive, z_negative = np.maximum(z, 0), np.minimum(z, 0)
    # d runs over where its density is within exp(−_REACH²/2) of its peak, and stops sooner if no
    # error could bring the reading back.
    first = np.maximum(-z - _REACH, 0)
    density_ends = _REACH**2 / (np.hypot(z_positive, _REACH) + z_positive) - z_negative
    acceptance_ends = (_REACH * sd_error - np.minimum(guard, 0)) / sd_unit
    length = np.maximum(np.minimum(density_ends, acceptance_ends) - first, 0)
    nodes, weights = gauss_legendre(_NODES)
    d = first + length * nodes

    # For z > 0, exp(−z²/2) is cancelled from φ and Φ, since both underflow at a distant limit.
    tail = np.where(z > 0, special.erfcx(z_positive / np.sqrt(2)) / 2, special.ndtr(-z_negative))
    density = np.exp(-z_positive * d - (d + z_negative) ** 2 / 2) / tail / np.sqrt(2 * np.pi)
    accepted = special.ndtr((-guard - d * sd_unit) / sd_error)
    # An error can carry a reading past the other limit, unless that is far away.
    if not (accepted_width + guard > _FAR * sd_error).all():
        accepted -= special.ndtr((-guard - accepted_width - d * sd_unit) / sd_error)
    return np.asarray((length * weights * density * accepted).sum(axis=-1))


@dataclass(frozen=True)
class AcceptanceTest:
    """Parts judged against limits by their readings, at one estimate or at each posterior draw.

    Attributes:
        lsl, usl: The limits, measured from the process mean, shaped (draw,). An absent one is
            infinite.
        sd_unit, sd_error: The SDs of the parts and of the gauge, shaped likewise.
        limits: The limits as they were given.
        grid: If readings are rounded, any one reading and the gauge's step. `sd_error` is then
            that of the error before rounding.
    """

    lsl: Array
    usl: Array
    sd_unit: Array
    sd_error: Array
    limits: Limits
    grid: tuple[float, float] | None = None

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

    def risks(self, band: ArrayLike) -> dict[str, Array]:
        """Return the risks of `misclassification` under a guard band, with the draws last."""
        guards = self.guards(band)

        def of_block(draws: slice) -> dict[str, Array]:
            limits = self.lsl[draws], self.usl[draws]
            return misclassification(*limits, self.sd_unit[draws], self.sd_error[draws], guards)

        return in_blocks(of_block, self.sd_unit.size, _AT_ONCE)

    def guard_band(self, quantile: float, level: float) -> float:
        """Return the least guard band at which a `quantile` of the false-accept risk is `level`.

        The quantile is over the draws. The band is 0 if the risk is low enough without one.
        """
        too_risky = self.risks(0.0)["false_accept"] > level
        allowed = int((1 - quantile) * too_risky.size)  # so many draws may stay above the level
        if too_risky.sum() <= allowed:
            return 0.0
        # A band only lowers this risk, so the other draws need not be looked at again.
        risky = replace(
            self,
            lsl=self.lsl[too_risky],
            usl=self.usl[too_risky],
            sd_unit=self.sd_unit[too_risky],
            sd_error=self.sd_error[too_risky],
        )
        band = risky._solve_for_band(level, allowed)
        if self.grid is None:
            return band
        # Report the band as far as the first reading that passes.
        _, step = self.grid
        sides = zip(self.guards(band), (self.limits.lsl, self.limits.usl), strict=True)
        return min(float(guard) for guard, limit in sides if limit is not None) + step / 2

    def _solve_for_band(self, level: float, allowed: int) -> float:
        """Return the band at which only `allowed` draws have a false-accept risk over `level`."""
        scale = float(np.median(self.sd_error))  # the search is for the band over this
        rank = -1 - allowed

        def log_level_over_risk(scaled_band: Array) -> Array:
            risks = self.risks(scale * scaled_band[..., None])["false_accept"]
            deciding_risk = np.partition(risks, rank)[..., rank]
            return np.asarray(np.log(level / np.maximum(deciding_risk, 1e-300)))

        def without_slope(scaled_band: Array) -> tuple[Array, Array]:
            return log_level_over_risk(scaled_band), np.zeros_like(scaled_band)

        # Rounding can let a reading through from up to half a step outside a limit.
        overhang = -min(*map(float, self.guards(0.0)), 0)
        certainly_enough = _REACH * float(self.sd_error.max()) + 2 * overhang
        half_tolerance = float(self.usl[0] - self.lsl[0]) / 2
        widest = min(half_tolerance, certainly_enough) / scale
        # With rounding the risk falls in jumps. A slope of 0 makes the solver bisect, and the
        # result is moved just beyond the root, to be on the safe side of a jump.
        function = without_slope if self.grid else with_slope(log_level_over_risk)
        root = solve_increasing(function, 0.0, widest, start=1.0, tolerance=_BAND_TOLERANCE)
        return scale * (float(root) + 2 * _BAND_TOLERANCE)


def assess_risks(
    problem: Problem, engine: Engine, table: ResultTable, fit: Fit | None, study: int
) -> Risks:
    """The risks at the classical estimates and over the draws of one `study` of the fit's stack.

    The guard band goes by the upper credible limit or, without draws, by the classical estimate.
    """
    settings, limits, baseline = engine.settings, problem.limits, _baseline_for_mean(problem)
    gauge = parameters_of(problem.design, settings.fixed_operators).base("var_gauge")
    mu, var_unit, var_gauge = (
        np.array([table.estimate(name, table.estimator)]) for name in ("mu", "var_unit", gauge)
    )
    mean = np.array([baseline.mean]) if baseline else mu
    at_estimates = AcceptanceTest.of(limits, mean, var_unit, var_gauge)
    at_draws = _at_draws(problem, engine, fit, study, mean) if fit else None

    def summary(band: float) -> dict[str, Risk]:
        by_draw = at_draws.risks(band) if at_draws else {}
        return {
            name: _risk(float(estimate), by_draw.get(name, np.empty(0)), settings.ci_prob)
            for name, (estimate,) in at_estimates.risks(band).items()
        }

    upper_level = tails(settings.ci_prob)[1]
    band = (at_draws or at_estimates).guard_band(upper_level, settings.max_false_accept)
    unguarded = summary(0.0)
    guarded = summary(band) if band else unguarded
    if _centred(problem):
        return Risks("centred", unguarded, band, guarded)
    return Risks("baseline" if baseline else "study", unguarded, band, guarded)


def _centred(problem: Problem) -> bool:
    """Whether there is only a tolerance, so that the process is taken to be in its middle."""
    return problem.limits.lsl is None and problem.limits.usl is None


def _baseline_for_mean(problem: Problem) -> Evidence | None:
    """Production says more of the process mean than a study does. The largest baseline is used."""
    baselines = [x for x in problem.evidence if x.kind == "baseline" and x.mean is not None]
    return max(baselines, key=lambda piece: (piece.effective_df, piece.mean), default=None)


def _at_draws(
    problem: Problem, engine: Engine, fit: Fit, study: int, estimated_mean: Array
) -> AcceptanceTest:
    """Return the test of parts against the limits, for each of some draws from the posterior."""
    settings = engine.settings
    rng = np.random.default_rng(settings.seed(Stream.RISKS))
    bases = fit.posterior.as_draws(study, (1, _DRAWS), rng).bases
    draws = {name: x.ravel()[:: max(1, x.size // _DRAWS)] for name, x in bases.items()}
    var_unit = draws["var_unit"]
    var_gauge = draws[parameters_of(problem.design, settings.fixed_operators).base("var_gauge")]
    if baseline := _baseline_for_mean(problem):
        # Skipping the first normal keeps users' seeded results as they were released.
        normals = rng.standard_normal(1 + var_unit.size)[1:]
        mean = estimated_mean + np.sqrt(draws["var_total"] / (baseline.df + 1)) * normals
    else:
        mean = draws.get("mu", estimated_mean + np.zeros(var_unit.shape))

    # The rounded model leaves rounding out of the gauge's variance, but parts are judged with it.
    step = problem.resolution if engine.model.rounding else None
    if not step:
        return AcceptanceTest.of(problem.limits, mean, var_unit, var_gauge)
    if _centred(problem):  # the limits' places among the steps are unknown, so it acts as noise
        return AcceptanceTest.of(problem.limits, mean, var_unit, var_gauge + step**2 / 12)
    a_reading = float(problem.study.require_data().values[0])
    unrounded = AcceptanceTest.of(problem.limits, mean, var_unit, var_gauge)
    return replace(unrounded, grid=(a_reading, step))


def _risk(estimate: float, by_draw: Array, ci_prob: float) -> Risk:
    defined = by_draw[~np.isnan(by_draw)]
    if not defined.size:
        return Risk(estimate, np.nan, Interval(np.nan, np.nan))
    median, low, high = np.quantile(defined, [0.5, *tails(ci_prob)]).tolist()
    return Risk(estimate, median, Interval(low, high))
