import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from known import FIXTURES, RAGGED, RAIL, SAVED, write_long

import bayesgauge as bg


@pytest.fixture
def result():
    study = bg.Study.from_array(RAGGED, labels=["063", "63", "零件", "a/b", "", "NA"], name="<é>")
    return bg.compare(
        study,
        engine="exact",
        draws=20,
        lsl=0,
        usl=150,
        prior="half-t",
        history=[bg.Baseline(n=30, sd=25)],
    )


def test_a_loaded_result_is_the_saved_one(result, tmp_path):
    result.save(tmp_path / "r.nc")
    loaded = bg.load(tmp_path / "r.nc")
    (tmp_path / "r.nc").unlink()
    assert loaded.datatree.identical(result.datatree)
    assert repr(loaded) == repr(result)
    assert list(loaded.study.data.labels) == ["063", "63", "零件", "a/b", "", "NA"]
    assert loaded.study.data.values == pytest.approx(np.concatenate(RAGGED))
    assert {"numpy", "pymc", "bayesgauge"} <= set(loaded.to_dict()["versions"])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("engine", ["exact", "none"])
def test_an_anova_table_round_trips(engine, tmp_path):
    result = bg.compare(bg.Study.from_anova(10, 3, 9, 1), engine=engine)
    result.save(tmp_path / "r.nc")
    assert bg.load(tmp_path / "r.nc").to_dict() == result.to_dict()


def holds(new, old):
    """Whether `new` has all that `old` has."""
    return (
        all(k in new and holds(new[k], v) for k, v in old.items())
        if isinstance(old, dict)
        else new == old
    )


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


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_every_format_1_file_gives_the_json_that_it_gave_when_saved(path, run, tmp_path):
    bg.save(bg.load(path), tmp_path / "again.nc")
    expected = path.with_suffix(".jsonl").read_text().splitlines()
    for saved in (path, tmp_path / "again.nc"):
        found = run("show", saved, "--json").stdout.splitlines()
        for new, old in zip(found, expected, strict=True):
            assert holds(json.loads(new), json.loads(old))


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


def test_files_that_are_not_ours_to_read(result, tmp_path):
    path = tmp_path / "r.nc"
    result.save(path)
    (tmp_path / "cut.nc").write_bytes(path.read_bytes()[:20_000])
    with h5py.File(path, "r+") as file:
        file.attrs["bayesgauge_format"] = 2
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    write_long(tmp_path / "data.csv", RAIL)
    causes = {
        "r.nc": "newer bayesgauge",
        "cut.nc": "damaged",
        "other.nc": "not a saved",
        "data.csv": "not a saved",
        "absent.nc": "not exist",
    }
    for name, cause in causes.items():
        with pytest.raises(bg.InputError, match=cause):
            bg.load(tmp_path / name)


def test_a_failed_save_leaves_the_old_file(result, tmp_path, monkeypatch):
    def fail(self, path, **options):
        Path(path).write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "r.nc").write_text("old")
    monkeypatch.setattr(xr.DataTree, "to_netcdf", fail)
    with pytest.raises(bg.InputError, match="No space"):
        result.save(tmp_path / "r.nc")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_input_is_never_overwritten(tmp_path):
    data, old = write_long(tmp_path / "new.csv", RAIL), write_long(tmp_path / "old.csv", RAGGED)
    (tmp_path / "link").symlink_to(data)
    result = bg.compare(bg.read_study(data), history=[bg.Previous(old, weight=0.5)], engine="none")
    for write in (result.save, result.report):
        for path in (data, old, tmp_path / "link"):
            with pytest.raises(bg.InputError, match="is an input"):
                write(path)
