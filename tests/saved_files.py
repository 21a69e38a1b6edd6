"""Looking into saved files, and altering them, without the readers under test."""

import json
import shutil
from contextlib import contextmanager

import h5py
import xarray as xr
from known import FIXTURES


def opened(path):
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        return tree.load()


def attribute(path, name):
    """Parse one of a comparison's JSON attributes, "record" or "deferred"."""
    return json.loads(opened(path).attrs[name])


def copy_of(fixture, folder):
    return shutil.copyfile(FIXTURES / f"{fixture}.nc", folder / f"{fixture}.nc")


@contextmanager
def editing(path, name="record"):
    """Yield a JSON attribute of a saved comparison, and write it back as it is left."""
    stored = attribute(path, name)
    yield stored
    with h5py.File(path, "r+") as file:
        file.attrs[name] = json.dumps(stored)


def as_saved(path):
    """Read the JSON lines that a fixture gave in the version that wrote it."""
    lines = path.with_suffix(".jsonl").read_text(encoding="utf-8").splitlines()
    return [json.loads(line) for line in lines]
