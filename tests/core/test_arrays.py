"""However an array marks a missing value, it is missing wherever the array is given."""

import numpy as np
import pandas as pd
import pytest

import bayesgauge as bg

CLEAN = [4.0, 6.5, 5.0, 7.25]
MASKED = np.ma.array([*CLEAN, 999.0], mask=[0, 0, 0, 0, 1])
GAPS = {
    "mask": MASKED,
    "masked item": list(MASKED),
    "None": [*CLEAN, None],
    "NumPy's NaT": [*CLEAN, np.datetime64("NaT", "s")],
    "NaT of a duration": [*CLEAN, np.timedelta64("NaT", "s")],
    "pandas' NaT": [*CLEAN, pd.NaT],
    "NA": pd.Series([*CLEAN, pd.NA], dtype="Float64"),
    "objects": np.array([*CLEAN, pd.NA], dtype=object),
}


@pytest.mark.parametrize("values", GAPS.values(), ids=GAPS)
def test_a_gap_is_no_reading(values):
    baseline = bg.Baseline(values)
    assert (baseline.n, baseline.sd) == (4, pytest.approx(np.std(CLEAN, ddof=1)))
    study = bg.Study.from_array([values, [1, 2]])
    assert study.data.values.tolist() == [*CLEAN, 1, 2]
    with pytest.raises(bg.InputError, match="finite"):
        bg.theory.prob_negative(10, 3, values)


def test_a_masked_baseline_gives_the_same_result_as_a_clean_one():
    study = bg.Study.from_anova(10, 3, 9, 1)
    masked, clean = (
        bg.compare(study, history=bg.Baseline(x), engine="exact") for x in (MASKED, CLEAN)
    )
    assert masked.to_dict() == clean.to_dict()


@pytest.mark.parametrize("kind", ["timedelta64[ns]", "datetime64[s]", complex])
def test_what_is_not_a_real_number_is_refused(kind):
    values = np.array([[1, 2], [4, 6]]).astype(kind)
    for make in (bg.Study.from_array, bg.Baseline):
        with pytest.raises(bg.InputError, match="not all numbers"):
            make(values)


@pytest.mark.parametrize("value", [np.timedelta64("NaT", "ns"), np.ma.masked])
def test_a_missing_option_is_refused(value):
    with pytest.raises(bg.InputError, match="finite"):
        bg.Limits(lsl=value)


def test_masked_draws_are_refused():
    draws = {"sd_unit": np.tile(CLEAN, 5), "sd_error": np.ma.concatenate([MASKED] * 4)}
    with pytest.raises(bg.InputError, match="finite"):
        bg.compare(bg.Study.from_anova(10, 3, 9, 1), posterior=draws)
