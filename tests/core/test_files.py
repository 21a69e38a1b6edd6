import errno
import os
import stat
from pathlib import Path

import pytest
from known import RAIL

import bayesgauge as bg

pytestmark = pytest.mark.slow

BATCH = bg.compare_many([bg.Study.from_array(RAIL)], engine="none")
WRITERS = pytest.mark.parametrize(
    "write", [BATCH.save, BATCH.report, BATCH.to_csv], ids=["save", "report", "csv"]
)


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@WRITERS
@pytest.mark.parametrize("permissions", [0o600, 0o664])
def test_a_replaced_file_keeps_its_permissions(write, permissions, tmp_path):
    path, usual = tmp_path / "out", tmp_path / "usual"
    usual.touch()
    write(path)
    assert mode(path) == mode(usual)
    path.chmod(permissions)
    write(path)
    assert mode(path) == permissions


@WRITERS
def test_a_file_that_is_open_elsewhere_is_told_as_such(write, tmp_path, monkeypatch):
    def in_use(source, target):
        raise PermissionError(errno.EACCES, "Access is denied")  # as Windows answers

    write(tmp_path / "out")
    before = (tmp_path / "out").read_bytes()
    monkeypatch.setattr(Path, "replace", in_use)
    with pytest.raises(bg.InputError, match=r"open in another program.*Close it"):
        write(tmp_path / "out")
    assert (os.listdir(tmp_path), (tmp_path / "out").read_bytes()) == (["out"], before)
