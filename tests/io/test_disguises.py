"""A table in any disguise is read rightly or gets a question, and no offer misleads."""

from collections import Counter

import pytest
from disguises import Disguise
from following import in_words, outcome
from other_kinds import OtherKind

pytestmark = pytest.mark.exhaustive


@pytest.mark.parametrize("seeds", [range(150), range(150, 300)], ids=str)
def test_a_gauge_study_is_read_or_offered_and_never_misjudged(seeds):
    tables = {seed: Disguise(seed) for seed in seeds}
    outcomes = {seed: in_words(table) for seed, table in tables.items()}
    # Where no header is known and the parts hardly differ, nothing shows that they are parts.
    unexpected = {
        seed: words
        for seed, words in outcomes.items()
        if words not in ("right", "asked, with the right offer")
        and (words != "asked, without the right offer" or tables[seed].parts_differ)
    }
    assert unexpected == {}
    # Asking is safe, but a reader that always asked would pass too.
    for foreign, most in ((0, 0.2), (1, 0.7)):
        counts = Counter(outcomes[seed] for seed in seeds if tables[seed].foreign == foreign)
        assert counts["right"] > (1 - most) * counts.total()


@pytest.mark.parametrize("kind", OtherKind.KINDS)
def test_another_kind_is_led_to_its_door_and_never_misjudged(kind):
    first, kinds = OtherKind.KINDS.index(kind), len(OtherKind.KINDS)
    for seed in range(first, 12 * kinds, kinds):
        table = OtherKind(seed)
        at_once, ends = outcome(table)
        assert len(ends) <= 3, seed
        assert "wrong verdict" not in (at_once, *ends), seed
        # Under unknown headers, laboratories that differ cannot be told from parts.
        if table.foreign == 0 or table.door in ("type1", "linearity"):
            assert at_once in ("asked", "no verdict", "refused"), seed
            assert "right" in ends or table.door is None, seed
