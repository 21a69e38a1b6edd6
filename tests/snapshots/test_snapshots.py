"""Whole outputs, word for word and number for number.

These say that nothing has changed; the other tests say that it is right. After a deliberate change,
run them with BAYESGAUGE_UPDATE_SNAPSHOTS=1, and read the difference before committing it.
"""

import json
import os
import shutil
from pathlib import Path

import pytest
from known import SAVED, differences, with_operators
from snapshots.cases import COMMANDS, RESULTS, WARNED, exact

import bayesgauge as bg

EXPECTED = Path(__file__).parent / "expected"
UPDATING = bool(os.environ.get("BAYESGAUGE_UPDATE_SNAPSHOTS"))


@pytest.fixture(autouse=True)
def data(run, tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "examples/data", tmp_path / "data")


def assert_text(name, text):
    path = EXPECTED / f"{name}.txt"
    if UPDATING:
        path.write_text(text, encoding="utf-8")
    assert text == path.read_text(encoding="utf-8")


def assert_json(name, lines):
    for line in lines:
        if "versions" in line:
            line["versions"] = list(line["versions"])
            line["source"]["path"] = Path(line["source"]["path"]).name
    path = EXPECTED / f"{name}.jsonl"
    if UPDATING and not (path.exists() and not differences(lines, read_lines(path))):
        path.write_text("".join(f"{json.dumps(line)}\n" for line in lines), encoding="utf-8")
    assert differences(lines, read_lines(path)) == []


def read_lines(path):
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]


def assert_command(name, run, *words):
    shown = run(*words)
    assert_text(name, shown.stdout + shown.stderr)
    assert_json(name, [json.loads(line) for line in run(*words, "--json").stdout.splitlines()])


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_command(name, run):
    assert_command(name, run, *COMMANDS[name].split())


def test_further_data(run):
    exact(bg.Study.from_anova(8, 2, 60, 1)).save("undecided.nc")
    assert_command("plan_after", run, "plan", "--after", "undecided.nc")


@pytest.mark.slow
def test_further_data_with_operators(run):
    exact(with_operators()).save("undecided.nc")
    assert_command("plan_after_operators", run, "plan", "--after", "undecided.nc")


def test_csv(run):
    run(*COMMANDS["batch"].split(), "--csv", "out.csv")
    rows = [line.split(",") for line in Path("out.csv").read_text(encoding="utf-8").splitlines()]
    cells = [[float(x) if x[:1].isdigit() else x for x in row] for row in rows]
    assert_json("batch_csv", cells)


@pytest.mark.slow
@pytest.mark.parametrize("name", RESULTS)
def test_result(name):
    result = RESULTS[name]()
    assert_text(name, f"{result!r}\n")
    assert_json(name, [result.to_dict()])


def test_warnings():
    lines = [
        f"{name} [{notice.code}] {notice.message}\n"
        for name, make in WARNED.items()
        for notice in make().warnings
    ]
    assert_text("warnings", "".join(lines))


@pytest.mark.slow
@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_saved_file(path, run):
    shown = run("show", path, "--all")
    assert_text(path.stem, shown.stdout + shown.stderr)
