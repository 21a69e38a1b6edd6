"""Open whatever bayesgauge saved."""

from typing import Any

from bayesgauge.core.files import PathLike
from bayesgauge.results.batch import Batch
from bayesgauge.results.comparison import Comparison
from bayesgauge.results.kinds import kind_in
from bayesgauge.storage.netcdf import damaged, read_tree
from bayesgauge.storage.research import KINDS
from bayesgauge.storage.trees import drop_deferred


def load(path: PathLike) -> Any:
    """Open the `Comparison`, `Batch` or research `xarray.Dataset` in a saved file."""
    tree = read_tree(path)
    try:
        kind = tree.attrs["bayesgauge_kind"]
        if kind in KINDS:
            return tree.to_dataset()
        if kind == "batch":
            return Batch(kind_in(tree).read_batch(tree), (), kind_in(tree))
        comparison = Comparison(tree)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise damaged(path) from error
    drop_deferred(tree)
    return comparison
