"""Results on disk: one netCDF file, written whole or not at all, and never pickled."""

from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from bayesgauge.core.errors import InputError
from bayesgauge.core.files import PathLike, replacing, starts_as
from bayesgauge.storage.records import FORMAT


def write_tree(tree: xr.DataTree, path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Write `tree` to `path`, unless that is one of the `inputs` that it was made from."""
    with replacing(path, inputs, "save") as temporary:
        try:
            tree.to_netcdf(temporary, engine="h5netcdf")
        except (TypeError, ValueError) as error:
            raise InputError(
                f"Cannot save {path}: {error}. Look for a null character in a label, or a "
                "variable that netCDF cannot hold."
            ) from error


def read_tree(path: PathLike) -> xr.DataTree:
    """Read the whole file into memory, and close it again."""
    if not Path(path).expanduser().is_file():
        raise InputError(f"{path} does not exist. Check the path.")
    foreign = InputError(f"{path} is not a saved bayesgauge result. For readings, use compare.")
    if not starts_as(path, "save"):
        raise foreign
    try:
        with xr.open_datatree(Path(path).expanduser(), engine="h5netcdf") as opened:
            version = opened.attrs.get("bayesgauge_format")
            if version is None:
                raise foreign
            if int(version) > FORMAT:
                raise InputError(
                    f"{path} has format {version}, from a newer bayesgauge; this one reads up to "
                    f"format {FORMAT}. Upgrade bayesgauge to open it."
                )
            return opened.load()
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, ValueError) as error:
        raise damaged(path) from error


def damaged(path: PathLike) -> InputError:
    """Make the error for a file that is ours, but cannot be read whole."""
    return InputError(f"{path} is damaged or cut short. Restore it, or run the analysis again.")
