"""Precision studies, from the estimates to the report."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest
from known import codes, estimate
from precision_cases import classical, levels, results
from scipy import stats

import bayesgauge as bg


def test_the_sums_and_their_cvs_follow_the_nested_anova():
    frame = results(Site=3, Day=5, replicates=4, sds=(3, 2, 1))
    y = frame["Result"].to_numpy().reshape(3, 5, 4)
    error = y.var(axis=2, ddof=1).mean()
    day = y.mean(axis=2).var(axis=1, ddof=1).mean() - error / 4
    site = y.mean(axis=(1, 2)).var(ddof=1) - day / 5 - error / 20
    assert min(day, site) > 0
    result = bg.precision(frame)
    for name, variance in (
        ("error", error),
        ("within_lab", error + day),
        ("total", error + day + site),
    ):
        assert estimate(result, f"var_{name}", "anova") == pytest.approx(variance)
        assert estimate(result, f"cv_{name}", "anova") == pytest.approx(
            100 * variance**0.5 / y.mean()
        )
    assert list(result.summary()["method"]) == ["exact", "satterthwaite", "satterthwaite"] * 2
    assert result.decision["class"] is None
    assert result.study.design == "precision"
    assert result.prior.name == "flat-sd"
    draws = result.datatree["posterior"]
    np.testing.assert_allclose(draws["cv_total"], 100 * draws["sd_total"] / y.mean())


def test_a_negative_component_counts_as_zero_in_the_estimate_and_its_interval():
    frame = pd.DataFrame({"Run": [1, 1, 2, 2, 3, 3], "Result": [9, 11, 8.2, 12, 9.4, 10.5]})
    result, error = classical(frame), frame.groupby("Run")["Result"].var().mean()
    record = result.to_dict()
    assert estimate(result, "var_run", "anova") == 0
    assert estimate(result, "var_total", "anova") == pytest.approx(error)
    # The total is then half of each of two mean squares that are taken to be equal.
    df = 1 / (0.5**2 / 2 + 0.5**2 / 3)
    assert record["df"]["total"] == pytest.approx(df)
    limits = df * error / stats.chi2.ppf([0.975, 0.025], df)
    assert record["intervals"]["var_total"]["satterthwaite"] == pytest.approx(limits)
    assert "counts as 0: between runs" in " ".join(repr(result).split())


def test_with_gaps_the_estimates_are_hendersons_by_dense_matrices():
    frame = results(Lot=3, Device=2, Day=3, sds=(4, 3, 2, 1), seed=3).drop(index=[0, 1, 7, 12, 30])
    result = classical(frame, terms="(Lot + Device)/Day")
    y, keys = frame["Result"].to_numpy(), (["Lot"], ["Device"], ["Lot", "Device", "Day"])
    z = [pd.get_dummies(frame.groupby(key).ngroup()).to_numpy(float) for key in keys]
    z.append(np.eye(y.size))
    fits = [np.column_stack([np.ones(y.size), *z[:count]]) for count in range(5)]
    forms = np.diff([x @ np.linalg.pinv(x) for x in fits], axis=0)
    expectations = [[np.trace(form @ each @ each.T) for each in z] for form in forms]
    variances = np.linalg.solve(expectations, y @ forms @ y)
    ours = [estimate(result, f"var_{name}", "anova") for name in ("lot", "device", "day", "error")]
    assert ours == pytest.approx(np.maximum(variances, 0), rel=1e-6)
    assert np.count_nonzero(variances > 0) >= 3


def test_a_mean_near_zero_has_no_cv_and_takes_no_claim_in_percent():
    blank = results(mean=0.0)
    result = classical(blank, claims={"error": 1.5})
    assert np.isnan(estimate(result, "cv_total", "anova"))
    assert "cv-undefined" in codes(result)
    assert "CV (%)  " not in repr(result).partition("Source")[0]
    with pytest.raises(bg.InputError, match=r"no CV\. Give the claim as an SD"):
        classical(blank, claims={"error": "2%"})


# Claims


def test_a_true_claim_is_refuted_once_in_twenty():
    frame = results(Run=5, replicates=5)
    claim = classical(frame, claims={"error": 0.8}).to_dict()["claims"]["error"]
    assert stats.chi2.sf(20 * (claim["limit"] / 0.8) ** 2, 20) == pytest.approx(0.05)
    assert claim["verified"] == (claim["estimate"] <= claim["limit"])


def test_a_claim_as_an_sd_and_as_a_cv_agree_and_have_the_posteriors_probability():
    frame = results(Run=5, replicates=5)
    percent = 100 / frame["Result"].mean()
    as_sd = bg.precision(frame, claims={"repeatability": 1, "within_lab": 1.5})
    as_cv = bg.precision(frame, claims={"error": 1, "within_lab": f"{1.5 * percent}%"})
    sd, cv = (each.to_dict()["claims"]["within_lab"] for each in (as_sd, as_cv))
    assert (cv["limit"], cv["df"]) == pytest.approx((sd["limit"] * percent, sd["df"]))
    assert not sd["df_from_data"]
    share = float((as_sd.datatree["posterior"]["sd_within_lab"] <= 1.5).mean())
    assert 0.1 < share < 0.9
    assert cv["probability"] == pytest.approx(share, abs=4 * 0.5 / 4000**0.5)
    assert as_sd.verdict["within_lab"] == sd["probability"]


def test_a_claim_that_is_verified_but_likely_unmet_is_said_to_be():
    frame = results(Run=5, replicates=5)
    sd = frame.groupby("Run")["Result"].var().mean() ** 0.5
    # On 20 degrees of freedom, EP15's limit is 1.25 times the claim.
    for claim, is_doubtful in ((sd / 1.2, True), (sd * 1.2, False)):
        result = bg.precision(frame, claims={"error": claim})
        assert result.decision["class"] == "verified"
        assert ("more likely above" in " ".join(repr(result).split())) == is_doubtful


def test_an_estimate_just_over_its_limit_does_not_print_as_equal_to_it():
    frame = results(Run=5, replicates=5)
    sd = frame.groupby("Run")["Result"].var().mean() ** 0.5
    claim = 0.9999 * sd / (31.4104 / 20) ** 0.5  # the 95% point of χ² on 20 degrees of freedom
    row = next(x for x in repr(classical(frame, claims={"error": claim})).split("\n") if "NOT" in x)
    _, estimate, limit = (float(cell.split()[0]) for cell in row.split("SD")[1:])
    assert estimate > limit


def test_without_a_claim_for_repeatability_the_df_are_the_datas_and_it_says_so():
    result = classical(results(Run=5, replicates=5), claims={"within_lab": 0.1})
    record = result.to_dict()
    assert record["claims"]["within_lab"]["df"] == record["df"]["within_lab"]
    assert record["decision"]["class"] == "not verified"
    assert "were estimated from the data" in " ".join(repr(result).split())


@pytest.mark.parametrize(
    ("claims", "fault"),
    [
        ({"between": 1}, "error .the repeatability., within_lab or total"),
        ({"error": "2,5%"}, "decimal point"),
        ({"error": -1}, "above 0"),
        ({"error": 1, "repeatability": 2}, "two claims"),
        ({"error": 2, "within_lab": "1%"}, "below that for error"),
        ({"within_lab": 2, "total": 3}, "has one site"),
        ({"error": 1, "Low": {"error": 1}}, "not both"),
        ("3%", "Say what each claim is for"),
        ({"Low": {"error": 1}}, "None of the names in the claims"),
    ],
)
def test_bad_claims_are_refused(claims, fault):
    with pytest.raises(bg.InputError, match=fault):
        classical(results(), claims=claims)


@pytest.mark.parametrize(
    "text",
    [
        "sample,error,within_lab\nLow,2%,3%\nhigh,1,\n",
        "Maker's claims\nLevel;Repeatability;Within-lab CV\nLow;2,0 %;3\nHigh;1,0;\n",
    ],
)
def test_a_file_gives_each_sample_its_claims(text, tmp_path):
    (tmp_path / "claims.csv").write_text(text)
    batch = classical(levels(), claims=tmp_path / "claims.csv")
    given = {"Low": {"error": "2%", "within_lab": "3%"}, "High": {"error": 1}}
    assert batch.to_dicts() == classical(levels(), claims=given).to_dicts()
    assert list(batch.summary()["verdict"]) == ["verified", "", "not verified"]
    assert "claims-missing" in codes(batch["Sample=Mid"])
    assert batch["Sample=Low"].to_dict()["claims"]["error"]["samples"] == 2
    with pytest.raises(bg.InputError, match="input"):
        batch.to_csv(tmp_path / "claims.csv")


def test_a_title_or_a_header_may_say_that_claims_are_cvs(tmp_path):
    for text in (
        "Precision claims (CV %),,\nSample,Repeatability,Within-lab\nLow,1,2",
        "Sample,Mean,Within-run RSD,Between-day CV,Intermediate precision CV\nLow,20,1,1.5,2",
    ):
        (tmp_path / "c.csv").write_text(text)
        claims = classical(levels(), claims=tmp_path / "c.csv").to_dicts()[0]["claims"]
        assert [(x["claim"], x["relative"]) for x in claims.values()] == [(1, True), (2, True)]
    (tmp_path / "c.csv").write_text("Sample,Intra CV,within_lab\nLow,1,2")
    with pytest.raises(bg.InputError, match='what "Intra CV" is for'):
        classical(levels(), claims=tmp_path / "c.csv")


def test_a_cv_that_lacks_its_sign_is_pointed_out():
    frame = results(mean=5, sds=(0.05, 0.05, 0.05))
    assert "claim-far-off" in codes(classical(frame, claims={"within_lab": 2}))
    assert "claim-far-off" not in codes(classical(frame, claims={"within_lab": "2%"}))


def test_a_workbooks_percentage_is_not_taken_for_a_small_sd(tmp_path):
    pd.DataFrame({"sample": ["Low"], "error": [0.02]}).to_excel(tmp_path / "c.xlsx", index=False)
    with pytest.raises(bg.InputError, match="may be shown as 2%"):
        classical(levels(), claims=tmp_path / "c.xlsx")


def test_only_the_samples_of_one_analyte_share_the_risk():
    two = pd.concat([levels().assign(Analyte="Na"), levels(5).assign(Analyte="K")])
    records = classical(two, claims={"error": "2%"}).to_dicts()
    assert [record["claims"]["error"]["samples"] for record in records] == [3] * 6


# Laboratories


def test_a_laboratory_that_stands_apart_is_named_and_kept():
    frame = results(Lab=12, replicates=4, sds=(0.3, 1))
    frame.loc[frame["Lab"] == 5, "Result"] += 8
    result, by_lab = classical(frame), frame.groupby("Lab")["Result"]
    study = result.to_dict()["interlaboratory"]
    assert [each["h"] for each in study["laboratories"]] == pytest.approx(
        stats.zscore(by_lab.mean().to_numpy(), ddof=1)
    )
    assert [each["k"] for each in study["laboratories"]] == pytest.approx(
        (by_lab.std() / by_lab.var().mean() ** 0.5).to_numpy()
    )
    assert result.study.readings == 48
    assert next(x for x in result.warnings if x.code == "laboratory-apart").message.startswith(
        'Laboratory "5" reads high'
    )


def test_the_critical_k_allows_for_unequal_replicates():
    frame = results(Lab=5, replicates=4).drop(index=[0, 1, 4, 5, 6])
    first, lone, *_ = classical(frame).to_dict()["interlaboratory"]["laboratories"]
    # k² is 10 times a laboratory's share of the sum of squares, here of 1 df among 10.
    assert stats.beta.sf(first["k_critical"] ** 2 / 10, 0.5, 4.5) == pytest.approx(0.005)
    assert (lone["k"], lone["k_critical"]) == (None, None)


# History


def test_an_earlier_study_counts_as_its_readings_would():
    """With no doubt, REML with the history is REML for two studies that differ only in mean."""
    earlier, today = results(seed=1, sds=(3, 2, 1)), results(seed=2, sds=(3, 2, 1))
    result = bg.precision(today, history=bg.Previous(classical(earlier), doubt=0))
    rows = [classical(each).to_dict()["anova"]["rows"] for each in (earlier, today)]
    day, _, error = ((one["ms"] + other["ms"]) / 2 for one, other in zip(*rows, strict=True))
    run = (rows[0][1]["ms"] + rows[1][1]["ms"]) / 2
    assert estimate(result, "var_error", "joint-reml") == pytest.approx(error, rel=1e-4)
    assert estimate(result, "var_day", "joint-reml") == pytest.approx((day - run) / 4, rel=1e-4)
    assert result.to_dict()["history"]["narrowing"]["sd_total"] > 0.1


def test_history_on_the_sites_is_left_out_and_a_lone_run_passes_for_its_day():
    def pieces(earlier, today):
        result = classical(today, history=bg.Previous(classical(earlier)))
        return [piece.get("c_further") for piece in result.to_dict()["history"]["pieces"]]

    sites = {"Site": 3, "Day": 4}
    assert pieces(results(**sites, seed=1), results(**sites)) == [None, {"var_day": 2}]
    assert pieces(results(Day=9, seed=1), results()) == [None, {"var_day": 2, "var_run": 2}]
    assert pieces(results(seed=1), results(Day=9)) == [None]


def test_each_sample_takes_its_own_history_from_a_file_or_a_saved_batch(run):
    levels(10).to_csv("last.csv", index=False)
    levels().to_csv("now.csv", index=False)
    run("precision", "last.csv", "--engine", "none", "--save", "last.nc")
    errors = [row["anova"]["rows"][-1]["ms"] for row in bg.load("last.nc").to_dicts()]
    for earlier in ("last.csv", "last.nc"):
        printed = run("precision", "now.csv", "--previous", earlier, "--engine", "none", "--json")
        records = list(map(json.loads, printed.stdout.splitlines()))
        assert [each["history"]["pieces"][0]["mean_square"] for each in records] == errors
    assert "count them twice" in run("precision", "now.csv", "--previous", "now.csv").stderr


def test_a_datasheet_is_pooled_with_the_replicates():
    frame, datasheet = results(sds=(9, 3, 1)), bg.Datasheet((0.8, 1.1), doubt=0)
    result, (piece,) = bg.precision(frame, history=datasheet), datasheet.evidence()
    own = frame.groupby(["Day", "Run"])["Result"].var().sum()
    pooled = (own + piece.df * piece.mean_square) / (16 + piece.df)
    assert estimate(result, "var_error", "joint-reml") == pytest.approx(pooled, rel=1e-4)
    assert result.to_dict()["history"]["narrowing"]["sd_error"] > 0


# Outputs


def test_pymc_agrees_with_the_exact_engine():
    result = bg.precision(results(), engine="pymc", claims={"within_lab": 2})
    assert result.diagnostics["divergences"] == 0
    assert result.diagnostics["agrees_with_exact"]
    assert result.verdict == bg.precision(results(), claims={"within_lab": 2}).verdict


@pytest.mark.slow
def test_the_report_has_a_page_to_sign_in_a_laboratorys_words(run, tmp_path):
    frame = results(Lab=6, Day=2, replicates=3)
    frame.loc[3, "Result"] += 15
    frame.assign(Lab=frame["Lab"].replace(2, "<b>x")).to_csv("labs.csv", index=False)
    levels().to_csv("levels.csv", index=False)
    for name in ("labs", "levels"):
        options = ["--claim", "error=2%", "--datasheet", "5,6", "--report", "r.html", "--all"]
        printed = run("precision", f"{name}.csv", *options)
        page = (tmp_path / "r.html").read_text(encoding="utf-8")
        text = re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.S)
        assert "Signature" in text
        assert "<b>x" not in page
        assert not re.findall(
            r"(?i)\bparts?\b|\bunits?\b|operator|R&(?:amp;)?R", text + printed.output
        )
    assert "Precision profile" in text


def test_the_reports_code_gives_the_result_again(run, tmp_path):
    results(seed=1).to_csv("last.csv", index=False)
    results().to_csv("now.csv", index=False)
    options = ["--claim", "within_lab=2%", "--previous", "last.csv", "--prior", "half-t", "--json"]
    record = json.loads(run("precision", "now.csv", *options, "--report", "r.html").stdout)
    namespace = {}
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    exec(html.unescape(re.search("<pre>(.*)</pre>", page, re.S)[1]), namespace)
    again = namespace["result"].to_dict()
    assert (again["intervals"], again["claims"]) == (record["intervals"], record["claims"])


def test_the_profile_has_each_samples_cv_at_its_mean():
    batch = classical(levels())
    summary, line = batch.summary(), batch.plot().axes[0].lines[0]
    np.testing.assert_allclose(line.get_xydata(), summary[["mean", "cv_error_estimate"]])
    with pytest.raises(bg.InputError, match="needs laboratories"):
        batch["Sample=Low"].plot("mandel")


def test_results_are_saved_whole(tmp_path):
    broken = pd.concat([levels(), results().assign(Sample="Flat", Result=7.0)])
    history = bg.Previous(classical(results(Lab=4, Day=3, seed=1)))
    one = bg.precision(results(Lab=4, Day=3).drop(index=2), claims={"total": 2}, history=history)
    for result, lines in (
        (one, "to_dict"),
        (classical(broken, claims={"error": "1%"}), "to_dicts"),
    ):
        result.save(tmp_path / "r.nc")
        loaded = bg.load(tmp_path / "r.nc")
        assert getattr(loaded, lines)() == getattr(result, lines)()
        assert repr(loaded) == repr(result)
        assert loaded._repr_html_() == result._repr_html_()
        assert loaded.datatree.identical(result.datatree)
    assert list(loaded.errors) == ["Sample=Flat"]
    again = classical(loaded["Sample=Mid"].study)
    assert again.summary().equals(result["Sample=Mid"].summary())
