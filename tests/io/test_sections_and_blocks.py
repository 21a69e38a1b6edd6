"""Labels or headers that come round again begin another table, and are never just more trials."""

import io

import numpy as np
import pandas as pd
import pytest
from following import read_at

import bayesgauge as bg
from bayesgauge.results.questions import Asked

TRIALS = ["Trial 1", "Trial 2", "Trial 3"]


def readings(seed, level=20.0, parts=None):
    rng = np.random.default_rng(seed)
    parts = rng.normal(0, 1, (6, 1)) if parts is None else parts
    return (level + parts + rng.normal(0, 0.05, (6, 3))).round(2)


def a_row_a_part(values, header=True):
    frame = pd.DataFrame(values, columns=TRIALS, index=pd.RangeIndex(1, 7, name="Part"))
    return frame.to_csv(header=header, lineterminator="\n")


def offered(text, **options):
    """The study that each offer leads to."""
    with pytest.raises(Asked) as raised:
        read_at("rr", text, options)
    answers = [options | offer.options for offer in raised.value.candidates]
    return [read_at("rr", text, answer)[0][0] for answer in answers]


def holds(study, values):
    repeatability = values.var(axis=1, ddof=1).mean()
    return study.readings == values.size and study.stats.ms_error == pytest.approx(repeatability)


@pytest.mark.parametrize("between", ["", "\n", "\nWidth\n"])
def test_tables_with_the_same_header_are_offered_one_by_one(between):
    upper, lower = readings(0), readings(1, level=50)
    first, second = offered(a_row_a_part(upper) + between + a_row_a_part(lower))
    assert holds(first, upper)
    assert holds(second, lower)


def test_sections_that_agree_part_by_part_may_be_operators():
    parts = np.arange(6.0)[:, None]
    ann, bo = readings(0, parts=parts), readings(1, parts=parts)
    text = f"Ann\n{a_row_a_part(ann)}\nBo\n{a_row_a_part(bo)}"
    crossed, first, second = offered(text)
    assert (crossed.design, crossed.operators, crossed.readings) == ("crossed", 2, 36)
    assert [warning.code for warning in crossed.warnings] == ["layout-assumed"]
    assert holds(first, ann)
    assert holds(second, bo)
    pooled = bg.read_study(io.StringIO(text))
    assert holds(pooled, np.hstack([ann, bo]))
    assert "groups-pooled" in [warning.code for warning in pooled.warnings]


def test_a_header_that_only_begins_a_new_page_raises_no_question():
    parts = np.arange(6.0)[:, None]
    pages = [readings(seed, parts=parts) for seed in (0, 1)]
    [study], _ = read_at("rr", "".join(map(a_row_a_part, pages)), {})
    assert holds(study, np.hstack(pages))


def form(values):
    labels = pd.MultiIndex.from_product([["A", "B"], [1, 2, 3]], names=["Operator", "Trial"])
    return pd.DataFrame(values, labels, [f"Part {n}" for n in range(1, 7)])


@pytest.mark.parametrize(
    "working", [lambda x: x - x.mean(axis=0), np.square, lambda x: x / 25.4], ids=range(3)
)
def test_working_under_a_title_among_the_operators_is_not_offered(working):
    parts = np.arange(6.0)[:, None]
    values = np.hstack([readings(seed, parts=parts) for seed in (0, 1)]).T
    below = form(working(values).round(5)).to_csv(header=False)
    [study] = offered(f"{form(values).to_csv()}\nWorking\n{below}")
    assert holds(study, values.T)


def test_no_offer_reads_the_statistics_among_rows_that_the_user_chose():
    parts = np.arange(6.0)[:, None]
    blocks = [readings(seed, parts=parts).T for seed in (0, 1)]
    lines = ["Operator,Trial,1,2,3,4,5,6"]
    for who, block in zip("AB", blocks, strict=True):
        rows = {**dict(enumerate(block, 1)), "Mean": block.mean(0), "Range": np.ptp(block, axis=0)}
        lines += [",".join(map(str, [who, label, *row.round(3)])) for label, row in rows.items()]
    [study] = offered("\n".join(lines), rows="2-11")
    assert holds(study, np.vstack(blocks).T)


def test_headers_that_pandas_has_told_apart_are_still_blocks():
    parts = np.arange(6.0)[:, None]
    values = np.hstack([readings(seed, parts=parts) for seed in (0, 1)])
    text = pd.DataFrame(values, pd.RangeIndex(1, 7, name="Part"), TRIALS * 2).to_csv()
    through_pandas = pd.read_csv(io.StringIO(text)).to_csv(index=False)
    assert "Trial 1.1" in through_pandas
    assert [study.operators for study in offered(through_pandas)] == [2, 1]
    second = bg.read_study(io.StringIO(through_pandas), value=[f"{x}.1" for x in TRIALS])
    assert holds(second, values[:, 3:])


def test_blocks_of_columns_at_different_levels_are_offered_one_by_one():
    left, right = readings(0), readings(1, level=80)
    frame = pd.DataFrame(np.hstack([left, right]), pd.RangeIndex(1, 7, name="Part"), TRIALS * 2)
    first, second = offered(frame.to_csv())
    assert holds(first, left)
    assert holds(second, right)
