"""`simulate` with named factors, against closed forms and against sums of squares done by hand."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from known import binomial_error
from scipy import stats

import bayesgauge as bg
from bayesgauge.storage.records import FORMAT

pytestmark = pytest.mark.slow

LIGHT = {"estimators": ["anova"], "methods": ["exact"]}
TESTERS = {"plans": "6x3x2x2", "factors": ["unit", "operator", "tester"], "var_unit": 9}
SITES = {"plans": "3x5x4", "factors": "site/day"}


def within_error(results, measure, expected):
    return bool((abs(results[measure] - expected) < 4 * results[f"{measure}_mcse"]).all())


def gaussian(rng, size):
    """As a function of the user's, it makes `simulate` draw readings."""
    return rng.standard_normal(size)


EITHER_WAY = pytest.mark.parametrize("effects", ["normal", gaussian], ids=["tables", "readings"])


def readings_of(**options):
    """The readings of the last simulated studies, and the names of their axes."""
    seen = []

    def spy(squares):
        seen.append(squares)
        return {"var_error": squares.ms_error}

    bg.simulate(**options, effects=gaussian, estimators=[spy], methods=[])
    return seen[-1].values, seen[-1].factors


@EITHER_WAY
def test_a_precision_study_has_the_moments_of_its_chi_squares(effects):
    truth = {"site": 2, "day": 0.5}
    options = {"estimators": [uncut], "methods": ["exact"], "replications": 10_000}
    results = bg.simulate(**SITES, variances=truth, effects=effects, **options).squeeze()
    assert within_error(
        results.sel(parameter=["var_site", "var_within_lab", "var_total"]), "bias", 0
    )
    of_day = 1 + 4 * 0.5
    of_site = of_day + 20 * 2
    variance = 2 * (of_day / 4) ** 2 / 12 + 2 * (3 / 4) ** 2 / 45
    assert within_error(results.sel(parameter="var_within_lab"), "se", np.sqrt(variance))
    power = stats.f.sf(stats.f.ppf(0.95, 2, 12) * of_day / of_site, 2, 12)
    assert within_error(results.sel(test="site"), "power", power)
    assert "passes" not in results


def uncut(squares):
    """The ANOVA estimates for 3 sites, 5 days and 4 trials, which may be negative."""
    return {
        "var_site": (squares.ms_site - squares.ms_day) / 20,
        "var_day": (squares.ms_day - squares.ms_error) / 4,
        "var_error": squares.ms_error,
    }


@EITHER_WAY
def test_an_expanded_study_has_the_moments_of_its_chi_squares(effects):
    truth = {"tester": 0.7, "Tester:Part": 0.4, "operator:tester": 0.2, "interaction": 0.3}
    options = {"fixed": "tester", "effects": effects, "replications": 10_000, **LIGHT}
    results = bg.simulate(**TESTERS, variances=truth, **options).squeeze()
    variances = [name for name in results["parameter"].values if name.startswith("var_")]
    assert within_error(results.sel(parameter=variances), "bias", 0)
    # The estimate is (MS_ut − MS_uot)/6, on 5 and 10 degrees of freedom.
    variance = 2 * (1 + 6 * 0.4) ** 2 / 5 + 2 / 10
    assert within_error(results.sel(parameter="var_unit:tester"), "se", np.sqrt(variance) / 6)
    assert within_error(results.sel(test="unit:operator:tester"), "size", 0.05)


@pytest.mark.parametrize(
    "options",
    [
        {"plans": "2x3x2x2", "factors": ["lot/unit", "operator"], "var_interaction": 3},
        {"plans": "3x2x2x1", "terms": "a*b*unit", "variances": {"a:b:unit": 3}},
    ],
    ids=["interaction within lots", "cell in the error"],
)
def test_every_term_adds_to_the_readings_once(options):
    values, _ = readings_of(**options, var_unit=0, replications=1000)
    first_readings = values.reshape(1000, -1)[:, 0]
    assert np.mean(first_readings**2) == pytest.approx(3 + 1, rel=4 * np.sqrt(2 / 1000))


def test_a_plan_follows_the_order_in_which_factors_are_named():
    options = {"plans": "2x5x3x4", "terms": "tester*part*operator", "var_unit": 1}
    values, factors = readings_of(**options, replications=2)
    assert dict(zip(factors, values.shape[1:-1], strict=True)) == {
        "unit": 5,
        "operator": 3,
        "tester": 2,
    }
    results = bg.simulate(**options, replications=2, **LIGHT).sel(plan="2x5x3x4")
    assert (results["units"], results["operators"], results["replicates"]) == (5, 3, 4)


def test_planned_gaps_are_in_the_levels_of_the_first_factor():
    values, _ = readings_of(plans="2x4x3+1x4x1", factors="site/day", replications=2)
    assert sorted(np.isfinite(values[0]).sum(axis=(1, 2))) == [4, 12, 12]


def test_default_terms_are_factors_pairs_and_the_cell():
    results = bg.simulate("4x2x2x2x2", 1, factors=["unit", "a", "b", "c"], replications=2, **LIGHT)
    terms = json.loads(results.attrs["settings"])["terms"]
    assert terms == "unit + a + b + c + unit:a + unit:b + unit:c + a:b + a:c + b:c + unit:a:b:c"
    again = bg.simulate("4x2x2x2x2", 1, terms=terms, replications=2, **LIGHT)
    assert again.identical(results)


@pytest.mark.parametrize(
    ("usual", "named"),
    [
        ({"plans": "6x3x2"}, {"plans": "6x3x2", "terms": "unit*operator"}),
        ({"plans": "6x3x2", "design": "nested"}, {"plans": "3x6x2", "factors": "operator/part"}),
    ],
    ids=["crossed", "nested"],
)
def test_a_usual_design_has_the_same_studies_however_it_is_stated(usual, named):
    shared = {"missing": 0.1, "replications": 10, **LIGHT}
    expected = bg.simulate(**usual, var_unit=9, var_operator=1, **shared)
    results = bg.simulate(**named, variances={"unit": 9, "operator": 1}, **shared)
    assert results.drop_vars("plan").equals(expected.drop_vars("plan"))


def test_an_interaction_that_is_left_out_stays_out_of_studies_with_gaps():
    def error_df(squares):
        assert squares.df["error"] == np.isfinite(squares.values).sum() - (5 + 3 - 1)
        return {"var_error": squares.ms_error}

    options = {"terms": "unit + operator", "missing": 0.1, "methods": [], "replications": 10}
    results = bg.simulate("5x3x4", 9, estimators=[error_df], **options)
    assert results["estimate_failed"].item() == 0


@pytest.mark.parametrize("design", [TESTERS, SITES], ids=["expanded", "precision"])
def test_with_gaps_the_exact_interval_still_covers(design):
    results = bg.simulate(**design, missing=0.2, ci_prob=0.5, replications=60, **LIGHT)
    coverage = results["coverage"].sel(parameter="sd_error").item()
    assert abs(coverage - 0.5) < binomial_error(0.5, 60)


def test_an_earlier_study_narrows_the_posterior_of_a_precision_study():
    options = {"estimators": [], "methods": ["bayes", "bayes-study-only"], "replications": 50}
    history = [bg.SimulatedPrevious(300, doubt=0)]
    results = bg.simulate("5x5", factors="run", variances={"run": 4}, history=history, **options)
    with_history, without = results["width"].sel(parameter="sd_error").squeeze().values
    # The width of a χ² interval for an SD, on 320 degrees of freedom.
    ends = np.sqrt(320 / stats.chi2.ppf([0.025, 0.975], 320))
    assert with_history == pytest.approx(ends[0] - ends[1], rel=0.05)
    assert without > 3 * with_history


def test_runners_and_checkpoints_change_no_number(tmp_path):
    options = {**SITES, "variances": {"day": [0, 1]}, "missing": 0.1, "replications": 25, **LIGHT}
    serial = bg.simulate(**options)
    with ThreadPoolExecutor(2) as pool:
        assert bg.simulate(**options, executor=pool, checkpoint=tmp_path / "work").identical(serial)
    assert bg.simulate(**options, checkpoint=tmp_path / "work").identical(serial)
    assert bg.simulate(**options, workers=2).identical(serial)


def test_a_checkpoint_of_other_terms_with_the_same_names_is_refused(tmp_path):
    options = {"replications": 5, "checkpoint": tmp_path / "work", **LIGHT}
    bg.simulate("3x5x4", terms="site/day", **options)
    with pytest.raises(bg.InputError, match="terms"):
        bg.simulate("3x5x4", terms="site + day", **options)


COMMAND = "simulate --plan 3x5x4 --factor site/day --variance site=2 day=0,0.5 --replications 20"


def test_results_are_printed_and_plotted(run):
    printed = " ".join(run(*COMMAND.split()).stdout.split())
    assert "3x5x4 precision (site x day x trials), σ²_site = 2, σ²_day = 0.5, σ²_ε = 1" in printed
    assert "σ_within_lab satterthwaite" in printed
    lines = [json.loads(line) for line in run(*COMMAND.split(), "--json").stdout.splitlines()]
    assert [(x["terms"], x["var_day"]) for x in lines] == [("site + site:day", x) for x in (0, 0.5)]
    assert not {"units", "operators"} & set(lines[0])

    results = bg.simulate(**SITES, variances={"site": 2, "day": [0, 0.5]}, replications=20)
    coverage = results["coverage"].sel({"parameter": "sd_total", "method": "mls"}).values.ravel()
    assert [x["coverage"]["sd_total"]["mls"] for x in lines] == coverage.tolist()
    (axes,) = bg.plot(results).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["σ²_day 0.0", "σ²_day 0.5"]
    assert axes.lines[0].get_ydata().tolist() == coverage.tolist()


NEEDS_FORMAT_4 = pytest.mark.skipif(FORMAT < 4, reason="these Datasets are of format 4")


@NEEDS_FORMAT_4
def test_saved_results_show_as_they_were_printed(run):
    printed = run(*COMMAND.split(), "--save", "s.nc").stdout
    assert run("show", "s.nc").stdout == printed


@NEEDS_FORMAT_4
def test_more_terms_than_a_file_has_dimensions_are_saved(tmp_path):
    options = {"variances": {"a:b": [0, 1]}, "replications": 2, **LIGHT}
    results = bg.simulate((2,) * 9, factors=list("abcdefgh"), **options)
    assert results["size"].dims == ("plan", "var_a:b", "test")
    bg.save(results, tmp_path / "s.nc")
    assert bg.load(tmp_path / "s.nc").identical(results)


def test_only_named_factors_need_a_newer_program():
    usual = bg.simulate("5x2x2", 1, replications=2, **LIGHT)
    named = bg.simulate(**SITES, replications=2, **LIGHT)
    assert [x.attrs["bayesgauge_format"] for x in (usual, named)] == [1, 4]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (SITES | {"plans": "3x5"}, "Write site x day x trials"),
        (SITES | {"plans": "1x5x2"}, "levels of site must be at least 2"),
        (SITES | {"plans": "2x5x2+1x4x2"}, "may differ only"),
        (SITES | {"plans": "3x5x1"}, "day cannot be told from the error"),
        (TESTERS | {"plans": ["6x3x2x2", "6x3x2x1"]}, "each kind alone"),
        (SITES | {"plans": "1000x1000x3"}, "3,000,000 readings"),
        (SITES | {"var_unit": 1}, "it is a precision study"),
        (SITES | {"variances": {"run": 1}}, "Choose from: site, day, error"),
        (SITES | {"variances": {"day": -1}}, "var_day must be at least 0"),
        (SITES | {"variances": {"day": 1, "site:day": 2}}, "var_day is given twice"),
        (SITES | {"variances": [1, 2]}, "must name its terms"),
        (SITES | {"variances": dict.fromkeys(["site", "day"], range(400))}, "160,000 scenarios"),
        (SITES | {"fixed": "site"}, "no fixed factors"),
        (SITES | {"terms": "site/run"}, "The terms name run"),
        (SITES | {"design": "nested"}, "Leave design out"),
        (SITES | {"history": [bg.SimulatedBaseline(30)]}, "no parts"),
        (SITES | {"prior": "uniform-icc"}, "needs a study of parts"),
        (SITES | {"prior": bg.Prior(sd_unit=bg.HalfNormal(1))}, "has no sd_unit"),
        (SITES | {"condition": {"mls": 0.1}}, "precision study lacks"),
        (SITES | {"estimators": ["aiag"]}, "'aiag' is not known"),
        (SITES | {"factors": {"site": 3, "day": 5}}, "a list of names"),
        ({"plans": "5x1", "factors": "run"}, "at least 2 readings"),
        ({"plans": (2,) * 14, "factors": list("abcdefghijklm")}, "the most is 12"),
        (TESTERS | {"var_unit": None}, "Give var_unit"),
        (TESTERS | {"variances": {"part": 4}}, "var_unit is given twice"),
        (TESTERS | {"fixed": "unit"}, "Choose from: operator, tester"),
        (TESTERS | {"plans": "6x101x2x2"}, "at most 100"),
        (TESTERS | {"factors": ["unit", "part", "tester"]}, "both mean the parts"),
        (TESTERS | {"factors": ["unit", "tester/slot"], "fixed": "slot"}, "is nested in"),
        (TESTERS | {"plans": "2000x10x10x2", "missing": 0.1}, "20,100 equations"),
        ({"plans": "6x3x2", "var_unit": 1, "fixed": "operator"}, "needs factors or terms"),
    ],
)
def test_impossible_designs(options, cause):
    with pytest.raises(bg.InputError, match=cause):
        bg.simulate(**options)
