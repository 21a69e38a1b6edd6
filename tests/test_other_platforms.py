"""What differs on Windows and macOS, as far as it can be tried here."""

import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesgauge as bg
from bayesgauge.bayes import compat
from bayesgauge.core.shell import command_line
from bayesgauge.io.formats import frames


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\data\bore.csv", r"C:\data\bore.csv"),
        (r"C:\My data\bore.csv", r'"C:\My data\bore.csv"'),
        ("R&R.xlsx", '"R&R.xlsx"'),
        ("(Lot + Device)/Day", '"(Lot + Device)/Day"'),
        ("2-10,12", '"2-10,12"'),
        ("Ann's", '"Ann\'s"'),
        ('Bore 2"', '"Bore 2"""'),
        ("C:\\My data\\", '"C:\\My data\\\\"'),
        ("", '""'),
    ],
)
def test_a_command_is_quoted_for_the_platforms_shell(word, quoted, monkeypatch):
    """The rules are those of Microsoft's "Parsing C command-line arguments"."""
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(["rr", word]) == f"rr {quoted}"
    monkeypatch.setattr(sys, "platform", "darwin")
    assert shlex.split(command_line(["rr", word])) == ["rr", word]


def test_an_offer_is_quoted_for_windows(run, monkeypatch):
    Path("my file.csv").write_text("Bore\n" + "".join(f"25.0{i % 7}\n" for i in range(20)))
    monkeypatch.setattr("bayesgauge.core.shell.sys", type("Windows", (), {"platform": "win32"}))
    assert '   bayesgauge type1 "my file.csv"' in run("rr", "my file.csv").stderr.splitlines()


def test_pytensor_reads_the_fallback_folder_whole(monkeypatch):
    compat.pymc()
    monkeypatch.delenv("PYTENSOR_FLAGS", raising=False)  # A folder named there would stand.
    from pytensor.configparser import parse_config_string

    folder = r"C:\Users\Ann O'Neil, QA\AppData\Local\Temp\bayesgauge-1"
    assert parse_config_string(compat.pytensor_flags_for(folder))["base_compiledir"] == folder


def test_only_floats_that_arrow_cannot_spell_are_spelled_one_by_one(monkeypatch):
    frame = pd.DataFrame({"Part": list("AABB"), "Bore": [1.5, 1.25, 2.5, 2.75]})
    for kind in (np.float16, np.float32, np.longdouble):
        assert bg.read_study(frame.astype({"Bore": kind})).mean == 2
    monkeypatch.setattr(np, "longdouble", np.float64)  # as it is on Windows
    monkeypatch.setattr(frames, "as_text", lambda cells: pytest.fail("spelled one by one"))
    assert frames._cells(frame["Bore"])[0].to_pylist() == ["1.5", "1.25", "2.5", "2.75"]
