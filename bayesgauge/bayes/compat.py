"""All that differs between PyMC 5 with ArviZ 0.x, and PyMC 6 with ArviZ 1.x."""

import warnings
from importlib.metadata import version
from typing import Any

import xarray as xr


def arviz() -> Any:
    """Import ArviZ without the daily announcement that 0.x makes about 1.0."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=r"\s*ArviZ is undergoing", category=FutureWarning)
        import arviz

    return arviz


def to_idata(tree: xr.DataTree) -> Any:
    """A result in the container that the installed ArviZ accepts."""
    if not version("arviz").startswith("0."):
        return tree
    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*not defined in the InferenceData scheme")
        return arviz().InferenceData(attrs=tree.attrs, **groups)


def group_of(draws: Any, name: str) -> xr.Dataset | None:
    """One group of an InferenceData or a DataTree, if it has it."""
    group = getattr(draws, name, None)
    if isinstance(group, xr.DataTree):
        return group.to_dataset()
    return group if isinstance(group, xr.Dataset) else None
