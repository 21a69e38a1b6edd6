import numpy as np
import pandas as pd
import pytest
from known import RAGGED, RAIL, dense_log_likelihood, readings
from scipy import stats

import bayesgauge as bg
from bayesgauge.core.data.resolution import infer_resolution


def test_unbalanced_anova_matches_scipy():
    found = bg.Study.from_array(RAGGED).stats
    assert found.ms_unit / found.ms_error == pytest.approx(stats.f_oneway(*RAGGED).statistic)
    assert found.n0 == pytest.approx((15 - 43 / 15) / 5)


def test_frame_array_and_anova_table_agree():
    frame = pd.DataFrame({"part": np.repeat(list("abcdef"), 3), "mm": np.ravel(RAIL)})
    # The mean squares of the rail data, from R's aov.
    table = bg.Study.from_anova(units=6, replicates=3, ms_unit=1862.1, ms_error=97 / 6, mean=66.5)
    for study in (bg.Study.from_frame(frame, unit="part", value="mm"), bg.Study.from_array(RAIL)):
        for name in ("ms_unit", "ms_error", "mean", "n0", "df_error"):
            assert getattr(study.stats, name) == pytest.approx(getattr(table.stats, name))


def test_missing_readings_and_empty_units_are_dropped():
    study = bg.Study.from_array(
        [[1, 2, np.nan], [np.nan] * 3, [5, np.nan, np.nan]], labels=["a", "b", "c"]
    )
    assert (study.units, study.readings, study.source.missing) == (2, 3, 6)
    assert list(study.data.labels) == ["a", "c"]


def test_log_likelihood_is_the_multivariate_normal_density():
    found = bg.theory.log_likelihood(bg.Study.from_array(RAGGED), [60, 70], 500, [10, 20])
    assert found == pytest.approx(
        [dense_log_likelihood(RAGGED, m, 500, v) for m, v in ((60, 10), (70, 20))]
    )


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[1, 2, 3]], "only one unit"),
        ([[1], [2], [3]], "more than once"),
        ([[1, np.inf], [2, 3]], 'unit "1" is infinite'),
        ([[np.nan] * 2] * 2, "no readings"),
        ([1, 2, 3], "1 dimensions"),
        ([[1, "x"], [2, 3]], "not all numbers"),
        ([[1e300, 1], [2, 3]], "too extreme"),
        ([[1, 1], [2, 2]], "resolution"),
        ([[0.3, 0.1 + 0.2], [2, 2]], "resolution"),
        ([[0.1] * 3, [0.1] * 3], "constant"),
    ],
)
def test_bad_readings_name_their_cause(rows, cause):
    with pytest.raises(bg.InputError, match=cause):
        bg.compare(bg.Study.from_array(rows), engine="none")


@pytest.mark.parametrize(
    "change", [{"units": 1}, {"replicates": 2.5}, {"ms_error": -1}, {"ms_unit": np.nan}]
)
def test_a_bad_anova_table_names_the_argument(change):
    with pytest.raises(bg.InputError, match=next(iter(change))):
        bg.Study.from_anova(**{"units": 5, "replicates": 2, "ms_unit": 3, "ms_error": 1} | change)


@pytest.mark.parametrize("step", [0.01, 0.002, 0.0254, 5, 1 / 3, 2e-9])
@pytest.mark.parametrize("origin", [0, 1e4])
def test_resolution_is_inferred(step, origin):
    study = bg.Study.from_array(step * (origin + np.round(readings())))
    assert infer_resolution(study.data) == pytest.approx(step)


def test_unrounded_readings_have_no_resolution():
    assert infer_resolution(bg.Study.from_array(readings()).data) is None
