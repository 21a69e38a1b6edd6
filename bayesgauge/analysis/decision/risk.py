"""How often the gauge passes a bad part or fails a good one."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesgauge.analysis.assessment import Problem, Risk, Risks
from bayesgauge.analysis.fitting.engine import Engine, Fit
from bayesgauge.analysis.settings import Stream
from bayesgauge.analysis.table import Interval, ResultTable
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.design.parameters import parameters_of
from bayesgauge.core.numerics.arrays import Array, in_blocks
from bayesgauge.core.numerics.distributions import tails
from bayesgauge.core.numerics.integration import gauss_legendre
from bayesgauge.core.numerics.roots import solve_increasing, with_slope

_DRAWS = 2000
_REACH, _FAR = 7.0, 10.0  # standard deviations
_AT_ONCE = 250  # draws, so that the working arrays stay in the processor's cache


def misclassification(
    lsl: Array,
    usl: Array,
    sd_unit: Array,
    sd_error: Array,
    guards: tuple[ArrayLike, ArrayLike] = (0.0, 0.0),
) -> dict[str, Array]:
    """The four risks, for limits measured from the process mean. An absent limit is infinite.

    A reading passes if it is at least `guards` inside the lower and upper limit. The true value is
    integrated over each tail in turn, so the conditional risks hold when bad parts are very rare.
    """
    nodes, weights = gauss_legendre(32)
    width = np.asarray(usl - lsl)[..., None]
    lower, upper = (np.asarray(guard)[..., None] for guard in guards)
    window = np.maximum(width - lower - upper, 0)
    unit, error = np.maximum(sd_unit, 1e-6 * sd_error)[..., None], sd_error[..., None]
    log_bad, passed, rejected = [], [], np.zeros(())
    for side, guard in ((-lsl, lower), (usl, upper)):
        if np.isinf(side).all():
            continue
        # d is how far beyond the limit the true value lies, in σ_u. Its density is written so
        # that nothing cancels when the limit is very many σ_u away.
        z = np.asarray(side)[..., None] / unit
        out, back = np.maximum(z, 0), np.minimum(z, 0)
        first = np.maximum(-z - _REACH, 0)
        last = np.minimum(
            _REACH**2 / (np.hypot(out, _REACH) + out) - back,
            (_REACH * error - np.minimum(guard, 0)) / unit,
        )
        length = np.maximum(last - first, 0)
        d = first + length * nodes
        tail = np.where(z > 0, special.erfcx(out / np.sqrt(2)) / 2, special.ndtr(-back))
        density = np.exp(-out * d - (d + back) ** 2 / 2) / tail / np.sqrt(2 * np.pi)
        inside = special.ndtr((-guard - d * unit) / error)
        # An error can carry a reading past the other limit, unless that is far away.
        if not (window + guard > _FAR * error).all():
            inside -= special.ndtr((-guard - window - d * unit) / error)
        passed.append((length * weights * density * inside).sum(axis=-1))
        log_bad.append(special.log_ndtr(-z)[..., 0])
        rejected = rejected + special.ndtr((guard - z * unit) / np.hypot(unit, error))[..., 0]
    bad = np.exp(log_bad).sum(axis=0)
    shares = special.softmax(log_bad, axis=0)
    given_bad = np.clip(sum(share * p for share, p in zip(shares, passed, strict=True)), 0, 1)
    false_reject = np.maximum(np.minimum(rejected, 1) - bad + bad * given_bad, 0)
    good = np.where(bad < 1 - 1e-9, 1 - bad, np.nan)
    return {
        "false_accept": bad * given_bad,
        "false_reject": false_reject,
        "false_accept_given_bad": given_bad,
        "false_reject_given_good": np.minimum(false_reject / good, 1),
    }


@dataclass(frozen=True)
class Inspection:
    """Parts judged against limits, at the classical estimates or at each posterior draw.

    `lsl` and `usl` are measured from the process mean. `grid` is one reading and the gauge's step,
    if `sd_error` is the error before rounding.
    """

    lsl: Array
    usl: Array
    sd_unit: Array
    sd_error: Array
    limits: Limits
    grid: tuple[float, float] | None = None

    @classmethod
    def of(cls, limits: Limits, mean: Array, var_unit: Array, var_gauge: Array) -> "Inspection":
        lsl = (-np.inf if limits.lsl is None else limits.lsl) - mean
        usl = (np.inf if limits.usl is None else limits.usl) - mean
        if limits.lsl is None and limits.usl is None:
            usl = np.full(mean.shape, (limits.tolerance or 0) / 2)
            lsl = -usl
        return cls(lsl, usl, np.sqrt(var_unit), np.sqrt(var_gauge), limits)

    def guards(self, band: ArrayLike) -> tuple[Array, Array]:
        """How far inside each limit an unrounded reading must lie to pass."""

        def edge(limit: float | None, inwards: int) -> Array:
            if limit is None or self.grid is None:
                return np.asarray(band)
            room, step = inwards * (limit - self.grid[0]), self.grid[1]
            return np.asarray((np.ceil(np.add(room, band) / step - 1e-9) - 0.5) * step - room)

        return edge(self.limits.lsl, 1), edge(self.limits.usl, -1)

    def risks(self, band: ArrayLike) -> dict[str, Array]:
        guards = self.guards(band)

        def of_some(draws: slice) -> dict[str, Array]:
            limits = self.lsl[draws], self.usl[draws]
            return misclassification(*limits, self.sd_unit[draws], self.sd_error[draws], guards)

        return in_blocks(of_some, self.sd_unit.size, _AT_ONCE)

    def guard_band(self, quantile: float, level: float) -> float:
        """The least band that holds this `quantile` of the false-accept risk to `level`."""
        risky = self.risks(0.0)["false_accept"] > level
        allowed = int((1 - quantile) * risky.size)  # so many draws may stay above the level
        if risky.sum() <= allowed:
            return 0.0
        worse = replace(self, lsl=self.lsl[risky], usl=self.usl[risky])
        worse = replace(worse, sd_unit=self.sd_unit[risky], sd_error=self.sd_error[risky])
        scale = float(np.median(worse.sd_error))

        def slack(band: Array) -> Array:
            risk = worse.risks(scale * band[..., None])["false_accept"]
            worst = np.partition(risk, -1 - allowed)[..., -1 - allowed]
            return np.asarray(np.log(level / np.maximum(worst, 1e-300)))

        # Rounding can let a reading through from up to half a step outside a limit.
        reach = _REACH * float(worse.sd_error.max()) - 2 * min(*map(float, self.guards(0.0)), 0)
        widest = min(float(worse.usl[0] - worse.lsl[0]) / 2, reach) / scale
        # With rounding the risk falls in jumps: so bisect, and end just beyond the root.
        function = (lambda band: (slack(band), 0 * band)) if self.grid else with_slope(slack)
        band = scale * (float(solve_increasing(function, 0.0, widest, 1.0, 1e-4)) + 2e-4)
        if self.grid is None:
            return band
        # Report the band as far as the first reading that passes.
        sides = zip(self.guards(band), (self.limits.lsl, self.limits.usl), strict=True)
        return min(float(x) for x, limit in sides if limit is not None) + self.grid[1] / 2


def assess_risks(
    problem: Problem, engine: Engine, table: ResultTable, fit: Fit | None, study: int
) -> Risks:
    """The risks at the classical estimates and over the draws of one `study` of the fit's stack.

    The guard band goes by the upper credible limit or, without draws, by the classical estimate.
    """
    limits, settings = problem.limits, engine.settings
    centred = limits.lsl is None and limits.usl is None
    baselines = [p for p in problem.evidence if p.kind == "baseline" and p.mean is not None]
    baseline = max(baselines, key=lambda p: (p.effective_df, p.mean), default=None)
    gauge = parameters_of(problem.design, settings.fixed_operators).base("var_gauge")
    mu, var_unit, var_gauge = (
        np.array([table.estimate(name, table.estimator)]) for name in ("mu", "var_unit", gauge)
    )
    mean = np.array([baseline.mean]) if baseline else mu
    point, drawn = Inspection.of(limits, mean, var_unit, var_gauge), None
    if fit is not None:
        rng = np.random.default_rng(settings.seed(Stream.RISKS))
        bases = fit.posterior.as_draws(study, (1, _DRAWS), rng).bases
        draws = {name: x.ravel()[:: max(1, x.size // _DRAWS)] for name, x in bases.items()}
        var_unit, var_gauge = draws["var_unit"], draws[gauge]
        if baseline:
            # Skipping the first normal keeps users' seeded results as they were released.
            normals = rng.standard_normal(1 + var_unit.size)[1:]
            mean = mean + np.sqrt(draws["var_total"] / (baseline.df + 1)) * normals
        else:
            mean = draws.get("mu", mu + np.zeros(var_unit.shape))
        step = problem.resolution if engine.model.rounding else None
        if step and centred:
            var_gauge = var_gauge + step**2 / 12
        drawn = Inspection.of(limits, mean, var_unit, var_gauge)
        if step and not centred:
            drawn = replace(drawn, grid=(float(problem.study.require_data().values[0]), step))

    def summary(band: float) -> dict[str, Risk]:
        found, spread = {}, drawn.risks(band) if drawn else {}
        for name, (estimate,) in point.risks(band).items():
            values = spread.get(name, np.empty(0))
            values = values[~np.isnan(values)]
            levels = [0.5, *tails(settings.ci_prob)]
            median, *ends = np.quantile(values, levels).tolist() if values.size else [np.nan] * 3
            found[name] = Risk(float(estimate), median, Interval(*ends))
        return found

    band = (drawn or point).guard_band(tails(settings.ci_prob)[1], settings.max_false_accept)
    unguarded = summary(0.0)
    guarded = summary(band) if band else unguarded
    return Risks(
        "centred" if centred else "baseline" if baseline else "study", unguarded, band, guarded
    )
