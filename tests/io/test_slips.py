"""Slips of the hand that would change the result without a word."""

import pytest

from bayesgauge import InputError


def test_a_misspelt_trial_header_is_not_dropped(read, fill):
    with pytest.raises(InputError, match='"Trail 3" looks like another trial'):
        read(fill("Part,Trial 1,Trial 2,Trail 3\nP{u},{a},{b},{c}"))


@pytest.mark.parametrize("last", ["Spread,3.4,3.0,3.8", "Avrage,10.775,10.775,10.85"])
def test_a_last_row_of_statistics_is_known_by_its_values(read, fill, check, last):
    text = fill(f"Part,Trial 1,Trial 2,Trial 3\nP{{u}},{{a}},{{b}},{{c}}\n{last}")
    with pytest.raises(InputError, match="seems to hold statistics"):
        read(text)
    check(read(text, rows="2-5"))


def test_a_trial_given_twice_is_reported(read, fill):
    text = fill("Part,Trial,Reading\nP{u},{t},{y}")
    assert not read(text).warnings
    mistyped = read(text.replace("P3,2", "P4,2"))
    (notice,) = (n for n in mistyped.warnings if n.code == "trials-repeated")
    assert '"P4"' in notice.message
