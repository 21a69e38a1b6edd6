import alarms
import numpy as np
import pytest
from known import readings

import bayesgauge as bg

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("design", [(5, 2), (10, 3), (10, 9), (300, 3)])
@pytest.mark.parametrize("kind", ["clean", "missing"])
def test_clean_studies_seldom_raise_a_warning(design, kind):
    assert (
        np.mean(
            [bool(found) for found in alarms.codes(kind, *design, 300 if design[0] < 100 else 100)]
        )
        <= 0.1
    )


@pytest.mark.parametrize("fault", alarms.ASSUMPTION_CODES)
def test_planted_faults_are_caught(fault):
    assert np.mean([fault in found for found in alarms.codes(fault, 30, 5, 50)]) >= 0.85


def test_one_outlier_is_named_and_raises_one_warning():
    y = readings()
    y[3, 2] = 999
    (notice,) = (
        n
        for n in bg.compare(bg.Study.from_array(y), engine="none").warnings
        if n.code.endswith(("readings", "errors", "ility"))
    )
    assert '999 for part "4", trial 3' in notice.message


@pytest.mark.parametrize("shape", [(12, 4), (8, 3, 3)])
def test_studies_that_are_checked_together_get_the_warnings_that_each_gets_alone(shape):
    rng, studies = np.random.default_rng(0), {}
    for i in range(30):
        units = rng.normal(0, 8, (shape[0], *[1] * (len(shape) - 1)))
        errors = rng.standard_t([2, 30][i % 2], shape) * np.exp(units / 8 * (i % 5 == 0))
        y = units + errors + np.arange(shape[-1]) * (i % 3 == 0)
        y[i % 4] += 200 * (i % 7 == 0)
        studies[f"s{i}"] = bg.Study.from_array(y.round(-1 if i % 11 == 10 else 3))
    batch = bg.compare_many(studies, engine="none")
    for name, result in batch.items():
        assert result.warnings == bg.compare(studies[name], engine="none").warnings
    assert len({notice.code for result in batch.values() for notice in result.warnings}) >= 6
