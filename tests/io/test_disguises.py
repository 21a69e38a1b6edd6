"""A study in any disguise is read rightly, or raises a question with the right answer in it."""

from collections import Counter

import pytest
from disguises import Disguise


@pytest.mark.parametrize("seeds", [range(150), range(150, 300)], ids=str)
def test_the_right_study_or_a_question_and_never_another(seeds):
    files = [Disguise(seed) for seed in seeds]
    outcomes = [file.outcome() for file in files]
    wrong = {s: x for s, x in zip(seeds, outcomes, strict=True) if x not in ("right", "asked")}
    assert wrong == {}
    # Asking is safe, but a reader that always asked would pass too.
    for foreign, most in ((0, 0.05), (1, 0.7)):
        counts = Counter(
            x for x, file in zip(outcomes, files, strict=True) if file.foreign == foreign
        )
        assert counts["asked"] < most * counts.total()
