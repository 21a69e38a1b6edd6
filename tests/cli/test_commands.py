import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from known import DYESTUFF2, ONE_WAY, RAGGED, RAIL, readings, write_long

EXACT = ("--engine", "exact")


@pytest.fixture
def rail(tmp_path):
    return write_long(tmp_path / "rail.csv", RAIL).name


def lines(outcome):
    assert outcome.exit_code == 0, outcome.stderr
    return [json.loads(line, parse_constant=pytest.fail) for line in outcome.stdout.splitlines()]


@ONE_WAY
def test_the_main_job(run, rail, widest_table):
    outcome = run("compare", rail, "--save", "r.nc")
    assert outcome.exit_code == 0
    for part in (
        "6 parts with 3 readings each",
        "1862.1",
        "0 divergences",
        "agrees with the exact",
        "Marginal or better.",
    ):
        assert part in " ".join(outcome.stdout.split())
    assert widest_table(outcome.stdout) <= 80
    assert outcome.stderr.startswith("Warning [few-units]")
    assert run("show", "r.nc").stdout == outcome.stdout
    assert lines(run("show", "r.nc", "--json")) == lines(run("compare", rail, "--json"))


@pytest.mark.slow
def test_options_reach_the_analysis(run, rail, tmp_path):
    write_long(tmp_path / "old.csv", RAGGED)
    words = (
        "--lsl 0 --usl 200 --kappa 5.15 --max-sd-error 4 --min-rho 9 --baseline-n 30 "
        "--baseline-sd 25 --previous old.csv "
        "--shares all --datasheet 2,6 --weight 0.5 --doubt 0.1 --prior half-cauchy "
        "--prior-sd-error between(2,8) "
        "--ci-prob 0.9 --ci-kind hdi --seed 7 --rule ptr --thresholds ptr=0.2,0.4 --sensitivity "
        "--json"
    )
    (found,) = lines(run("compare", rail, *EXACT, *words.split()))
    assert found["estimates"]["ptr"]["reml"] == pytest.approx(5.15 * (97 / 6) ** 0.5 / 200)
    assert [found["tests"][name]["threshold"] for name in ("sd_error", "rho")] == [4, 9]
    assert [(p["c"] > 0, p["weight"], p["doubt"]) for p in found["history"]["pieces"]] == [
        (c, 0.5, 0.1) for c in (True, False, True, False)
    ]
    assert [found["prior"][sd]["family"] for sd in ("sd_unit", "sd_error")] == [
        "half-cauchy",
        "log-normal",
    ]
    assert (found["settings"]["random_seed"], found["decision"]["rules"]["ptr"]["cuts"]) == (
        7,
        [0.2, 0.4],
    )
    assert len(found["sensitivity"]) == 6


def test_all_shows_every_method_and_test(run, rail):
    assert "satterthwaite" not in run("compare", rail, *EXACT).stdout
    assert all(
        word in run("compare", rail, *EXACT, "--all").stdout
        for word in ("satterthwaite", "log-wald", "ρ ≤ 10.11")
    )


def test_standard_input_and_warnings_apart_from_json(run, tmp_path):
    outcome = run(
        "compare",
        "-",
        *EXACT,
        "--json",
        stdin=write_long(tmp_path / "d.csv", DYESTUFF2).read_text(),
    )
    assert lines(outcome)[0]["warnings"][0]["code"] == "boundary"
    assert "Warning [boundary]" in outcome.stderr


def test_many_characteristics(run, tmp_path):
    columns = {
        "Part": list("ABCDEFGHIJ") * 3,
        "Bore": readings(rho=400).T.ravel(),
        "Depth": readings(rho=1).T.ravel(),
        "Flat": 2.0,
    }
    pd.DataFrame(columns).to_csv("cmm.csv", index=False)
    (tmp_path / "limits.csv").write_text("characteristic,lsl,usl\nBore,0,100\n")
    found = lines(
        run(
            "compare",
            "cmm.csv",
            "--limits",
            "limits.csv",
            "--json",
            "--csv",
            "s.csv",
            "--save",
            "b.nc",
        )
    )
    assert [(line["name"], "error" in line) for line in found] == [
        ("Depth", False),
        ("Bore", False),
        ("Flat", True),
    ]
    assert ["ptr" in line["estimates"] for line in found[:2]] == [False, True]
    assert pd.read_csv("s.csv")["study"].tolist() == ["Depth", "Bore", "Flat"]
    assert "Not analysed: Flat" in run("show", "b.nc").stdout
    (one,) = lines(
        run(
            "compare",
            "cmm.csv",
            "--value",
            "Bore",
            "--limits",
            "limits.csv",
            *EXACT,
            "--json",
            "--csv",
            "s.csv",
        )
    )
    assert one["estimates"]["ptr"]["reml"] == found[1]["estimates"]["ptr"]["reml"]
    assert len(pd.read_csv("s.csv")) == 1


def test_the_demo_needs_no_file(run, tmp_path):
    assert "simulated_bore" in run("demo", *EXACT, "--report", "r.html").stdout
    assert "Gauge R&amp;R report" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("compare absent.csv", "absent.csv"),
        ("compare rail.csv --value Bore", "Reading"),
        ("compare rail.csv --lsl 9 --usl 1", "wrong way round"),
        ("compare rail.csv --baseline-n 30", "both n and sd"),
        ("compare rail.csv --weight 0.5", "apply to history"),
        ("compare rail.csv --where Part", "NAME=VALUE"),
        ("compare rail.csv --datasheet low,high", "takes numbers"),
        ("compare rail.csv --previous rail.csv", "twice"),
        ("compare rail.csv --save rail.csv", "is an input"),
        ("compare rail.csv --report ./rail.csv", "is an input"),
        ("compare rail.csv --report a --save a", "same path"),
        ("compare rail.csv --save absent/r.nc", "does not exist"),
        ("show rail.csv", "not a saved"),
        ("evaluate --plan 1x3 --var-unit 1", "at least 2 units"),
        ("simulate --plan 5x3 --var-unit -1", "var_unit must be"),
        ("plan --budget 3 --pct-rr 20", "too small"),
    ],
)
def test_bad_input_exits_2_with_one_line(run, rail, tmp_path, words, cause):
    before = (tmp_path / rail).read_bytes()
    outcome = run(*words.split())
    assert (outcome.exit_code, outcome.stdout, outcome.stderr.count("\n")) == (2, "", 1)
    assert cause in outcome.stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize("command", [["evaluate"], ["simulate", "--replications", "4000"]])
def test_a_line_for_each_scenario(run, command, widest_table):
    words = [
        *command,
        *[
            "--plan",
            "6x16",
            "10x3",
            "--var-unit",
            "0.5",
            "--var-error",
            "1",
            "--var-error",
            "0.1",
            "--ci-prob",
            "0.9",
            "--method",
            "mls",
            "--method",
            "wald",
            "--estimator",
            "ml",
        ],
    ]
    found = lines(run(*words, "--json", "--save", "r.nc"))
    assert [(x["units"], x["replicates"], x["var_error"]) for x in found] == [
        (6, 16, 1),
        (6, 16, 0.1),
        (10, 3, 1),
        (10, 3, 0.1),
    ]
    assert found[0]["coverage"]["var_unit"] == pytest.approx({"mls": 0.9, "wald": 0.687}, abs=0.03)
    text = run("show", "r.nc").stdout
    assert "σ²_u wald" in text
    assert widest_table(text) <= 80


@pytest.mark.slow
def test_plan_and_what_to_do_after(run, rail):
    found = lines(run("plan", "--budget", 30, "--pct-rr", 20, "--json"))
    assert (found[0]["units"], found[0]["replicates"]) == (15, 2)
    assert "15x2" in run("plan", "--budget", 30, "--pct-rr", 20).stdout
    run("compare", rail, *EXACT, "--save", "r.nc")
    assert "production parts" in run("plan", "--after", "r.nc").stdout


@pytest.mark.slow
def test_a_legacy_code_page_does_not_crash_the_output():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    for words, sign in ((["demo", *EXACT], "σ²_u"), (["compare", "--help"], "σ_ε")):
        done = subprocess.run(
            [sys.executable, "-m", "bayesgauge", *words],
            env=environment,
            capture_output=True,
            check=True,
        )
        assert sign in done.stdout.decode()


def test_an_output_replaces_only_its_own_kind(run, rail, tmp_path):
    other = write_long(tmp_path / "other.csv", RAGGED)
    for _ in range(2):
        assert (
            run("compare", rail, "--engine", "none", "--save", "r.nc", "--csv", "s.csv").exit_code
            == 0
        )
    before = other.read_bytes(), (tmp_path / "r.nc").read_bytes()
    for flag, path in (("--save", other), ("--csv", other), ("--report", "r.nc")):
        assert "may hold data" in run("compare", rail, flag, path).stderr
    assert (other.read_bytes(), (tmp_path / "r.nc").read_bytes()) == before
    assert "bayesgauge show" in run("compare", "r.nc").stderr


@pytest.mark.slow
def test_last_year_on_another_sheet(run, tmp_path):
    with pd.ExcelWriter("both.xlsx") as book:
        for year, seed in (("old", 1), ("new", 2)):
            frame = pd.DataFrame(
                {"Part": list("ABCDEFGHIJ") * 3, "Bore": readings(seed=seed).T.ravel()}
            )
            frame.to_excel(book, sheet_name=year, index=False)
    words = ["compare", "both.xlsx", *EXACT, "--sheet", "new", "--previous", "both.xlsx", "--json"]
    assert "--previous-read" in run(*words).stderr
    (found,) = lines(run(*words, "--previous-read", "sheet=old"))
    assert found["history"]["pieces"][0]["mean_square"] == pytest.approx(
        readings(seed=1).var(axis=1, ddof=1).mean()
    )


def test_limits_in_other_units_or_given_twice(run, tmp_path):
    write_long(tmp_path / "s.csv", RAIL, "Part,Bore (mm)")
    (tmp_path / "l.csv").write_text("characteristic,tolerance (um)\nBore,300\n")
    assert "is in um, and the study in mm" in run("compare", "s.csv", "--limits", "l.csv").stderr
    assert "not both" in run("compare", "s.csv", "--limits", "l.csv", "--usl", 3).stderr
