"""The answer: a heading, what to do, the customary word, and a table of chances."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import bayesgauge as bg
from bayesgauge.report.numbers import chance

EXAMPLES = Path(__file__).parents[2] / "examples/data"
MISREAD = Path(__file__).parents[1] / "fixtures/misread"


def page_one(path):
    return Path(path).read_text(encoding="utf-8").split("</section>")[0].split("</style>")[1]


@pytest.mark.slow
@pytest.mark.parametrize("command", [["rr"], ["compare", "--design", "auto", "--engine", "exact"]])
def test_the_chances_are_in_a_table_and_in_no_sentence(command, run):
    words = [command[0], EXAMPLES / "operators.csv", *command[1:]]
    shown, record = run(*words, "--report", "r.html").stdout, run(*words, "--json").stdout
    assert "probability" not in shown[shown.index("Not yet proven.") :]
    for label, whom in (("with any operator", "any"), ("with these three", "these")):
        rule = json.loads(record)["decision"]["operators"][whom]["rules"]["pct_rr"]
        expected = list(map(chance, rule["probabilities"].values()))
        assert re.search(f"{label} +(.*)", shown)[1].split() == expected
        assert label in page_one("r.html")


def test_without_a_posterior_the_table_says_what_the_interval_allows(run):
    shown = run("rr", EXAMPLES / "operators.csv", "--engine", "none").stdout
    # The confidence intervals are 7.2 to 53, and 8.0 to 22.
    assert re.search("with any operator +yes +yes +yes", shown)
    assert re.search("with these three +yes +yes +no", shown)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["rr", "compare"])
def test_no_verdict_says_why_once_gives_the_command_and_has_no_figures(command, run):
    result = run(command, MISREAD / "linearity.csv", "--engine", "exact", "--report", "r.html")
    everything = " ".join((result.stdout + result.stderr).split())
    for text in (everything, page_one("r.html")):
        assert text.count("known value") == 1
        assert "%Study var" not in text
        assert "%R&" not in text
    assert "   bayesgauge linearity " in result.stdout
    assert "%R&R" in run(command, MISREAD / "linearity.csv", "--engine", "exact", "--all").stdout


def test_average_and_range_warns_of_an_interaction_and_advises_on_it(run):
    words = ["rr", MISREAD / "strong_interaction.csv", "--estimator", "average-range"]
    result = run(*words)
    assert "[interaction-missed]" in result.stderr
    assert "Next: Agree where and how to measure" in result.stdout
    assert "interaction-missed" not in run(*words[:2]).stderr
    assert "interaction-missed" not in run("rr", EXAMPLES / "operators.csv", *words[2:]).stderr


def test_the_csv_tells_better_from_worse_than_marginal(tmp_path):
    # With 10 parts × 3, these give a %R&R of about 11 and 28.
    studies = {"a": bg.Study.from_anova(10, 3, 250, 1), "b": bg.Study.from_anova(10, 3, 36, 1)}
    bg.compare_many(studies).to_csv(tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", index_col="study")
    assert set(table["verdict"]) == {"undecided"}
    assert table["heading"].to_dict() == {"a": "marginal or better", "b": "marginal or worse"}


@pytest.mark.slow
def test_a_gauge_too_coarse_for_its_limits_is_not_sent_away_as_needing_no_work(tmp_path):
    # The gauge's SD is 1 and %R&R is 3.2. So %Tolerance is 100 × 6/12, or 100 × 6/100.
    study = bg.Study.from_anova(30, 3, 3000, 1)
    for tolerance, is_too_coarse in ((12, True), (100, False)):
        bg.compare(study, engine="exact", tolerance=tolerance).report(tmp_path / "r.html")
        page = page_one(tmp_path / "r.html")
        assert "Acceptable." in page
        assert ("tolerance it is unacceptable: %Tolerance is 50." in page) == is_too_coarse
        assert ("--rule ptr" in page) == is_too_coarse
        assert ("needs no work" in page) != is_too_coarse


def test_a_ranking_names_the_gauges_that_are_worse_against_the_tolerance():
    studies = {"a": bg.Study.from_anova(30, 3, 3000, 1), "b": bg.Study.from_anova(30, 3, 30, 0.01)}
    shown = " ".join(repr(bg.compare_many(studies, tolerance=12)).split())
    assert 'Unacceptable against the tolerance: "a". To rank' in shown
    assert "against the" not in repr(bg.compare_many(studies, tolerance=12, rule="ptr"))


def test_where_ptr_decides_the_next_step_is_about_ptr(run):
    bg.compare(
        bg.Study.from_anova(30, 3, 3000, 1), engine="exact", tolerance=12, rule="ptr"
    ).report("r.html")
    assert "An SD 40% smaller would bring PTR down to 0.3." in page_one("r.html")  # from 0.5
    # Without repeatability, the gauge's SD is 0.00420, so PTR is 6 × 0.00420/0.1.
    shown = run("rr", EXAMPLES / "operators.csv", "--tolerance", 0.1, "--rule", "ptr").stdout
    assert "without it PTR would be about 0.25." in " ".join(shown.split())


@pytest.mark.parametrize(
    ("options", "sentence"),
    [
        # The gauge's SD is 0.00648, so PTR is 6 × 0.00648/0.3.
        (["--rule", "ptr"], "The verdict goes by PTR, which at 0.130 is marginal (0.1 to 0.3)."),
        (["--thresholds", "pct_rr=15,20"], "By your thresholds it is acceptable (under 15)."),
    ],
)
def test_another_rule_classes_the_estimate_too(options, sentence, run):
    shown = run("rr", EXAMPLES / "operators.csv", "--tolerance", 0.3, *options).stdout
    assert f"which AIAG calls marginal (10 to 30). {sentence}" in " ".join(shown.split())
