"""Checks of a gauge study's factors: a level that is biased or repeats badly, and interactions."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from bayesgauge.classical.estimators import nanova
from bayesgauge.classical.significance import f_test
from bayesgauge.core import factor_findings, findings
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.data.study import Study, anova_of
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.grid import Grid, fits_grid
from bayesgauge.core.design.terms import INTERACTION, OPERATOR, Term, combine
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array

_SHARE_THAT_MATTERS = 0.1  # of the gauge's variance
_RATIO_THAT_MATTERS = 1.3  # of standard deviations


def check_factors(study: Study, outlying_cells: Array, level: float) -> Iterator[Finding]:
    """Each check is a test at `level`. The cells that hold an outlier are explained already."""
    anova, data = anova_of(study), study.require_data()
    design = anova.design
    if design.in_error == (INTERACTION,) and not design.is_precision:
        yield findings.NoRepeats()
    elif design.in_error:
        yield factor_findings.TermsInError([term.name for term in design.in_error])
    if design.is_precision or not design.main_effects:
        return
    variances = {name: float(values[0]) for name, values in nanova(anova[None]).items()}
    for term in design.main_effects:
        # Each further factor adds to the chance of a false alarm, so they share one level.
        its_level = level if term == OPERATOR else level / len(design.further_factors)
        yield from _biased(anova, data, term, variances, its_level)
        yield from _repeats_badly(data, term, outlying_cells, its_level)
    if INTERACTION in design.terms:
        yield from _perhaps_nested(anova, variances, level)
    if fits_grid(design) and design.is_subject_to(INTERACTION) and not outlying_cells.size:
        yield from _disagree(data, variances, level)


def _biased(
    anova: Anova, data: Readings, term: Term, variances: Mapping[str, float], level: float
) -> Iterator[Finding]:
    gauge = combine(anova.design.multipliers("gauge"), variances)
    matters = variances[term.variance] > _SHARE_THAT_MATTERS * gauge
    if not (matters and f_test(anova, term.name).p_value < level):
        return
    effects, labels = anova.effects(term), data.factors[term.name].labels
    worst = int(np.abs(effects).argmax())
    above_the_others = float(effects[worst] * effects.size / (effects.size - 1))
    if term == OPERATOR:
        others = np.delete(labels, worst).tolist()
        yield findings.OperatorBiased(labels[worst], above_the_others, others)
    else:
        yield factor_findings.LevelBiased(term.name, labels[worst], above_the_others)


def _repeats_badly(data: Readings, term: Term, left_out: Array, level: float) -> Iterator[Finding]:
    """An F test of the repeats at each level against those at the others (Bonferroni)."""
    level_of_cell, cells = data.cells.arrangement.codes[term.name], data.by_cell
    counted = ~np.isin(np.arange(level_of_cell.size), left_out)
    ss = np.bincount(level_of_cell, counted * cells.squares)
    df = np.bincount(level_of_cell, counted * (cells.sizes - 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = (ss / df) / ((ss.sum() - ss) / (df.sum() - df))
    p_values = np.where(np.isfinite(ratios), special.fdtrc(df, df.sum() - df, ratios), 1)
    worst = int(p_values.argmin())
    if p_values[worst] < level / p_values.size and ratios[worst] > _RATIO_THAT_MATTERS**2:
        label, sd_ratio = data.factors[term.name].labels[worst], float(np.sqrt(ratios[worst]))
        if term == OPERATOR:
            yield findings.OperatorRepeatsBadly(label, sd_ratio)
        else:
            yield factor_findings.LevelRepeatsBadly(term.name, label, sd_ratio)


def _perhaps_nested(
    anova: Anova, variances: Mapping[str, float], level: float
) -> Iterator[Finding]:
    """If labels restart for each operator, the units' differences show as interaction."""
    dominant = variances["var_interaction"] > max(variances["var_unit"], variances["var_error"])
    if (
        dominant
        and f_test(anova, "interaction").p_value < level / 10 < f_test(anova, "unit").p_value
    ):
        yield findings.PerhapsNested()


def _disagree(data: Readings, variances: Mapping[str, float], level: float) -> Iterator[Finding]:
    """Whether one unit holds too much of the interaction's sum of squares (Bonferroni).

    Its share of that sum has a beta distribution, if it is like the other units.
    """
    grid, biases = Grid.of(data.cells), data.cells.effects(OPERATOR)
    residuals = grid.filled * (grid.means - biases - grid.unit_means(biases)[:, None])
    of_cell_mean = variances.get("var_interaction", 0) + variances["var_error"] / grid.sizes.clip(1)
    chi2, df = (residuals**2 / of_cell_mean).sum(axis=1), grid.filled.sum(axis=1) - 1
    df_of_others = df.sum() - (grid.operators - 1) - df
    tested = np.flatnonzero((df > 0) & (df_of_others >= 2))
    if not tested.size or not chi2.any():
        return
    # A unit's own readings pull the operators' biases their way, which shrinks its residuals.
    for_leverage = tested.size / max(tested.size - 1, 1)
    shares = np.minimum(chi2[tested] / chi2.sum() * for_leverage, 1)
    p_values = special.betaincc(df[tested] / 2, df_of_others[tested] / 2, shares)
    worst = tested[p_values.argmin()]
    # A disagreement that the gauge's own error explains is none.
    if p_values.min() < level / tested.size and chi2[worst] > 2 * df[worst]:
        yield findings.OperatorsDisagree(data.labels[worst])
