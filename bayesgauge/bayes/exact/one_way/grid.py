"""Where the quadrature lays its grid of x = log ρ, and how finely."""

import numpy as np

from bayesgauge.bayes.exact.one_way.conditional import Conjugate, Target
from bayesgauge.core.numerics.arrays import Array

# A trial grid finds where the posterior of x lies. The first spans ±sinh(5.5), or about ±120.
_TRIAL_NODES = 65
_TRIAL_REACH = 5.5
_MOST_TRIALS = 12
_NEGLIGIBLE = 20.0  # the grid ends where the log density is this far below its peak
_FEWEST_STEPS, _MOST_STEPS = 24, 12_000


def log_over_var_error(x: Array) -> dict[str, Array]:
    """Return the log of each variance over σ²_e, at x = log ρ."""
    return {"var_error": np.zeros(()), "var_unit": x, "var_total": np.logaddexp(0, x)}


def place_grid(target: Target) -> tuple[Conjugate, int]:
    """Return the conditional posterior on the final grid of x, and the stride of its coarse nodes.

    Each study and component has a range of its own, but all have the same number of nodes.
    """
    trial, low, high = _find_range(target)
    coarse_needed, fine_needed = _steps_needed(trial, high - low)
    most = _MOST_STEPS / np.sqrt(target.components) / target.fineness
    coarse_steps = int(np.clip(coarse_needed, _FEWEST_STEPS, most))
    stride = int(np.clip(np.ceil(fine_needed / coarse_steps), 1, max(1, most // coarse_steps)))
    x = low + (high - low) * np.linspace(0, 1, coarse_steps * stride + 1)
    return target.given(x), stride


def _find_range(target: Target) -> tuple[Conjugate, Array, Array]:
    """Narrow a trial grid of x until every posterior fills over a third of it.

    Returns the conditional posterior on the last trial grid, and the lowest and highest x that
    matter, each shaped (study, component, 1).
    """
    stats = target.stats
    guess = np.log(np.maximum(stats.ms_unit / stats.ms_error, 1) / stats.n0)
    offsets = np.sinh(np.linspace(-_TRIAL_REACH, _TRIAL_REACH, _TRIAL_NODES))
    x = guess + offsets + np.zeros((target.components, 1))
    for attempt in range(_MOST_TRIALS):
        trial = target.given(x)
        first, last = _support(trial.rough_log_marginal)
        low, high = np.take_along_axis(x, first, -1), np.take_along_axis(x, last, -1)
        # The first grid is uneven, so it cannot be the one from which steps are judged.
        if attempt > 0 and (last - first).min() > _TRIAL_NODES // 3:
            break
        x = low + (high - low) * np.linspace(0, 1, _TRIAL_NODES)
    return trial, low, high


def _steps_needed(trial: Conjugate, width: Array) -> tuple[float, float]:
    """Return how many coarse steps, and how many fine ones, must span a range of x of this `width`.

    Three measures of a step are taken on the even `trial` grid, and each has an upper limit:

                                                            coarse   fine
        its length in x                                      0.6     0.3
        its length in local SDs of x                         0.75    0.25
        how far it moves a log variance, in SDs given x      1.2

    The local SD is 1/√|curvature| of the log density. The last limit makes the conditional
    distributions at neighbouring nodes overlap, so that their average is smooth.
    """
    log_density = trial.rough_log_marginal
    step = trial.x[..., 1:2] - trial.x[..., :1]
    # Nodes far below the highest peak, in log density, carry too little mass to set the step.
    below_peak = (log_density.max(axis=(-2, -1), keepdims=True) - log_density)[..., 1:-1]
    step_in_sds = np.sqrt(np.abs(np.diff(log_density, 2)) * (below_peak < 6))

    offsets = log_over_var_error(trial.x).values()
    shift = np.max([np.abs(np.diff(trial.mode + offset))[..., 1:] for offset in offsets], axis=0)
    shift_in_sds = shift / trial.sd[..., 1:-1] * (below_peak < 12) * trial.target.fineness

    # These say into how many parts a trial step must be cut.
    coarse_parts = np.maximum(np.maximum(step_in_sds / 0.75, step / 0.6), shift_in_sds / 1.2)
    fine_parts = np.maximum(step_in_sds / 0.25, step / 0.3)
    trial_steps = width / step
    return (trial_steps * coarse_parts).max(), (trial_steps * fine_parts).max()


def _support(log_density: Array) -> tuple[Array, Array]:
    """Return the indices of the two nodes just outside all the density that is not negligible."""
    # A narrow peak may hide beside a local maximum. A parabola through three nodes exceeds the
    # middle one by at most an eighth of their second difference, and twice that is allowed for.
    left, middle, right = log_density[..., :-2], log_density[..., 1:-1], log_density[..., 2:]
    local_maximum = (middle > left) & (middle > right)
    upper_bound = log_density.copy()
    upper_bound[..., 1:-1] += np.where(local_maximum, (2 * middle - left - right) / 4, 0)

    matters = upper_bound >= log_density.max(axis=-1, keepdims=True) - _NEGLIGIBLE
    end = log_density.shape[-1] - 1
    first = matters.argmax(axis=-1, keepdims=True)
    last = end - matters[..., ::-1].argmax(axis=-1, keepdims=True)
    return np.maximum(first - 1, 0), np.minimum(last + 1, end)
