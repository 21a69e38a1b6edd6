"""Format 1 opens to the same numbers, whatever the code has gained since."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from known import FIXTURES, RAGGED, RAIL, SAVED, holds
from saved_files import as_saved

import bayesgauge as bg

pytestmark = pytest.mark.slow

GAINS = {
    "core/design/parameters.py": (
        '    "mu": Parameter(',
        '    "cube": Parameter("ρ³", "rho", np.cbrt, 0),\n',
    ),
    "core/data/evidence.py": ("    weight: float = defaults.WEIGHT\n", '    site: str = ""\n'),
    "core/design/stats.py": ("\n    @classmethod\n    def from_anova", "    operators: int = 1\n"),
    "core/data/study.py": ('    path: str = ""\n', '    owner: str = ""\n'),
    "analysis/settings.py": ("    model: str = ", "    pooled: bool = False\n"),
}
SHOW = """
import json, sys
import bayesgauge as bg
assert bg.Evidence("", "", 1, 1, 1).site == ""
for path in sys.argv[1:]:
    result = bg.load(path)
    repr(result)
    print(json.dumps(result.to_dicts() if isinstance(result, bg.Batch) else [result.to_dict()]))
"""


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_every_file_gives_the_json_that_it_gave_when_saved(path, run, tmp_path):
    bg.save(bg.load(path), tmp_path / "again.nc")
    written = as_saved(path)
    in_format_3 = [line | {"format": 3} if "format" in line else line for line in written]
    for saved, expected in ((path, written), (tmp_path / "again.nc", in_format_3)):
        lines = run("show", saved, "--json").stdout.splitlines()
        assert holds([json.loads(line) for line in lines], expected)


def test_a_new_parameter_and_new_fields_change_no_old_file(tmp_path):
    package = shutil.copytree(Path(bg.__file__).parent, tmp_path / "bayesgauge")
    for name, (before, gain) in GAINS.items():
        source = (package / name).read_text(encoding="utf-8")
        assert before in source
        (package / name).write_text(source.replace(before, gain + before, 1), encoding="utf-8")
    paths = [path for path in SAVED if "decision" in as_saved(path)[0]]
    assert FIXTURES / "format1_batch.nc" in paths
    command = [sys.executable, "-c", SHOW, *map(str, paths)]
    shown = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    for path, line in zip(paths, shown.stdout.splitlines(), strict=True):
        assert holds(json.loads(line), as_saved(path)), path.name


@pytest.mark.parametrize("stack", ["pymc5", "pymc6"])
def test_format_1_comparisons_from_both_stacks_open_whole(stack, tmp_path):
    loaded = bg.load(FIXTURES / f"format1_{stack}.nc")
    assert holds(loaded.to_dict(), json.loads((FIXTURES / f"format1_{stack}.json").read_text()))
    assert loaded.study.data.values == pytest.approx(np.ravel(RAIL))
    assert loaded.idata.posterior["true_value"].shape == (2, 50, 6)
    assert loaded.prior.name == "half-t"
    assert "%R&R" in repr(loaded)
    loaded.report(tmp_path / "r.html")
    chained = bg.compare(bg.Study.from_array(RAGGED), history=[bg.Previous(loaded)], engine="exact")
    assert chained.to_dict()["history"]["pieces"][0]["mean_square"] == pytest.approx(97 / 6)


def test_a_format_1_checkpoint_resumes(tmp_path):
    folder = shutil.copytree(FIXTURES / "format1_checkpoint", tmp_path / "work")
    options = {"parameters": ["rho"], "replications": 1500, "methods": ["gpq"]}
    options |= {"estimators": ["ml"], "history": [bg.SimulatedPrevious(10, doubt=0)]}
    fresh = bg.simulate("6x3", [1, 4], **options)
    # A checkpoint serves only the versions of the libraries that made it.
    settings = json.loads((folder / "settings.json").read_text())
    settings["versions"] = json.loads(fresh.attrs["versions"])
    (folder / "settings.json").write_text(json.dumps(settings))
    written = {path: path.stat().st_ino for path in folder.iterdir()}
    xr.testing.assert_allclose(bg.simulate("6x3", [1, 4], checkpoint=folder, **options), fresh)
    assert {path: path.stat().st_ino for path in folder.iterdir()} == written


def test_format_1_batch_and_research_files_open_whole():
    batch = bg.load(FIXTURES / "format1_batch.nc")
    assert (list(batch), list(batch.errors)) == (["rail", "dyestuff"], ["constant"])
    assert batch["dyestuff"].summary().loc["var_unit", "estimate"] == pytest.approx(1764.05)
    assert batch["rail"].study.data.values == pytest.approx(np.ravel(RAIL))
    assert "dyestuff" in repr(batch)
    coverage = bg.load(FIXTURES / "format1_evaluate.nc")["coverage"]
    assert coverage.sel({"parameter": "rho", "method": "exact"}).item() == pytest.approx(
        0.95, abs=1e-4
    )
