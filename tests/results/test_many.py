import csv
import io

import numpy as np
import pandas as pd
import pytest
from known import RAGGED, codes, readings, simulated

import bayesgauge as bg


@pytest.fixture
def studies():
    frame = pd.DataFrame({"Part": np.repeat(range(10), 3), "Flat": 1.0})
    for seed, (name, rho) in enumerate({"Bore": 400, "Depth": 1, "Width": 25}.items()):
        frame[name] = readings(rho=rho, seed=seed).ravel().round(3)
    frame["Typo"] = frame["Bore"].astype(object).mask(frame.index == 7, "25,O3")
    found = bg.read_studies(io.StringIO(frame.to_csv(index=False)), value=list(frame)[1:])
    return found | {
        "Ragged": bg.Study.from_array(RAGGED),
        "Table": bg.Study.from_anova(5, 2, 5000, 1),
    }


def test_each_study_gets_what_it_would_get_alone(studies):
    history = {"Width": [bg.Baseline(n=50, sd=5)]}
    batch = bg.compare_many(studies, limits={"bore": (0, 100)}, history=history)
    for name, result in batch.items():
        limits = {"lsl": 0, "usl": 100} if name == "Bore" else {}
        alone = bg.compare(studies[name], engine="exact", history=history.get(name), **limits)
        for variable in ("estimate", "interval"):
            np.testing.assert_allclose(result.table[variable], alone.table[variable], rtol=2e-4)
            joined = (
                batch.table[variable]
                .sel(study=name, drop=True)
                .reindex_like(result.table[variable])
            )
            np.testing.assert_array_equal(joined, result.table[variable])
        assert [n for n in result.warnings if n.code != "limits-missing"] == alone.warnings
        assert ("limits-missing" in codes(result)) == (not limits)


def test_the_worst_comes_first_and_failures_stop_nothing(studies):
    batch = bg.compare_many(studies)
    summary = batch.summary()
    assert [summary.index[0], *summary.index[-3:]] == ["Depth", "Table", "Flat", "Typo"]
    assert summary["pct_rr_median"].dropna().is_monotonic_decreasing
    assert "constant" in batch.errors["Flat"]
    assert "25,O3" in batch.errors["Typo"]
    assert batch.table["estimate"].sel(study="Flat").isnull().all()
    assert batch.to_dicts()[-1] == {"name": "Typo", "error": batch.errors["Typo"]}
    assert bg.compare_many(studies, rule="snr", engine="none").summary().index[0] == "Depth"


def test_a_batch_round_trips(studies, tmp_path):
    batch = bg.compare_many(
        studies, limits={"Bore": (0, 100)}, history={"Width": [bg.Baseline(n=50, sd=5)]}
    )
    batch.save(tmp_path / "b.nc")
    loaded = bg.load(tmp_path / "b.nc")
    assert loaded.to_dicts() == batch.to_dicts()
    assert repr(loaded) == repr(batch)
    assert all(loaded[name].datatree.identical(batch[name].datatree) for name in batch)
    later = bg.compare_many({"Bore": simulated(seed=9)}, history=[bg.Previous(tmp_path / "b.nc")])
    assert (
        later["Bore"].to_dict()["history"]["pieces"][0]["mean_square"]
        == studies["Bore"].stats.ms_error
    )


def test_each_characteristic_takes_its_own_column_of_a_baseline(studies, tmp_path):
    line = pd.DataFrame(
        np.random.default_rng(0).normal(50, [5, 20], (30, 2)).round(2), columns=["Width", "Bore"]
    )
    line.to_csv(tmp_path / "line.csv", index=False)
    batch = bg.compare_many(
        {name: studies[name] for name in line}, history=[bg.Baseline(tmp_path / "line.csv")]
    )
    assert {
        name: r.to_dict()["history"]["pieces"][0]["mean_square"] for name, r in batch.items()
    } == pytest.approx(line.var().to_dict())
    with pytest.raises(bg.InputError, match="One baseline cannot"):
        bg.compare_many(studies, history=[bg.Baseline(n=50, sd=5)])


def test_history_of_another_characteristic_is_never_borrowed(studies, tmp_path):
    pd.DataFrame({"Bore": np.random.default_rng(0).normal(50, 20, 30).round(2)}).to_csv(
        tmp_path / "line.csv", index=False
    )
    batch = bg.compare_many(
        {name: studies[name] for name in ("Bore", "Width")},
        history=[bg.Baseline(tmp_path / "line.csv")],
    )
    assert (list(batch), list(batch.errors)) == (["Bore"], ["Width"])


def test_limits_that_match_nothing_are_refused(studies):
    with pytest.raises(bg.InputError, match="None of the names"):
        bg.compare_many(studies, limits={"Height": (0, 1)})


def test_labels_cannot_become_formulas_or_restyle_the_terminal(tmp_path):
    names = [
        "=1+1",
        "+A1",
        "-A1",
        "@SUM(1)",
        " =x",
        "\t=x",
        "a;=x",
        "[red]x[/red]",
        "\x1b[31mx",
        "Bore",
    ]
    batch = bg.compare_many({name: simulated(seed=i) for i, name in enumerate(names)})
    batch.to_csv(tmp_path / "s.csv")
    with (tmp_path / "s.csv").open(encoding="utf-8-sig", newline="") as file:
        written = {row["study"] for row in csv.DictReader(file)}
    assert written == {
        "'=1+1",
        "'+A1",
        "'-A1",
        "'@SUM(1)",
        "' =x",
        r"\t=x",
        "a;'=x",
        "[red]x[/red]",
        r"\x1b[31mx",
        "Bore",
    }
    assert "[red]x[/red]" in repr(batch)
    assert "\x1b" not in repr(batch)
