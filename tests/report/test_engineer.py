"""What a quality engineer sees in the terminal."""

import itertools
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from known import DESIGNS, crossed_readings

import bayesgauge as bg
from bayesgauge.cli import main
from bayesgauge.core.findings import Finding

DATA = Path(__file__).parents[2] / "examples/data"


def write(path, values, names=("Ann", "Bo", "Cy"), value="Bore (mm)"):
    rows = [(f"P{i}", names[j], y) for (i, j, _), y in np.ndenumerate(values)]
    pd.DataFrame(rows, columns=["Part", "Operator", value]).to_csv(path, index=False)
    return path


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["exact", "none"])
@pytest.mark.parametrize("design", ["one-way", *DESIGNS])
def test_one_screen_whatever_is_given(design, engine, run, tmp_path):
    shape = {"one-way": (6, 1, 3), "no repeats": (8, 3, 1)}.get(design, (6, 3, 2))
    values = 1e-5 * crossed_readings(shape, missing=0.3 * ("gaps" in design))
    path = write(tmp_path / f"{'long name ' * 12}.csv", values, [x * 60 for x in "ABC"], "d" * 150)
    words = ["--design", "nested" if "nested" in design else "auto", "--engine", engine]
    words += ["--lsl", 3e-4, "--usl", 7e-4, "--baseline-n", 90, "--baseline-sd", 5e-5]
    words += ["--datasheet", "5e-6,2e-5", "--datasheet", "1e-6,3e-5", "--info", f"Who={'x ' * 99}"]
    shown = run("rr", path, *words, *(["--sensitivity"] if engine == "exact" else [])).stdout
    assert len(shown.splitlines()) <= 36
    assert max(map(len, shown.splitlines())) <= 80
    assert "Repeatability" in shown
    assert "which AIAG calls" in " ".join(shown.split())
    assert shown.split("\n\n")[-1].startswith("Next: ")
    assert not re.search(r"σ|ρ|\de-\d|\bunits?\b", shown)


def test_a_gauge_that_is_surely_under_30_is_not_called_undecided(run):
    shown = " ".join(run("rr", DATA / "bore.csv").stdout.split())
    assert "Marginal or better." in shown
    assert re.search(r"on this study \S+ \S+ <0.1%", shown)


def test_an_estimate_is_never_rounded_across_a_cut(run, tmp_path):
    spread = np.sqrt((1 + 2 * ((100 / 30.004) ** 2 - 1)) / 2)  # of two parts' means, with MS_e = 1
    values = (
        np.array([[[-1, 1]], [[-1, 1]]]) / np.sqrt(2)
        + np.array([10, 10 + spread * 2**0.5])[:, None, None]
    )
    assert (
        "30.004, which AIAG calls unacceptable"
        in run("rr", write(tmp_path / "s.csv", values)).stdout
    )


@pytest.mark.slow
def test_a_batch_prints_the_counts_and_the_worst_20(run, tmp_path):
    rng = np.random.default_rng(0)
    parts = np.repeat(rng.normal(size=10), 3)
    columns = {
        f"c{i:02}": 9 * i + parts + 1.15**i * 0.01 * np.tile([-1, 0, 1], 10) for i in range(25)
    }
    pd.DataFrame({"Part": np.repeat(range(10), 3), **columns}).to_csv("many.csv", index=False)
    shown = run("rr", "many.csv").stdout
    assert shown.startswith("25 studies: ")
    assert re.findall(r"^c(\d\d)", shown, re.M) == [f"{i:02}" for i in range(24, 4, -1)]
    assert "5 more are not shown. --all" in shown
    assert "c00" in run("rr", "many.csv", "--all").stdout.split("worst first")[1]


def test_compare_explains_itself_only_when_asked(run):
    words = ["compare", DATA / "bore.csv", "--engine", "exact", "--tolerance", 0.1]
    assert "PTR sets" not in run(*words).stdout
    assert "PTR sets" in run(*words, "--all").stdout


def test_info_is_kept_as_text_and_saved(run):
    fields = {"Gauge": "007", "Note": "a=b <i>"}
    words = itertools.chain(*(("--info", f"{name}={x}") for name, x in fields.items()))
    assert (
        json.loads(run("rr", DATA / "bore.csv", *words, "--json", "--save", "r.nc").stdout)["info"]
        == fields
    )
    assert bg.load("r.nc").to_dict()["info"] == fields
    assert json.loads(run("rr", DATA / "bore.csv", "--json").stdout)["info"] == {}
    for bad in ("Gauge", "=M-7"):
        assert "--info" in run("rr", DATA / "bore.csv", "--info", bad).stderr


def test_every_warning_is_explained(run):
    listed = run("explain").stdout
    for code in {kind.code for kind in Finding.__subclasses__()}:
        assert code in listed
        assert "What to do: " in run("explain", code).stdout
    assert "warm-up" in run("explain", "drift").stdout
    mistyped = run("explain", "few-unit")
    assert (mistyped.exit_code, "Try few-units" in mistyped.stderr) == (2, True)


@pytest.mark.parametrize("command", main.commands)
def test_help_lists_every_option_and_command(command, run):
    shown = run(command, "--help").stdout
    for parameter in main.commands[command].params:
        assert parameter.opts[0] in shown or parameter.opts[0].upper() in shown
    assert f"  {command} " in run("--help").stdout
