"""Type 1, bias and linearity studies, held to published figures."""

import json
from decimal import Decimal

import pytest
from standards_cases import assessed, codes

from bayesgauge.core.standards.requirement import Requirement
from bayesgauge.io.standards.reading import read_standards
from bayesgauge.io.standards.series import Wanted
from bayesgauge.io.table.sheets import FileOptions


@pytest.fixture
def case(reference_data):
    """The studies in a file, and its published figures."""

    def load(path, kind, **wanted):
        file = reference_data / path
        studies = list(read_standards(kind, file, FileOptions(), Wanted(**wanted)).values())
        figures = {}
        if (expected := file.with_name("expected.json")).exists():
            for source in json.loads(expected.read_text())[file.name]["published"]:
                figures |= source["figures"] | source.get("at_full_precision", {})
        return studies, figures

    return load


def assert_as_published(ours, figures):
    """To half a unit in the last digit that was printed, or to ten digits."""
    for name, value in ours.items():
        digit = 10.0 ** Decimal(str(figures[name])).as_tuple().exponent
        assert value == pytest.approx(float(figures[name]), abs=digit / 2, rel=1e-10), name


def type1_figures(result):
    table, test = result.table, result.tests["bias"]
    figures = {"mean": result.study.mean, "sd": table.estimate("sd_error", "classical")}
    figures |= {"t": test.statistic, "p": test.p_value}
    for name in {"bias", "cg", "cgk"}.intersection(table.parameters):
        row = table.side_by_side(name)
        figures |= {name: row.estimate, f"{name}_lo": row.confidence.low}
        figures[f"{name}_hi"] = row.confidence.high
    return figures


def among(ours, figures, prefix=""):
    return {prefix + name: x for name, x in ours.items() if prefix + name in figures}


def test_bosch(case):
    (study,), figures = case("other-kinds/type1_bosch.csv", "type1")
    result = assessed(study, 0.06, 6.002)
    least = {"tmin_cg": result.least_tolerance.by_cg, "tmin_cgk": result.least_tolerance.by_cgk}
    ours = among(type1_figures(result) | least, figures)
    assert set(ours) == set(figures)
    assert_as_published(ours, figures)
    assert result.repeatability.step == 0.001


def test_jasp_with_missing_readings_and_other_conventions(case):
    studies, figures = case("other-kinds/type1_jasp.csv", "type1", value=(1, 2, 3))
    results = dict(
        zip(("", "missing1.", "missing25."), (assessed(x, 15, -4) for x in studies), strict=True)
    )
    results["K15_L4."] = assessed(studies[0], 15, -4, requirement=Requirement(percent=15, kappa=4))
    ours = {}
    for prefix, result in results.items():
        own, percent = type1_figures(result), result.requirement.percent
        own |= {"pct_var_rep": percent / own["cg"], "pct_var_rep_bias": percent / own["cgk"]}
        ours |= among(own, figures, prefix)
    assert set(ours) == set(figures)
    assert_as_published(ours, figures)


def test_aiag_bias_study(case):
    (study,), figures = case("other-kinds/bias_aiag.csv", "type1")
    result = assessed(study, reference=6.0)
    ours = type1_figures(result)
    ours["se"] = ours["bias"] / ours["t"]
    assert_as_published({name: ours[name] for name in figures}, figures)
    assert result.decision.customary == "pass"


def test_aiag_linearity_study(case):
    (study,), figures = case("other-kinds/linearity_aiag.csv", "linearity")
    result = assessed(study)
    ours = {"s": result.line.residual_sd, "r2": result.line.r_squared}
    ours |= {"mean_bias": result.line.mean_bias}
    ours["p_mean_bias_regression"] = result.tests["mean_bias"].p_value
    ours["pct_linearity"] = result.table.estimate("pct_linearity", "classical")
    for name in ("slope", "intercept"):
        estimate, t = result.table.estimate(name, "classical"), result.tests[name].statistic
        ours |= {name: estimate, f"t_{name}": t, f"se_{name}": estimate / t}
    for row in result.standards:
        ours[f"bias_at_{row.reference:g}"] = row.bias.estimate
        ours[f"p_at_{row.reference:g}"] = row.p_value
    ours = among(ours, figures)
    assert set(figures) - set(ours) == {"p_mean_bias_range"}
    assert_as_published(ours, figures)
    assert result.decision.customary == "fail"
    assert "outlying-readings" in codes(result)


def test_iso_22514_lack_of_fit(case):
    (study,), figures = case("standards/iso22514_standards.csv", "linearity")
    result = assessed(study, 9)
    pure, bent = result.anova["error"], result.anova["lack_of_fit"]
    ours = {
        "intercept": result.table.estimate("intercept", "classical"),
        "slope": 1 + result.table.estimate("slope", "classical"),
        "ss_residual": pure.ss + bent.ss,
        "ss_lin": bent.ss,
        "u_lin": (bent.ss / bent.df) ** 0.5,
        "u_evr": result.table.estimate("sd_error", "classical"),
        "f": result.tests["lack_of_fit"].statistic,
    }
    assert_as_published(ours, figures)


def test_vda5_three_standards(case):
    (study,), figures = case("standards/vda5_doptimal_standards.csv", "linearity")
    result = assessed(study, 0.005)
    worst = result.table.estimate("worst_bias", "classical")
    assert_as_published(
        {"u_bi": worst / 3**0.5, "u_evr": max(row.sd for row in result.standards)}, figures
    )
    assert result.table.estimate("sd_error", "classical") == pytest.approx(7.175059685e-05)


def test_files_that_were_once_misread(case):
    """The right results are those of the folder's README."""
    (study,), _ = case("misread-2/linearity_bias_column.csv", "linearity")
    table = assessed(study).table
    line = {name: table.estimate(name, "classical") for name in ("slope", "intercept")}
    assert_as_published(line, {"slope": "0.009222", "intercept": "-0.04833"})
    (study,), _ = case("misread-2/repeat_number_called_part.csv", "linearity")
    assert assessed(study).line.mean_bias == pytest.approx(-0.20056, abs=5e-6)
    studies, _ = case("misread-2/type1_several_columns.csv", "type1")
    assert [x.recorded_sd for x in studies] == pytest.approx([1.444, 0.568, 0.926], abs=5e-4)
    studies, _ = case("misread-2/type1_rows_with_text.csv", "type1")
    assert [study.readings for study in studies] == [8] * 16
    assert (studies[0].mean, studies[0].recorded_sd) == pytest.approx((7.9625, 0.4307), abs=5e-5)
    (study,), _ = case("misread-2/type1.dfq", "type1")
    assert study.readings == 25
    ours = type1_figures(assessed(study))
    assert (ours["cg"], ours["cgk"]) == pytest.approx((1.373, 1.071), abs=5e-4)
