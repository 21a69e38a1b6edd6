"""Parts whose readings start at 0 are parts, however far apart. Levels and standards are not."""

import numpy as np
import pandas as pd
import pytest
from following import read_at

LEVELS = np.array([4.0, 5.5, 8.0, 11.0, 14.0])


def under_rr(frame, **options):
    studies, offers = read_at("rr", frame.to_csv(index=False), options)
    return {study.name: study for study in studies}, offers


def read_often(labels, errors, header):
    values = LEVELS[:, None] + errors[:, None] * np.random.default_rng(0).normal(size=(5, 12))
    return pd.DataFrame({header: np.repeat(labels, 12), "Reading": values.ravel().round(3)})


@pytest.mark.parametrize("shafts", [5, 10])
@pytest.mark.parametrize("seed", range(5))
def test_runout_gets_a_verdict(seed, shafts):
    rng = np.random.default_rng(seed)
    runout = rng.permutation(np.linspace(0.003, 0.03, shafts))
    shaft, operator, _ = np.indices((shafts, 3, 3)).reshape(3, -1)
    values = (runout[shaft] + rng.normal(0, 0.0004, shaft.size)).round(4)
    frame = pd.DataFrame({"Shaft": shaft + 1, "Operator": np.array([*"ABC"])[operator]})
    [study] = under_rr(frame.assign(Runout=values))[0].values()
    assert (study.units, study.operators, study.cautions) == (shafts, 3, ())


@pytest.mark.parametrize(
    ("header", "labels", "errors"),
    [
        ("Sample", ["Very low", "Low", "Mid", "High", "Very high"], LEVELS * 0.015),
        ("ID", [f"Std {n}" for n in range(1, 6)], np.full(5, 0.03)),
        ("Standard", range(1, 6), np.full(5, 0.03)),
    ],
)
def test_levels_get_no_verdict_and_a_door_that_keeps_them_apart(header, labels, errors):
    frame = read_often(labels, errors, header)
    studies, [offer] = under_rr(frame)
    assert [study.cautions for study in studies.values()] == [("different-quantities",)]
    assert (offer.door, offer.options) == ("type1", {"by": [header]})


def test_a_bias_column_shows_that_the_parts_are_standards():
    frame = read_often(range(1, 6), np.full(5, 0.03), "Part")
    bias = (frame["Reading"] - np.repeat(LEVELS - 0.05, 12)).round(3)
    [with_bias] = under_rr(frame.assign(Bias=bias))[0].values()
    assert with_bias.cautions == ("linearity-study",)
    [with_deviation] = under_rr(frame.assign(Deviation=(frame["Reading"] - 8).round(3)))[0].values()
    assert with_deviation.cautions == ()


def crossed(parts=6):
    rng = np.random.default_rng(0)
    part, operator, trial = np.indices((parts, 2, 3)).reshape(3, -1)
    bore = (rng.normal(20, 1, parts)[part] + rng.normal(0, 0.05, part.size)).round(2)
    frame = pd.DataFrame({"Part": part + 1, "Operator": np.array([*"AB"])[operator]})
    return frame, trial + 1, bore


@pytest.mark.parametrize("lost", [[4], [4, 20, 21]])
def test_a_counter_that_has_lost_rows_is_still_no_reading(lost):
    frame, trial, bore = crossed()
    [study] = under_rr(frame.assign(Measurement=trial, Bore=bore).drop(lost))[0].values()
    assert study.source.values == ("Bore",)


def test_a_column_called_result_that_shows_no_parts_does_not_hide_one_that_does():
    frame, _, bore = crossed()
    noise = np.tile([612.1, 567.4, 590.8, 604.2, 571.9, 598.3], 6) + np.repeat([0, 1, -1], 12)
    studies, _ = under_rr(frame.assign(Bore=bore, Result=noise))
    cautions = {name: study.cautions for name, study in studies.items()}
    assert cautions == {"Bore": (), "Result": ("parts-alike",)}


def test_many_codes_get_no_verdict():
    frame, _, _ = crossed(parts=12)
    codes = np.array([101, 150, 203, 260, 307, 351, 404, 455, 551, 600, 620, 707])
    given = codes[frame["Part"] - 1]
    given[[3, 17, 40, 65]] = codes[[5, 9, 0, 2]]
    [study] = under_rr(frame.assign(Fehlerart=given))[0].values()
    assert study.cautions == ("attribute-study",)


def test_a_header_is_one_though_its_first_name_is_a_label_too():
    frame, _, bore = crossed()
    lettered = pd.DataFrame({"A": frame["Operator"], "B": frame["Part"], "Z": bore})
    [study] = under_rr(lettered, unit="B", operator="A")[0].values()
    assert (study.readings, study.source.values) == (36, ("Z",))
