"""The code in the README, the manual, the docstrings and the examples runs."""

import doctest
import importlib
import itertools
import json
import pkgutil
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from known import ONE_WAY
from matplotlib import pyplot

import bayesgauge as bg
from bayesgauge.bayes import compat
from bayesgauge.core.findings import Finding

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "models/README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)
    return [(language, code) for language, code in found if language in languages]


def name(path):
    return str(path.relative_to(ROOT))


@pytest.fixture(autouse=True)
def checkout(run, tmp_path):
    compat.arviz()
    shutil.copytree(ROOT / "examples/data", tmp_path / "examples/data")
    yield
    pyplot.close("all")


@ONE_WAY
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python", "sh")], ids=name)
def test_code_in_a_page_runs(page, run):
    namespace = {}
    for language, code in blocks(page, "python", "sh"):
        if language == "python":
            exec(compile(code, name(page), "exec"), namespace)
            continue
        for words in (shlex.split(line, comments=True) for line in code.splitlines()):
            if words[:2] == ["bayesgauge", "ui"]:  # It serves until it is stopped: see tests/web.
                assert run(*words[1:], "--help").exit_code == 0
            elif words[0] == "bayesgauge":
                outcome = run(*words[1:])
                assert outcome.exit_code == 0, outcome.stderr
            elif words[0] == "make":
                assert f"\n{words[1]}:" in (ROOT / "Makefile").read_text()


@pytest.mark.slow
def test_the_readme_shows_real_output(run):
    """Each block of output follows its command, which is the last in the block before."""
    found = blocks(ROOT / "README.md", "sh", "text")
    pairs = [(x, y) for (_, x), (language, y) in itertools.pairwise(found) if language == "text"]
    assert len(pairs) == 2
    for commands, shown in pairs:
        printed = run(*shlex.split(commands.splitlines()[-1], comments=True)[1:]).stdout
        assert [line for line in shown.splitlines() if line not in printed.splitlines()] == []


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_manual_has_every_warning_and_no_other():
    raised = {
        code
        for path in ROOT.glob("models/*.py")
        for code in re.findall(r'Notice\(\s*"([a-z-]+)"', path.read_text(encoding="utf-8"))
    }
    assert raised | {kind.code for kind in Finding.__subclasses__()} == set(
        re.findall(
            r"^\| `([a-z-]+)`", (ROOT / "docs/warnings.md").read_text(encoding="utf-8"), re.M
        )
    )


@pytest.mark.slow
def test_docstring_examples():
    modules = [
        importlib.import_module(m.name) for m in pkgutil.walk_packages(bg.__path__, "bayesgauge.")
    ]
    results = [doctest.testmod(module) for module in modules]
    assert sum(result.attempted for result in results) > 20
    assert not any(result.failed for result in results)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "sign"),
    [
        ("quality_engineer.py", "The history is worth"),
        pytest.param("statistician.py", "true_value[A]", marks=ONE_WAY),
        ("methods_researcher.py", "williams"),
        ("which_rr_method.py 40", "A good gauge fails"),
        ("reproduce_paper.py", "Table 6: width"),
    ],
)
def test_example(script, sign, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", script.split())
    runpy.run_path(str(ROOT / "examples" / sys.argv[0]), run_name="__main__")
    assert sign in capsys.readouterr().out


@ONE_WAY
def test_the_notebook_runs(monkeypatch):
    cells = json.loads((ROOT / "examples/tour.ipynb").read_text(encoding="utf-8"))["cells"]
    monkeypatch.chdir("examples")
    namespace = {}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        assert cell["execution_count"]
        exec("".join(cell["source"]), namespace)
    assert namespace["result"].diagnostics["agrees_with_exact"]
