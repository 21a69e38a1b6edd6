import alarms
import numpy as np
import pytest
from known import readings

import bayesgauge as bg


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
