"""Checks of the operators: one who is biased, one who repeats badly, a unit they disagree on."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from bayesgauge.classical.operators.estimators import nanova
from bayesgauge.classical.significance import f_test
from bayesgauge.core import findings
from bayesgauge.core.data.readings import Readings
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.mean_squares import mean_squares
from bayesgauge.core.design.squares import squares_of
from bayesgauge.core.design.terms import CROSSED_WITHOUT_REPEATS, NESTED
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array

_MATTERS = 0.1  # a share of the gauge's variance
_WORSE = 1.3  # a ratio of standard deviations


def check_operators(data: Readings, outlying_cells: Array, level: float) -> Iterator[Finding]:
    """Each check is a test at `level`. The cells that hold an outlier are explained already."""
    cells = data.cells
    if cells is None:
        return
    table = mean_squares(cells)
    components = {name: float(x[0]) for name, x in nanova(squares_of(cells)).items()}
    if cells.design == CROSSED_WITHOUT_REPEATS:
        yield findings.NoRepeats()
    gauge = sum(components[name] for name in cells.design.gauge)
    if f_test(table, "operator").p_value < level and components["var_operator"] > _MATTERS * gauge:
        worst = int(np.abs(cells.operator_effects).argmax())
        above = cells.operator_effects[worst] * cells.operators / (cells.operators - 1)
        others = np.delete(data.operator_labels, worst).tolist()
        yield findings.OperatorBiased(data.operator_labels[worst], float(above), others)
    yield from _repeats_badly(data, outlying_cells, level)
    if "interaction" in table:
        dominant = components["var_interaction"] > max(
            components["var_unit"], components["var_error"]
        )
        if (
            dominant
            and f_test(table, "interaction").p_value < level / 10 < f_test(table, "unit").p_value
        ):
            yield findings.PerhapsNested()
    if cells.design != NESTED and not outlying_cells.size:
        yield from _disagree(cells, data.labels, components, level)


def _repeats_badly(data: Readings, without: Array, level: float) -> Iterator[Finding]:
    """An F test of each operator's repeats against the others' (Bonferroni)."""
    whose = np.empty(len(data.by_cell.labels), dtype=int)
    whose[data.by_cell.unit] = data.operator
    used = ~np.isin(np.arange(whose.size), without)
    ss, df = (np.bincount(whose, used * x) for x in (data.by_cell.squares, data.by_cell.sizes - 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = (ss / df) / ((ss.sum() - ss) / (df.sum() - df))
    p = np.where(np.isfinite(ratio), special.fdtrc(df, df.sum() - df, ratio), 1)
    worst = int(p.argmin())
    if p[worst] < level / p.size and ratio[worst] > _WORSE**2:
        yield findings.OperatorRepeatsBadly(
            data.operator_labels[worst], float(np.sqrt(ratio[worst]))
        )


def _disagree(
    cells: Cells, units: Array, components: Mapping[str, float], level: float
) -> Iterator[Finding]:
    """Whether one unit holds too much of the interaction's sum of squares (Bonferroni)."""
    noise = components.get("var_interaction", 0) + components["var_error"] / cells.sizes.clip(1)
    squares, df = (cells.interactions**2 / noise).sum(axis=1), cells.filled.sum(axis=1) - 1
    rest = df.sum() - (cells.operators - 1) - df
    tested = np.flatnonzero((df > 0) & (rest >= 2))
    if not tested.size or not squares.any():
        return
    share = np.minimum(squares[tested] / squares.sum() * tested.size / max(tested.size - 1, 1), 1)
    p = special.betaincc(df[tested] / 2, rest[tested] / 2, share)
    worst = tested[p.argmin()]
    # A disagreement that the gauge's own error explains is none.
    if p.min() < level / tested.size and squares[worst] > 2 * df[worst]:
        yield findings.OperatorsDisagree(units[worst])
