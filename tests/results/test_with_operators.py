"""Verdicts, history, batches, files and the `rr` command, on studies with operators."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from known import (
    DESIGNS,
    FIXTURES,
    RAIL,
    codes,
    crossed_readings,
    differences,
    estimate,
    holds,
    interval,
    with_operators,
)
from scipy import stats

import bayesgauge as bg
from bayesgauge.cli import main


def exact(study, **options):
    return bg.compare(study, engine="exact", **options)


def write(path, values, header="Part,Operator,Value"):
    lines = [f"P{i},{'ABC'[j]},{x}" for (i, j, _), x in np.ndenumerate(values)]
    path.write_text("\n".join([header, *lines]), encoding="utf-8")
    return path


def test_both_questions_and_which_heads_the_verdict():
    study = bg.Study.from_array(crossed_readings((30, 2, 3), (7, 0.5, 0, 1)))
    usual, fixed = (exact(study, tolerance=30, fixed_operators=x) for x in (False, True))
    both = usual.decision["operators"]
    assert both == fixed.decision["operators"]
    assert (usual.decision["class"], fixed.decision["class"]) == ("undecided", "marginal")
    assert (both["any"]["class"], both["these"]["class"]) == ("undecided", "marginal")
    posterior = usual.datatree["posterior"]
    for result, name in ((usual, "pct_rr"), (fixed, "pct_rr_fixed")):
        assert result.verdict["unacceptable"] == pytest.approx(
            (posterior[name].values > 30).mean(), abs=0.03
        )
        assert "any operator" in repr(result)
    assert "with these two" in repr(usual)
    assert "with these operators" in repr(fixed)
    bands = [x.to_dict()["risk"]["guard_band"]["width"] for x in (usual, fixed)]
    assert bands[0] > bands[1]


def test_risks_use_the_whole_gauge():
    result = bg.compare(with_operators(), engine="none", lsl=42, usl=58)
    mu, unit, gauge = (estimate(result, name, "reml") for name in ("mu", "var_unit", "var_gauge"))
    law = stats.multivariate_normal([mu, mu], [[unit, unit], [unit, unit + gauge]], seed=0)
    passed = np.diff(stats.norm(mu, (unit + gauge) ** 0.5).cdf([42, 58])).item()
    expected = passed - law.cdf([58, 58], lower_limit=[42, 42])
    assert result.to_dict()["risk"]["risks"]["false_accept"]["estimate"] == pytest.approx(
        expected, abs=1e-4
    )
    assert estimate(result, "ptr", "reml") == pytest.approx(6 * gauge**0.5 / 16)


def test_one_limit():
    result = exact(bg.Study.from_array(crossed_readings((10, 6, 2))), usl=70)
    posterior = result.datatree["posterior"]
    for name, sd in (("ptr", "sd_gauge"), ("ptr_fixed", "sd_gauge_fixed")):
        drawn = (3 * posterior[sd] / (70 - posterior["mu"])).values
        assert [(drawn < x).mean() for x in interval(result, name, "bayes")] == pytest.approx(
            [0.025, 0.975], abs=0.012
        )
        assert interval(result, name, "gpq") == pytest.approx(
            interval(result, name, "bayes"), rel=0.1
        )


def pieces(result):
    return {piece["kind"]: piece for piece in result.to_dict()["history"]["pieces"]}


def test_an_earlier_study_gives_what_it_shares(tmp_path):
    study, earlier = with_operators(), crossed_readings((8, 3, 2), seed=5)
    path = write(tmp_path / "old.csv", earlier)
    found = pieces(exact(study, history=bg.Previous(path)))
    assert list(found) == ["previous", "previous-interaction"]
    assert found["previous"]["mean_square"] == pytest.approx(earlier.var(axis=2, ddof=1).mean())
    found = pieces(exact(study, history=bg.Previous(path, shares="all", other_operators=True)))
    assert found["previous-operator"]["mean_square"] == pytest.approx(
        16 * earlier.mean(axis=(0, 2)).var(ddof=1)
    )
    assert (found["previous-operator"]["c_operator"], found["previous-process"]["c"]) == (16, 6)
    for other in (bg.Study.from_array(RAIL), with_operators("nested", seed=2)):
        assert list(pieces(exact(study, history=bg.Previous(other)))) == ["previous"]
    with pytest.raises(bg.InputError, match="pools operators"):
        exact(study, history=bg.Previous(bg.read_study(path)))
    with pytest.raises(bg.InputError, match="count them twice"):
        exact(study, history=bg.Previous(study))


def test_undoubted_history_is_more_of_the_same_study():
    values = crossed_readings((16, 3, 2), (5, 1, 2, 1))
    today, earlier = (bg.Study.from_array(x) for x in np.split(values, 2))
    result = bg.compare(today, engine="none", history=bg.Previous(earlier, doubt=0))
    assert estimate(result, "var_error", "joint-reml") == pytest.approx(
        values.var(axis=2, ddof=1).mean(), rel=1e-5
    )
    assert "Joint REML" in repr(result)


@pytest.mark.parametrize("design", DESIGNS)
def test_stale_history_lets_go(design):
    study = with_operators(design)
    result = exact(study, history=bg.Baseline(n=5000, sd=0.9))
    assert {"history-conflict", "baseline-too-tight"} & set(codes(result))
    assert interval(result, "pct_rr", "bayes") == pytest.approx(
        interval(result, "pct_rr", "bayes-study-only"), rel=0.03
    )


def test_history_of_repeatability_alone_is_suspect_without_repeats():
    result = exact(with_operators("no repeats"), history=bg.Datasheet((0.5, 2)))
    assert codes(result).count("no-repeats") == 2


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_save_load_and_report(design, tmp_path):
    history = [bg.Baseline(n=60, sd=5.5, one_operator=True)]
    prior = bg.Prior(sd_operator=bg.HalfNormal(2))
    result = exact(
        with_operators(design),
        usl=80,
        history=history,
        prior=prior,
        estimator="aiag",
        sensitivity=design == "nested",
    )
    result.save(tmp_path / "r.nc")
    loaded = bg.load(tmp_path / "r.nc")
    assert (loaded.to_dict(), repr(loaded), loaded.prior) == (
        result.to_dict(),
        repr(result),
        result.prior,
    )
    assert loaded.to_dict()["format"] == 3
    if design in ("no repeats", "nested gaps"):
        loaded.report(tmp_path / "r.html")
        assert "these operators" in (tmp_path / "r.html").read_text(encoding="utf-8")
    chained = exact(
        with_operators(design, seed=9), history=bg.Previous(tmp_path / "r.nc", shares="all")
    )
    assert pieces(chained)["baseline"]["c_operator"] == 0


@pytest.mark.slow
def test_a_batch_of_mixed_designs(tmp_path):
    studies = {"rail": bg.Study.from_array(RAIL)} | {name: with_operators(name) for name in DESIGNS}
    batch = bg.compare_many(studies, limits={"gaps": (30, 70)})
    batch.save(tmp_path / "b.nc")
    batch.to_csv(tmp_path / "b.csv")
    loaded, frame = bg.load(tmp_path / "b.nc"), pd.read_csv(tmp_path / "b.csv", index_col=0)
    assert (loaded.to_dicts(), repr(loaded)) == (batch.to_dicts(), repr(batch))
    for name, study in studies.items():
        assert frame["pct_rr_median"][name] == pytest.approx(
            estimate(exact(study), "pct_rr", "bayes")
        )
        assert (frame["design"][name], loaded[name].to_dict()["settings"]["model"]) == (
            study.design,
        ) * 2
    assert frame["pct_rr_fixed_median"].count() == len(DESIGNS)


@pytest.mark.parametrize("name", ["crossed", "batch"])
def test_format_2_as_first_written(name):
    loaded = bg.load(FIXTURES / f"format2_{name}.nc")
    found = loaded.to_dicts() if name == "batch" else [loaded.to_dict()]
    lines = (FIXTURES / f"format2_{name}.jsonl").read_text(encoding="utf-8").splitlines()
    for ours, expected in zip(found, map(json.loads, lines), strict=True):
        # SciPy works the ANOVA's p-values out again, and its releases differ in the last bit.
        assert holds(ours, expected, same=lambda *pair: not differences(*pair))


def test_the_two_doors(tmp_path):
    path = str(write(tmp_path / "study.csv", crossed_readings()))

    def run(*words):
        result = CliRunner().invoke(main, words)
        assert result.exit_code == 0, result.output
        return result.stdout

    screen = run("rr", path, "--tolerance", "40")
    assert all(word in screen for word in ("Repeatability", "Reproducibility", "%Tolerance"))
    assert len(screen.splitlines()) <= 36
    same = ("--operator", "Operator", "--engine", "exact", "--estimator", "aiag")
    ours, theirs = (
        json.loads(run(*words, "--json")) for words in (("rr", path), ("compare", path, *same))
    )
    assert ours == theirs
    assert (ours["study"]["design"], ours["study"]["operators"]) == ("crossed", 3)
    assert "Interaction" in run(
        "rr", path, "--all", "--fixed-operators", "--prior-sd-operator", "half-normal(1)"
    )
    assert "10 parts × 9 trials" in run("rr", path, "--design", "one-way", "--engine", "none")
    assert (
        json.loads(run("compare", path, "--engine", "none", "--json"))["study"]["design"]
        == "one-way"
    )


def test_the_reference_prior_alone_does_not_condemn_a_good_gauge_in_a_nested_study():
    studies = [
        bg.Study.from_array(crossed_readings((3, 5, 2), (0, 0, 20, 1), seed), design="nested")
        for seed in range(20)
    ]
    table = bg.compare_many(studies, certainty=0.7, prior="reference").summary()
    assert (table["p_unacceptable"] > 0.7).sum() > 2
    assert (table["verdict"] == "unacceptable").sum() <= 2
    bad = bg.Study.from_array(crossed_readings((5, 3, 2), (0, 0, 0.3, 1)), design="nested")
    assert exact(bad).decision["class"] == "unacceptable"


def test_a_chain_drops_an_error_that_holds_the_interaction():
    middle = exact(
        with_operators(seed=1), history=bg.Previous(with_operators("no repeats", seed=2))
    )
    assert (
        len(
            exact(bg.Study.from_array(RAIL), history=bg.Previous(middle)).to_dict()["history"][
                "pieces"
            ]
        )
        == 1
    )
