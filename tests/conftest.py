import matplotlib
import pytest
from click.testing import CliRunner
from hypothesis import settings

import bayesgauge.cli

matplotlib.use("agg")
settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def invoke(*words, stdin=None):
        words = [str(word) for word in words]
        return CliRunner().invoke(bayesgauge.cli.main, words, input=stdin, catch_exceptions=False)

    return invoke


@pytest.fixture
def widest_table(monkeypatch):
    """Give the terminal so much room that it folds nothing, and measure the tables in some text."""
    monkeypatch.setattr("bayesgauge.report.terminal.WIDTH", 1000)
    return lambda text: max(len(line) for line in text.splitlines() if line.startswith("─"))
