"""Open whatever bayesgauge saved."""

from typing import Any

from bayesgauge.core.files import PathLike
from bayesgauge.results.batch import Batch
from bayesgauge.results.comparison import Comparison
from bayesgauge.storage import format2
from bayesgauge.storage.netcdf import damaged, read_tree
from bayesgauge.storage.research import KINDS


def load(path: PathLike) -> Any:
    """The `Comparison`, `Batch` or research `xarray.Dataset` in a saved file."""
    tree = read_tree(path)
    try:
        kind = tree.attrs["bayesgauge_kind"]
        if kind in KINDS:
            return tree.to_dataset()
        return Batch(format2.read_batch(tree)) if kind == "batch" else Comparison(tree)
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(path) from error
