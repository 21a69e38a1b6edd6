"""How often the gauge passes a bad part or fails a good one."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from bayesgauge.core.history import Evidence
from bayesgauge.core.limits import Limits
from bayesgauge.core.numerics import Array, gauss_legendre, solve_increasing, tails, with_slope

RISK_DRAWS = 2000
_REACH = 7.0  # standard deviations


def misclassification(
    lsl: Array, usl: Array, sd_unit: Array, sd_error: Array, guards: tuple[Any, Any] = (0.0, 0.0)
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
        inside = special.ndtr((-guard - d * unit) / error) - special.ndtr(
            (-guard - window - d * unit) / error
        )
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


def assess(
    limits: Limits,
    estimate: Mapping[str, float],
    draws: Mapping[str, Array] | None,
    baseline: Evidence | None,
    grid: tuple[float, float] | None,
    ci_prob: float,
    level: float,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """The risks at the classical estimates and over the draws, and the guard band.

    The guard band is the least that keeps the upper credible limit of the false-accept risk at or
    below `level`. Without draws, it holds the classical estimate there.

    `grid` is one reading and the gauge's step, if the draws are of the error before rounding.
    """
    centred = limits.lsl is None and limits.usl is None
    origin = "centred" if centred else "baseline" if baseline else "study"

    def scenario(values: Mapping[str, Any], uncertain: bool) -> list[Array]:
        sds = [np.sqrt(np.atleast_1d(values[name])) for name in ("var_unit", "var_error")]
        mean = values.get("mu", estimate["mu"]) + np.zeros(sds[0].shape)
        if centred:
            half = np.full(mean.shape, (limits.tolerance or 0) / 2)
            return [-half, half, *sds]
        if baseline and baseline.mean is not None:
            noise = np.hypot(*sds) / np.sqrt(baseline.df + 1) * rng.standard_normal(mean.shape)
            mean = baseline.mean + noise * uncertain
        lsl = -np.inf if limits.lsl is None else limits.lsl
        return [lsl - mean, (np.inf if limits.usl is None else limits.usl) - mean, *sds]

    def guards(band: Any) -> tuple[Any, Any]:
        """How far inside each limit an unrounded reading must lie to pass."""
        if grid is None or centred:
            return band, band
        anchor, step = grid

        def edge(limit: float | None, inwards: int) -> Any:
            if limit is None:
                return band
            room = inwards * (limit - anchor)
            return (np.ceil((room + band) / step - 1e-9) - 0.5) * step - room

        return edge(limits.lsl, 1), edge(limits.usl, -1)

    if grid and centred and draws:
        draws = {**draws, "var_error": draws["var_error"] + grid[1] ** 2 / 12}
    point = scenario(estimate, uncertain=False)
    spread = None if draws is None else scenario(draws, uncertain=True)
    guard = _guard_band(
        point if spread is None else spread,
        guards,
        tails(ci_prob)[1],
        level,
        jumps=grid is not None,
    )
    if guard and grid and not centred:
        # Report the band as far as the first reading that passes.
        sides = zip(guards(guard), (limits.lsl, limits.usl), strict=True)
        guard = float(min(x for x, limit in sides if limit is not None) + grid[1] / 2)

    def summary(band: float) -> dict[str, Any]:
        lsl, usl, sd_unit, sd_error = point
        plugged = misclassification(lsl, usl, sd_unit, sd_error, (band, band))
        drawn = {}
        if spread is not None:
            lsl, usl, sd_unit, sd_error = spread
            drawn = misclassification(lsl, usl, sd_unit, sd_error, guards(band))
        found = {}
        for name, value in plugged.items():
            values = drawn.get(name, np.empty(0))
            values = values[~np.isnan(values)]
            ends = (
                np.quantile(values, [0.5, *tails(ci_prob)]).tolist()
                if values.size
                else [np.nan] * 3
            )
            found[name] = {"estimate": float(value[0]), "median": ends[0], "credible": ends[1:]}
        return found

    unguarded = summary(0.0)
    return {
        "process_mean": origin,
        "risks": unguarded,
        "guard_band": {
            "max_false_accept": level,
            "width": guard,
            "lower": None if limits.lsl is None else limits.lsl + guard,
            "upper": None if limits.usl is None else limits.usl - guard,
            "risks": summary(guard) if guard else unguarded,
        },
    }


def _guard_band(
    scenario: list[Array],
    guards: Callable[[Any], tuple[Any, Any]],
    quantile: float,
    level: float,
    jumps: bool,
) -> float:
    lsl, usl, sd_unit, sd_error = scenario
    risky = misclassification(lsl, usl, sd_unit, sd_error, guards(0.0))["false_accept"] > level
    allowed = int((1 - quantile) * risky.size)  # so many draws may stay above the level
    if risky.sum() <= allowed:
        return 0.0
    lsl, usl, sd_unit, sd_error = (values[risky] for values in scenario)
    scale = float(np.median(sd_error))

    def slack(band: Array) -> Array:
        risk = misclassification(lsl, usl, sd_unit, sd_error, guards(scale * band[..., None]))
        worst = np.partition(risk["false_accept"], -1 - allowed)[..., -1 - allowed]
        return np.asarray(np.log(level / np.maximum(worst, 1e-300)))

    # Rounding can let a reading through from up to half a step outside a limit.
    reach = _REACH * float(sd_error.max()) + 2 * max(-min(guards(0.0)), 0)
    widest = min(float(usl[0] - lsl[0]) / 2, reach) / scale
    # With rounding the risk falls in jumps: so bisect, and end just beyond the root.
    function = (lambda band: (slack(band), 0 * band)) if jumps else with_slope(slack)
    return scale * (float(solve_increasing(function, 0.0, widest, 1.0, 1e-4)) + 2e-4)
