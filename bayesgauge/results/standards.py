"""`type1` and `linearity`: does the gauge read known standards rightly?"""

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from bayesgauge.bayes.priors import Prior
from bayesgauge.core import defaults
from bayesgauge.core.data.history import History
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.core.standards.defaults import MIN_CG, PERCENT
from bayesgauge.core.standards.requirement import Requirement
from bayesgauge.core.standards.study import Stated
from bayesgauge.io.study import Columns
from bayesgauge.io.table.table import Where
from bayesgauge.results.batch import Batch
from bayesgauge.results.comparison import Comparison
from bayesgauge.results.standards_reading import StandardsSource, studies_in
from bayesgauge.results.standards_run import GivenLimits, analyse, method_of, references_by_name


@usual_float_errors
def type1(
    source: StandardsSource,
    *,
    reference: float | Mapping[str, float] | None = None,
    lsl: float | None = None,
    usl: float | None = None,
    tolerance: float | None = None,
    limits: GivenLimits | None = None,
    reference_sd: float | None = None,
    resolution: float | None = None,
    percent: float = PERCENT,
    kappa: float = defaults.KAPPA,
    min_cg: float = MIN_CG,
    certainty: float = defaults.CERTAINTY,
    history: History | Sequence[History] | None = None,
    prior: str | Prior = defaults.PRIOR,
    engine: str = "exact",
    ci_prob: float = defaults.CI_PROB,
    random_seed: int | None = defaults.SEED,
    info: Mapping[str, object] | None = None,
    progressbar: bool | None = None,
    value: Columns | None = None,
    by: Columns | None = None,
    layout: str | None = None,
    sheet: str | int | None = None,
    where: Where | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    rows: str | Sequence[str] | None = None,
    range: str | None = None,
    name: str | None = None,
) -> Comparison | Batch:
    """Analyse repeat readings of one standard both ways: Cg, Cgk and the bias.

    Without a tolerance it is AIAG's bias study. Without a reference it gives Cg alone.

    Args:
        source: A file, which may be a Q-DAS one; a frame; an array, with a column for each
            characteristic; or the `study` of an earlier result.
        reference: The standard's certified value, or that of each characteristic by name.
        lsl, usl, tolerance: Both limits, or the width between them.
        limits: Limits by characteristic: a mapping to `Limits` or (lsl, usl), or a file. The file
            may have the columns "reference", "reference_sd" and "resolution" too. What it gives
            overrides the arguments for all, and those override what `source` states.
        reference_sd: The standard uncertainty of the reference: U/2, if U has k = 2.
        resolution: The gauge's step. By default it is inferred from the readings.
        percent: The share of the tolerance that the gauge may take up.
        kappa: The number of SDs in the gauge's spread.
        min_cg: The bar for Cg and Cgk.
        certainty: The probability that a verdict needs.
        history: `Previous` and `Datasheet` objects. Each characteristic takes its own from a file.
        prior: The name of a prior, or a `Prior` with an `sd_error`.
        engine: "exact", "pymc", or "none" for the classical results only.
        ci_prob, random_seed, info, progressbar: As in `compare`.
        value: The columns of readings, or the characteristics of a Q-DAS file.
        by: Columns whose labels tell the characteristics apart.
        layout: "unit-columns" or "unit-rows" if each of those is a characteristic, or "long" if a
            block of columns is all one series.
        sheet, where, sep, decimal, encoding, header, rows, range, name: As in `read_study`.

    Returns:
        One characteristic's result, or a `Batch` if there are several.

    >>> readings = [6.001, 6.002, 6.000, 6.001, 6.003] * 5
    >>> type1(readings, reference=6.002, lsl=5.97, usl=6.03).decision["customary"]
    'pass'
    """
    requirement = Requirement(percent=percent, kappa=kappa, min_cg=min_cg)
    method = method_of(requirement, prior, engine, ci_prob, certainty, random_seed, info)
    common = None if isinstance(reference, Mapping) else reference
    stated = Stated(Limits(lsl, usl, tolerance), common, reference_sd, resolution).checked()
    of_table = {"value": value, "by": by, "layout": layout, "where": where, "rows": rows}
    of_file = {"sheet": sheet, "sep": sep, "decimal": decimal, "encoding": encoding}
    options = {**of_table, **of_file, "header": header, "range": range}
    studies = studies_in("type1", source, options, name)
    if isinstance(reference, Mapping):
        studies = references_by_name(studies, reference)
    return analyse(studies, stated, limits, history, method, progressbar)


@usual_float_errors
def linearity(
    source: StandardsSource,
    *,
    reference: str | int | ArrayLike | None = None,
    lsl: float | None = None,
    usl: float | None = None,
    tolerance: float | None = None,
    limits: GivenLimits | None = None,
    max_bias: float | None = None,
    reference_sd: float | None = None,
    resolution: float | None = None,
    percent: float = PERCENT,
    kappa: float = defaults.KAPPA,
    min_cg: float = MIN_CG,
    certainty: float = defaults.CERTAINTY,
    history: History | Sequence[History] | None = None,
    prior: str | Prior = defaults.PRIOR,
    engine: str = "exact",
    ci_prob: float = defaults.CI_PROB,
    random_seed: int | None = defaults.SEED,
    info: Mapping[str, object] | None = None,
    progressbar: bool | None = None,
    value: Columns | None = None,
    by: Columns | None = None,
    sheet: str | int | None = None,
    where: Where | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    rows: str | Sequence[str] | None = None,
    range: str | None = None,
    name: str | None = None,
) -> Comparison | Batch:
    """Analyse repeat readings of several standards both ways: each bias, the line and the worst.

    The gauge is judged by the Cgk of its worst bias if there is a tolerance, and by `max_bias` if
    that is given. With neither there is only AIAG's rule, that the line's band holds a bias of 0.

    Args:
        source: A file or a frame, with the references in a column, in a row called "Reference" or
            as the headers; an array; or the `study` of an earlier result.
        reference: The column of references, if it is not plain which. Or a list of the standards'
            values: one for each reading, or for each row or column of readings.
        max_bias: The most that the size of any standard's bias may be.
        reference_sd: The standard uncertainty of each reference. Their errors are taken to be
            independent.

    The other arguments, and what is returned, are as for `type1`.

    >>> readings = [[2.02, 2.01, 2.03], [4.00, 4.01, 3.99], [5.98, 5.97, 5.99]]
    >>> result = linearity(readings, reference=[2, 4, 6])
    >>> print(round(result.summary().loc["pct_linearity", "estimate"], 6))
    1.0
    """
    requirement = Requirement(percent=percent, kappa=kappa, min_cg=min_cg, max_bias=max_bias)
    method = method_of(requirement, prior, engine, ci_prob, certainty, random_seed, info)
    stated = Stated(Limits(lsl, usl, tolerance), None, reference_sd, resolution).checked()
    of_table = {"reference": reference, "value": value, "by": by, "where": where, "rows": rows}
    of_file = {"sheet": sheet, "sep": sep, "decimal": decimal, "encoding": encoding}
    options = {**of_table, **of_file, "header": header, "range": range}
    studies = studies_in("linearity", source, options, name)
    return analyse(studies, stated, limits, history, method, progressbar)
