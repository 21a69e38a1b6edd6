"""How often the gauge passes a bad part or fails a good one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from bayesgauge.history import Evidence
from bayesgauge.metrics import Limits
from bayesgauge.numerics import Array, gauss_legendre, solve_increasing, tails, with_slope

RISK_DRAWS = 2000
_REACH = 7.0  # standard deviations


def misclassification(
    lsl: Array, usl: Array, sd_unit: Array, sd_error: Array, guard: Array | float = 0.0
) -> dict[str, Array]:
    """The four risks, for limits measured from the process mean. An absent limit is infinite.

    A reading passes if it is at least `guard` inside the limits. The true value is integrated
    over each tail in turn, so the conditional risks keep their digits when bad parts are rare.
    """
    nodes, weights = gauss_legendre(32)
    width = np.asarray(usl - lsl)[..., None]
    guard = np.minimum(np.asarray(guard)[..., None], width / 2)
    unit, error = np.maximum(sd_unit, 1e-6 * sd_error)[..., None], sd_error[..., None]
    log_bad, passed, rejected = [], [], np.zeros(())
    for side in (-lsl, usl):
        if np.isinf(side).all():
            continue
        limit = np.asarray(side)[..., None]
        z = limit / unit
        log_tail = special.log_ndtr(-z)
        first = np.maximum(-limit - _REACH * unit, 0)
        last = np.minimum(unit * np.hypot(np.maximum(z, 0), _REACH) - limit, _REACH * error)
        length = np.maximum(last - first, 0)
        excess = first + length * nodes
        density = np.exp(-((z + excess / unit) ** 2) / 2 - log_tail) / unit / np.sqrt(2 * np.pi)
        inside = special.ndtr((-guard - excess) / error)
        inside -= special.ndtr((guard - width - excess) / error)
        passed.append((length * weights * density * inside).sum(axis=-1))
        log_bad.append(log_tail[..., 0])
        rejected = rejected + special.ndtr((guard - limit) / np.hypot(unit, error))[..., 0]
    bad = np.exp(log_bad).sum(axis=0)
    shares = special.softmax(log_bad, axis=0)
    given_bad = np.clip(sum(share * p for share, p in zip(shares, passed, strict=True)), 0, 1)
    false_reject = np.maximum(rejected - bad + bad * given_bad, 0)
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
    ci_prob: float,
    level: float,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """The risks at the classical estimates and over the draws, and the guard band.

    The guard band is the least that keeps the upper credible limit of the false-accept risk at or
    below `level`. Without draws, it holds the classical estimate there.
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

    point = scenario(estimate, uncertain=False)
    spread = None if draws is None else scenario(draws, uncertain=True)
    guard = _guard_band(point if spread is None else spread, tails(ci_prob)[1], level)

    def summary(band: float) -> dict[str, Any]:
        lsl, usl, sd_unit, sd_error = point
        plugged = misclassification(lsl, usl, sd_unit, sd_error, band)
        drawn = {}
        if spread is not None:
            lsl, usl, sd_unit, sd_error = spread
            drawn = misclassification(lsl, usl, sd_unit, sd_error, band)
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


def _guard_band(scenario: list[Array], quantile: float, level: float) -> float:
    lsl, usl, sd_unit, sd_error = scenario
    risky = misclassification(lsl, usl, sd_unit, sd_error)["false_accept"] > level
    allowed = int((1 - quantile) * risky.size)  # so many draws may stay above the level
    if risky.sum() <= allowed:
        return 0.0
    lsl, usl, sd_unit, sd_error = (values[risky] for values in scenario)
    scale = float(np.median(sd_error))

    def slack(band: Array) -> Array:
        risk = misclassification(lsl, usl, sd_unit, sd_error, scale * band[..., None])
        worst = np.partition(risk["false_accept"], -1 - allowed)[..., -1 - allowed]
        return np.asarray(np.log(level / np.maximum(worst, 1e-300)))

    widest = min(float(usl[0] - lsl[0]) / 2, _REACH * float(sd_error.max())) / scale
    return scale * float(solve_increasing(with_slope(slack), 0.0, widest, 1.0, 1e-4))
