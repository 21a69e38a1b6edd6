"""ML and REML by a numerical search, for any design, any gaps and any history."""

import threading
from collections.abc import Sequence
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.likelihood.choice import likelihood_of
from bayesgauge.core.design.parameters import Estimates
from bayesgauge.core.design.terms import combine
from bayesgauge.core.numerics.arrays import Array

_ONE_AT_A_TIME = threading.Lock()  # since the number of BLAS threads is the whole process's
_DIFFERENCE = 1e-4  # the step of a numerical slope, in standard errors
_WIDEST_STEP = 30.0  # how far above its start the log of a ratio of mean squares may go
_MOST_FURTHER_STARTS = 8  # which gives every term of three crossed factors its turn


@cache
def _libraries() -> ThreadpoolController:
    """NumPy and SciPy each have a BLAS, whose idle threads slow the other's sixfold in a search."""
    return ThreadpoolController()


class _Deviance:
    """−2 log L of one study, with σ²_e at its best, as a function of the *steps*.

    A term's step is the log of its expected mean square over its floor. It is 0 where the term's
    variance is, and the steps are estimated almost independently. Each is measured in its own
    standard errors, so that the surface is as round in a large study as in a small one.
    """

    def __init__(self, anova: Anova, history: Sequence[Evidence], restricted: bool) -> None:
        self._anova, self._history, self._restricted = anova, history, restricted
        self._likelihood, self._terms = likelihood_of(anova), anova.design.terms[1:]
        self.standard_errors = np.sqrt([2 / anova.skeleton.df[term.name] for term in self._terms])

    def start(self) -> Array:
        """The steps of the ANOVA table, or 0 where that gives a negative variance."""
        raised, denominators = self._anova.raised_ms, self._anova.skeleton.denominators
        ratios = [raised[x.name] / combine(denominators[x.name], raised) for x in self._terms]
        return np.asarray(np.log(ratios) / self.standard_errors)

    def at(self, steps: Array) -> tuple[Array, Estimates]:
        """The deviance and the estimates, for steps of the shape (point, term)."""
        skeleton, ratios = self._anova.skeleton, {"var_error": np.ones(len(steps))}
        for term, step in zip(self._terms, (steps * self.standard_errors).T, strict=True):
            size = skeleton.expected[term.name][term.variance]
            ratios[term.variance] = (
                combine(skeleton.floors[term.name], ratios) * np.expm1(step) / size
            )

        ss, log_det, mean, mean_variance = self._likelihood.integrate(ratios)
        df = float(skeleton.readings - 1)
        if not self._restricted:
            df, log_det = df + 1, log_det + np.log(mean_variance)
        for piece in self._history:
            ratio = piece.variance(skeleton.design, ratios)
            df += piece.effective_df
            ss = ss + piece.effective_df * piece.mean_square / ratio
            log_det = log_det + piece.effective_df * np.log(ratio)

        var_error = ss / df
        estimates = {"mu": mean} | {name: ratio * var_error for name, ratio in ratios.items()}
        return df * np.log(ss / self._anova.ms["error"]) + log_det, estimates

    def with_slope(self, steps: Array) -> tuple[float, Array]:
        """By a three-point difference that looks ahead only, and so stays within the bounds."""
        ahead = _DIFFERENCE * np.eye(steps.size)
        here, *others = self.at(np.concatenate([[steps], steps + ahead, steps + 2 * ahead]))[0]
        near, far = np.reshape(others, (2, -1))
        return here, (4 * near - far - 3 * here) / (2 * _DIFFERENCE)


def _starts(from_table: Array) -> list[Array]:
    """The likelihood can have a second mode, with a component at 0 or away from it.

    So each step is put at 0 in turn, while every step that the table puts there is moved off it.
    Of very many steps, only those nearest to 0 take a turn.
    """
    starts = [from_table]
    # All the steps that are at 0 already would give one and the same start.
    turns = [*np.flatnonzero(from_table == 0)[:1], *np.flatnonzero(from_table > 0)]
    nearest = sorted(turns, key=lambda term: from_table[term])[:_MOST_FURTHER_STARTS]
    for term in sorted(nearest):
        start = from_table.copy()
        start[term] = 0
        start[from_table == 0] = 1
        starts.append(start)
    return starts


def search_for_maximum(
    anova: Anova, history: Sequence[Evidence], *, restricted: bool
) -> dict[str, float]:
    """μ and the variances of one study."""
    from scipy.optimize import minimize  # slow to import, and a balanced study seldom needs it

    deviance = _Deviance(anova, history, restricted)
    start = deviance.start()
    bounds = [(0, highest) for highest in start + _WIDEST_STEP / deviance.standard_errors]
    options = {"method": "L-BFGS-B", "jac": True, "options": {"ftol": 1e-14, "gtol": 1e-6}}
    with _ONE_AT_A_TIME, _libraries().limit(limits=1, user_api="blas"):
        fits = [minimize(deviance.with_slope, x, bounds=bounds, **options) for x in _starts(start)]
    best = min(fits, key=lambda fit: fit.fun)
    return {name: float(values[0]) for name, values in deviance.at(best.x[None])[1].items()}
