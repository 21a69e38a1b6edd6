"""No reading is lost to a coincidence, and a column's structure outranks its name."""

import io
from datetime import time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from known import codes

import bayesgauge as bg


def coarse(seed, shape):
    """Repeats that often tie."""
    rng = np.random.default_rng(seed)
    return (10 + rng.normal(0, 0.3, (shape[0], 1)) + rng.normal(0, 0.005, shape)).round(2)


def as_file(*frames, **options):
    return io.StringIO("\n".join(frame.to_csv(index=False, **options) for frame in frames))


def long_table(values, **more):
    part, trial = np.indices(values.shape).reshape(2, -1) + 1
    return pd.DataFrame({"Part": part, "Trial": trial, "Bore": values.ravel(), **more})


def warned(study):
    return [warning.code for warning in study.warnings]


@pytest.mark.parametrize("seed", range(20))
def test_tied_last_readings_are_readings_in_every_layout(seed):
    values = coarse(seed, (5, 8))
    across = pd.DataFrame(values.T, columns=[f"Part {i + 1}" for i in range(5)])
    labels_last = long_table(values)[["Bore", "Part", "Trial"]]
    for frame in (labels_last, across):
        assert bg.read_study(as_file(frame)).readings == 40


def test_a_labelled_row_is_data_even_if_it_is_the_mean_of_those_above():
    values = np.random.default_rng(0).normal(10, 1, (6, 8)).round(2)
    values[-1] = values[:-1].mean(axis=0).round(3)
    frame = pd.DataFrame(values, columns=[f"Part {i + 1}" for i in range(8)])
    assert bg.read_study(as_file(frame.assign(Trial=range(1, 7)))).readings == 48
    unlabelled = bg.read_study(as_file(frame))
    assert (unlabelled.readings, warned(unlabelled)) == (40, ["rows-left-out"])
    obeyed = bg.read_study(as_file(frame), rows="2-7")
    assert (obeyed.readings, warned(obeyed)) == (48, ["statistics-read"])


@pytest.mark.parametrize("on_the_left", [False, True])
def test_a_word_in_a_side_table_as_tall_as_the_study_removes_no_row(on_the_left):
    study = long_table(coarse(0, (6, 2)))
    side = pd.DataFrame({"No": [*range(1, 12), "Total"], "Sum": np.arange(12) + 0.5})
    side = side.assign(Avg=side["Sum"] / 2, Check=side["Sum"] + 3)
    blocks = [study, pd.DataFrame({"": [""] * 12}), side]
    frame = pd.concat(blocks[::-1] if on_the_left else blocks, axis=1)
    read = bg.read_study(as_file(frame))
    assert (read.readings, read.source.values) == (12, ("Bore",))


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_counter_is_no_reading_whatever_its_name(shuffled):
    frame = long_table(coarse(1, (6, 3))).rename(columns={"Trial": "Measurement"})
    frame = frame.sample(frac=1, random_state=0) if shuffled else frame
    (study,) = bg.read_studies(as_file(frame)).values()
    assert study.source.values == ("Bore",)


@pytest.mark.parametrize("marks", [("gut", "schlecht"), (1, 0), ("P", "F")])
def test_a_flag_that_follows_from_the_reading_is_no_group(marks):
    values = np.linspace(9.9, 10.1, 8)[:, None] + np.random.default_rng(0).normal(0, 0.02, (8, 4))
    frame = long_table(values.round(3), Xyz=np.where(values.ravel() < 10.04, *marks))
    (study,) = bg.read_studies(as_file(frame), design="auto").values()
    assert (study.warnings, study.source.values) == ((), ("Bore",))


def test_blocks_of_different_things_under_the_same_headers_get_no_verdict():
    values = np.hstack([coarse(0, (6, 2)), coarse(1, (6, 2)) + 30]).round(2)
    frame = pd.DataFrame(values, columns=["Trial 1", "Trial 2"] * 2)
    frame.insert(0, "Part", range(1, 7))
    for design in ("one-way", "crossed"):
        assert bg.read_study(as_file(frame), design=design).cautions == ("different-quantities",)


@pytest.mark.parametrize("second", ["Depth", ["Depth", "Gap"]])
def test_a_second_table_is_offered_whichever_is_wider(second):
    first = long_table(coarse(0, (5, 3)))
    other = long_table(coarse(1, (8, 3))).drop(columns="Bore")
    for seed, name in enumerate(np.atleast_1d(second), 2):
        other[name] = coarse(seed, (8, 3)).ravel()
    with pytest.raises(bg.InputError, match="another table") as asked:
        bg.read_studies(as_file(first, other))
    sizes = [
        {study.readings for study in bg.read_studies(as_file(first, other), **answer).values()}
        for answer in asked.value.answers
    ]
    assert sizes == [{15}, {24}]


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return book


@pytest.mark.parametrize(
    "stored", [lambda s: timedelta(seconds=s), lambda s: time(0, int(s // 60), int(s % 60))]
)
def test_a_workbooks_durations_are_read_in_seconds(stored, tmp_path):
    seconds = [61, 63, 95, 94, 130, 133]
    rows = [[part, stored(x)] for part, x in zip("AABBCC", seconds, strict=True)]
    workbook(tmp_path / "cure.xlsx", [["Part", "Cure"], *rows])
    assert bg.read_study(tmp_path / "cure.xlsx").data.values == pytest.approx(seconds)


def test_an_oversized_sheet_blocks_only_itself(tmp_path):
    rows = [["Part", "Bore"], ["A", 1.1], ["A", 1.2], ["B", 2.1], ["B", 2.3]]
    book = workbook(tmp_path / "big.xlsx", rows)
    scratch = book.create_sheet("Scratch")
    scratch["A1"], scratch["XFD1048576"], scratch.sheet_state = 1, 1, "hidden"
    book.save(tmp_path / "big.xlsx")
    for options in ({}, {"sheet": "Sheet"}):
        assert bg.read_study(tmp_path / "big.xlsx", **options).readings == 4
    with pytest.raises(bg.InputError, match="too large"):
        bg.read_study(tmp_path / "big.xlsx", sheet="Scratch")


@pytest.mark.parametrize("header", ["PIÈCE;ÉLÉMENT", "Pièce;Épaisseur", "TEIL;GRÖßE", "Teil;Größe"])
def test_western_accents_are_not_taken_for_another_script(header):
    text = f"{header}\nA;1,1\nA;1,2\nB;2,1\nB;2,3\n"
    source = bg.read_study(io.BytesIO(text.encode("cp1252"))).source
    assert [source.unit, *source.values] == header.split(";")


def test_pooled_gauges_are_no_drift_but_a_drift_within_each_is():
    rng = np.random.default_rng(0)
    values = rng.normal(10, 1, (10, 1)) + rng.normal(0, 0.01, (10, 6)) + np.repeat([0, 0.05], 3)
    frame = long_table(values.round(3), Gauge=np.tile(np.repeat(["G1", "G2"], 3), 10))
    for table in (frame, frame.drop(columns="Trial")):
        result = bg.compare(bg.read_study(table), engine="none")
        assert "groups-pooled" in codes(result)
        assert "drift" not in codes(result)
    restarting = frame.assign(Trial=(frame["Trial"] - 1) % 3 + 1)
    drifting = restarting.assign(Bore=restarting["Bore"] + 0.04 * restarting["Trial"])
    assert "drift" in codes(bg.compare(bg.read_study(drifting), engine="none"))
