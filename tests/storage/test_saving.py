import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from known import RAGGED, RAIL, write_long

import bayesgauge as bg

pytestmark = pytest.mark.slow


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


def test_files_that_are_not_ours_to_read(result, tmp_path):
    path = tmp_path / "r.nc"
    result.save(path)
    (tmp_path / "cut.nc").write_bytes(path.read_bytes()[:20_000])
    with h5py.File(path, "r+") as file:
        file.attrs["bayesgauge_format"] = 99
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


def test_a_result_can_be_pickled_and_rebuilt_from_its_tree(result):
    for copy in (pickle.loads(pickle.dumps(result)), bg.Comparison(result.datatree)):
        assert copy.to_dict() == result.to_dict()
