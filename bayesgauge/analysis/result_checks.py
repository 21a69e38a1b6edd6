"""Results that look surer than they are. Each gives a warning, and may withhold the verdict."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayesgauge.analysis.decision import classify
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import ResultTable
from bayesgauge.classical.significance import rho_pivot
from bayesgauge.core.findings import Notice
from bayesgauge.core.limits import Limits
from bayesgauge.core.parameters import from_base, headline_method
from bayesgauge.core.stats import Stats
from bayesgauge.report.numbers import significant, span

_CONFLICT = 0.001  # in either tail


class Reservation(NamedTuple):
    notice: Notice
    doubt: str = ""
    """Completes "No verdict, because ...", if the verdict is to be withheld."""


def rounding(
    stats: Stats, table: ResultTable, resolution: float, settings: Settings, ptr_factor: float
) -> list[Reservation]:
    """The rounded model leaves rounding out of σ_ε, but whoever uses the gauge suffers it too."""
    unit, error = (table.estimate(name, "bayes") for name in ("var_unit", "var_error"))
    recorded = error + resolution**2 / 12
    message = (
        f"σ_ε is the error before rounding to steps of {resolution:g}. With the rounding, a "
        f"reading errs by about {significant(recorded**0.5, 2)}, and %R&R is about "
        f"{significant(float(from_base('pct_rr', unit / recorded)), 2)}."
    )
    if stats.ss_error == 0:
        message += (
            " The repeats never differ, so only the upper limit of σ_ε comes from the data, and "
            "there are no classical results. Record more digits to learn more."
        )
    name, rule = settings.rule, settings.rules[settings.rule]
    blurred = from_base(name, recorded if name == "ptr" else unit / recorded, ptr_factor)
    worse = classify(float(blurred), rule) > classify(table.estimate(name, "bayes"), rule)
    doubt = "rounding puts the recorded readings in a worse class than σ_ε alone"
    return [Reservation(Notice("rounding-excluded", message), doubt * worse)]


def one_sided(
    stats: Stats, table: ResultTable, limits: Limits, settings: Settings
) -> list[Reservation]:
    """With one limit, PTR is by convention worked out as if the study's mean were the true one."""
    if (limits.lsl is None) == (limits.usl is None):
        return []
    method = "bayes" if "bayes" in table.methods else headline_method("mu", stats.balanced)
    factors = np.array([limits.ptr_factor(end) for end in table.interval("mu", method)], float)
    used = limits.ptr_factor(float(stats.mean)) or np.nan
    if np.isnan(used) or np.isnan(factors).all() or factors.max() < 1.1 * used:
        return []
    sds = table.interval("sd_error", "bayes" if method == "bayes" else "exact")
    ends = np.sort(np.nan_to_num(factors, nan=np.inf)) * sds
    message = (
        "With one limit, PTR and its intervals take the mean as known, and here it is not: over "
        f"the mean's own interval, PTR could be {span(ends, ends[0])}. Give both limits or a "
        "tolerance, or measure more units."
    )
    classes = {classify(end, settings.rules["ptr"]) for end in ends}
    doubt = "PTR hangs on a mean that is poorly known" * (
        settings.rule == "ptr" and len(classes) > 1
    )
    return [Reservation(Notice("ptr-mean-uncertain", message), doubt)]


def overruled(stats: Stats, table: ResultTable, cause: str, withhold: bool) -> list[Reservation]:
    """Whether the posterior without history sits where the readings say that it cannot."""
    column = "bayes-study-only" if "bayes-study-only" in table.estimators else "bayes"
    var_error, rho = (table.estimate(name, column) for name in ("var_error", "rho"))
    if stats.ss_error == 0:
        return []
    # At the boundary, judge against F = 1: no posterior can follow the readings below it.
    pivot = max(float(rho_pivot(stats, rho)), 1 / (1 + stats.n0 * rho))
    below = {
        "sd_error": special.chdtr(
            stats.df_error, stats.df_error * table.estimate("var_error", "reml") / var_error
        ),
        "pct_rr": special.fdtr(stats.df_unit, stats.df_error, pivot),
    }
    for name, label in (("sd_error", "σ_ε"), ("pct_rr", "%R&R")):
        if not _CONFLICT < below[name] < 1 - _CONFLICT:
            message = (
                f"The posterior puts {label} at {significant(table.estimate(name, column), 2)}, where "
                "the "
                f"readings alone allow {span(table.confidence(name))}. Check {cause}."
            )
            doubt = "the posterior contradicts the readings" * withhold
            return [Reservation(Notice("posterior-conflict", message), doubt)]
    return []
