"""Nothing depends on the state of the caller's process, and nothing changes it."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import nbformat
import numpy as np
import pytest
from known import RAGGED, RAIL, gauge
from scipy import special

import bayesgauge as bg

pytestmark = pytest.mark.slow


def full_comparison():
    history = [bg.Baseline(n=5000, sd=20), bg.Datasheet((3, 5))]
    options = {"engine": "exact", "usl": 400, "sensitivity": True}
    return bg.compare(bg.Study.from_array(RAGGED), history=history, **options)


@pytest.mark.parametrize(
    "job",
    [
        full_comparison,
        lambda: bg.compare_many([bg.Study.from_array(RAIL)], usl=1e4)["study"],
        lambda: bg.evaluate("10x3", 100),
        lambda: bg.simulate("8x3+2x1", 9, replications=20, history=[bg.SimulatedBaseline(900)]),
        lambda: bg.plan(8, 3),
        lambda: bg.plan_more(gauge(9)),
        lambda: bg.theory.power_unbalanced([2, 3, 900], 50),
        lambda: bg.theory.prob_var_unit_below(0.01, 600, 16, 50, 1),
    ],
)
def test_floating_point_errors_set_to_raise(job):
    with np.errstate(all="raise"), special.errstate(all="raise"):
        strict = repr(job())
        assert set(np.geterr().values()) == {"raise"}
    assert strict == repr(job())


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "cp437"])
def test_printing_to_a_stream_without_greek(encoding, monkeypatch):
    result = bg.compare(bg.Study.from_array(RAIL, name="零件"), engine="exact", prior="half-t")
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    print(result, result.prior, result.study, bg.compare_many([result.study]), sep="\n", flush=True)
    lines = stream.buffer.getvalue().decode(encoding).splitlines()
    header = next(i for i, line in enumerate(lines) if "95% confidence" in line)
    assert len({len(line) for line in lines[header : header + 9]}) == 1  # the columns line up
    assert lines[0] == r"\u96f6\u4ef6"
    assert any(line.startswith("rho ") for line in lines)


def test_a_notebook_shows_plain_text_and_each_plot_once(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    cells = [
        f"import bayesgauge as bg; r = bg.compare(bg.Study.from_array({RAIL}), engine='exact')",
        "print(r)",
        "r.plot()",
        "figure = r.plot('posterior')",
        "bg.plot(bg.plan(8, 20))",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in cells])
    nbformat.write(notebook, tmp_path / "tour.ipynb")
    # In a process of its own, since Jupyter's client leaves an event loop behind.
    command = [sys.executable, "-c", "from nbclient.cli import main; main()", "--inplace"]
    subprocess.run([*command, tmp_path / "tour.ipynb"], check=True, capture_output=True)
    _, printed, *plotted = nbformat.read(tmp_path / "tour.ipynb", 4).cells
    assert "%R&R" in printed.outputs[0].text
    assert "\x1b" not in printed.outputs[0].text
    for cell in plotted:
        assert sum("image/png" in output.get("data", {}) for output in cell.outputs) == 1


def test_reports_from_threads_are_the_same_and_leave_matplotlib_alone(tmp_path):
    result = bg.compare(bg.Study.from_array(RAIL), engine="exact", draws=50)
    paths = [tmp_path / f"{i}.html" for i in range(5)]
    result.report(paths[0])
    with matplotlib.rc_context({"font.size": 31, "svg.fonttype": "path"}):
        before = dict(matplotlib.rcParams)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(result.report, paths[1:]))
        assert dict(matplotlib.rcParams) == before
    assert len({path.read_bytes() for path in paths}) == 1
