"""Expanded gauge studies and precision studies, held to published figures and to lme4."""

import json
from decimal import Decimal

import pandas as pd
import pytest

import bayesgauge as bg

VCA = {"terms": "(device + lot)/day/run"}
OPTIONS = {
    "expanded_vca_balanced.csv": VCA,
    "expanded_vca_unbalanced.csv": {"terms": "(lot + device)/day/run"},
    "ep05_unbalanced_day_run.csv": {},
    "ep05_unbalanced_site_day.csv": {},
}


def expected_for(reference_data, folder, name):
    return json.loads((reference_data / folder / "expected.json").read_text())[name]


def as_printed(text):
    """Equal to a published figure, to half of its last digit."""
    return pytest.approx(float(text), abs=0.5001 * 10.0 ** Decimal(text).as_tuple().exponent)


def figure(record, key):
    """Our number for such as "var.device:lot:day", "ms.lot", "df.total" or "var_lo.error"."""
    if key == "mean":
        return record["study"]["mean"]
    what, term = key.split(".")
    term = term.rpartition(":")[2]
    if key == "df.total":
        return record["df"]["total"]
    if what in ("df", "ss", "ms"):
        return next(row[what] for row in record["anova"]["rows"] if row["source"] == term)
    if what in ("var_lo", "var_hi"):
        return record["intervals"][f"var_{term}"]["satterthwaite"][what == "var_hi"]
    return record["estimates"][f"var_{term}"]["anova" if what == "var" else what]


@pytest.mark.parametrize("name", OPTIONS)
def test_variance_components_are_those_of_vca_sas_and_lme4(reference_data, name):
    expected, path = (
        expected_for(reference_data, "factors", name),
        reference_data / "factors" / name,
    )
    record = bg.precision(path, engine="none", **OPTIONS[name]).to_dict()
    without_row = pd.read_csv(path).drop(index=99, errors="ignore")
    shorter = bg.precision(without_row, engine="none", **OPTIONS[name]).to_dict()

    def ours(key):
        _, left_out, of_shorter = key.partition("without_row100.")
        return figure(shorter, of_shorter) if left_out else figure(record, key)

    for source in expected["published"]:
        for key, text in source["figures"].items():
            # SAS stops short of the maximum of the restricted likelihood.
            theirs = pytest.approx(float(text), rel=1e-3) if "reml" in key else as_printed(text)
            assert ours(key) == theirs, key
    for key, value in expected["recomputed"].items():
        assert ours(key) == pytest.approx(value, rel=1e-4 if "reml" in key else 1e-8), key
    for term, value in expected["lme4_reml"].items():
        assert ours(f"reml.{term}") == pytest.approx(value, rel=1e-4), term


def test_ep05_glucose(reference_data):
    name = "nested_ep05_glucose.csv"
    (source,) = expected_for(reference_data, "other-kinds", name)["published"]
    record = bg.precision(reference_data / "other-kinds" / name, factors=["Day/Run"]).to_dict()
    for key, text in source["figures"].items():
        parameter, _, end = key.rpartition("_")
        if end in ("lo", "hi"):
            ours = record["intervals"][parameter]["satterthwaite"][end == "hi"]
        elif key.startswith("sd_"):
            ours = record["estimates"][key]["anova"]
        else:
            ours = figure(record, key.replace("_", "."))
        assert ours == as_printed(text), key


def test_ep05_ca19_9(reference_data):
    name = "nested_ep05_ca19_9.csv"
    (source,) = expected_for(reference_data, "other-kinds", name)["published"]
    batch = bg.precision(reference_data / "other-kinds" / name, engine="none")
    for key, text in source["figures"].items():
        sample, of_sample = key.split(".")
        record = batch[f"sample={sample}"].to_dict()
        if of_sample == "df_within_site":
            ours = record["df"]["within_lab"]
        else:
            ours = figure(
                record, of_sample.replace("_", ".", 1).replace("within_site", "within_lab")
            )
        assert ours == as_printed(text), key


def test_ep15_ferritin(reference_data):
    name = "ep15_ferritin.csv"
    expected, path = (
        expected_for(reference_data, "factors", name),
        reference_data / "factors" / name,
    )
    published = expected["published"][0]["figures"]
    record = bg.precision(path, claims={"error": "0.43%", "within_lab": "0.70%"}).to_dict()
    assert record["decision"]["class"] == "not verified"
    for key in ("mean", "ms.run", "ms.error", "var.run"):
        assert figure(record, key) == as_printed(published[key])
    for ours, theirs in (("error", "r"), ("within_lab", "wl")):
        claim = record["claims"][ours]
        assert record["estimates"][f"sd_{ours}"]["anova"] == as_printed(published[f"s_{theirs}"])
        assert record["estimates"][f"cv_{ours}"]["anova"] == as_printed(published[f"cv_{theirs}"])
        assert claim["df"] == int(published[f"vignette.df_{theirs}"])
        assert claim["limit"] == as_printed(published[f"vignette.uvl_{theirs}"])
        assert claim["limit"] / claim["claim"] == as_printed(published[f"vignette.f_{theirs}"])

    one = pd.read_csv(path)
    three = pd.concat([one.assign(level=i, value=one["value"] * i) for i in (1, 2, 3)])
    batch = bg.precision(three, claims={"error": "2%", "within_lab": "3.4%"}, engine="none")
    for ours, theirs in (("error", "r"), ("within_lab", "wl")):
        claim = batch["level=1"].to_dict()["claims"][ours]
        assert claim["df"] == expected["recomputed"][f"level2.df_{theirs}"]
        assert claim["limit"] == pytest.approx(expected["recomputed"][f"level2.uvl_{theirs}"])
        assert claim["verified"]


def test_e691_glucose(reference_data):
    name = "e691_glucose.csv"
    expected = expected_for(reference_data, "factors", name)
    published, recomputed = expected["published"][0]["figures"], expected["recomputed"]
    batch, named = bg.precision(reference_data / "factors" / name, engine="none"), []
    for material in "ABCDE":
        record = batch[f"material={material}"].to_dict()
        study = record["interlaboratory"]
        ours = {"mean": record["study"]["mean"], "r": study["r"], "R": study["R"]}
        for key, parameter in (("s_r", "sd_error"), ("s_L", "sd_site"), ("s_R", "sd_total")):
            ours[key] = record["estimates"][parameter]["anova"]
        for each in study["laboratories"]:
            ours |= {f"h{each['label']}": each["h"], f"k{each['label']}": each["k"]}
            assert each["k_critical"] == as_printed(published["k_crit_0.005"])
        assert study["h_critical"] == as_printed(published["h_crit_0.005"])
        assert len(ours) == 22
        for key, value in ours.items():
            assert value == pytest.approx(recomputed[f"{material}.{key}"], rel=1e-8), key
            if f"{material}.{key}" in published:
                assert value == as_printed(published[f"{material}.{key}"])
        of_laboratories = [x for x in record["warnings"] if x["code"].startswith("laboratory")]
        named += [(material, x["message"].split('"')[1]) for x in of_laboratories]
    assert named == [("C", "4"), ("E", "2")]


def ours_called(term):
    ours = term.replace("wafer", "unit").replace("part", "unit")
    return "interaction" if ours == "unit:operator" else ours


def test_the_nist_resistivity_study(reference_data):
    name = "expanded_nist_resistivity.csv"
    expected = expected_for(reference_data, "factors", name)
    study = bg.read_study(reference_data / "factors" / name, factors=["probe", "run"])
    record = bg.compare(study, engine="none").to_dict()
    rows = {row["source"]: row for row in record["anova"]["rows"]}
    assert len(rows) == len(expected["lme4_reml"])
    for term, by_lme4 in expected["lme4_reml"].items():
        estimates = record["estimates"][f"var_{ours_called(term)}"]
        assert estimates["reml"] == pytest.approx(by_lme4, rel=1e-3, abs=1e-9), term
        assert estimates["anova"] == pytest.approx(expected["recomputed"][f"var.{term}"], rel=1e-7)
        for column in ("df", "ss", "ms"):
            theirs = expected["recomputed"][f"{column}.{term}"]
            assert rows[ours_called(term)][column] == pytest.approx(theirs, rel=1e-8)


def test_the_vda_5_study_of_parts_operators_and_devices(reference_data):
    name = "vda5_doptimal_process.csv"
    expected, path = (
        expected_for(reference_data, "factors", name),
        reference_data / "factors" / name,
    )

    def by_reml(terms):
        record = bg.compare(bg.read_study(path, terms=terms), engine="none").to_dict()
        return {name: by_method["reml"] for name, by_method in record["estimates"].items()}

    pairs = by_reml("(part + operator + device)^2")
    for term, by_lme4 in expected["lme4_reml"].items():
        assert pairs[f"var_{ours_called(term)}"] == pytest.approx(by_lme4, rel=2e-3, abs=2e-13), (
            term
        )
    ours, published = by_reml("part*operator + device"), expected["published"][0]["figures"]
    for key, term in (
        ("evo", "error"),
        ("av", "operator"),
        ("device", "device"),
        ("ia", "interaction"),
    ):
        assert ours[f"sd_{term}"] == as_printed(published[f"u_{key}"])


@pytest.mark.parametrize(
    ("name", "options", "figures"),
    [
        (
            "ep05_plain_headers.csv",
            {"factors": "Var1/Var2"},
            {"ms.var1": "15.225", "ms.var2": "11.125", "ms.error": "5.475"},
        ),
        (
            "homogeneity.csv",
            {"factors": "bottle", "where": {"analyte": "Zn"}},
            {"sd_bottle": "0.001978", "sd_error": "0.01184"},
        ),
        ("labs_as_parts_judged.csv", {}, {"sd_error": "0.5249", "sd_total": "1.115"}),
    ],
)
def test_files_that_are_no_gauge_study(reference_data, name, options, figures):
    record = bg.precision(reference_data / "misread-2" / name, engine="none", **options).to_dict()
    for key, text in figures.items():
        ours = figure(record, key) if "." in key else record["estimates"][key]["anova"]
        assert ours == as_printed(text), key
