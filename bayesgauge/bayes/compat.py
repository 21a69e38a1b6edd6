"""All that differs between PyMC 5 with ArviZ 0.x, and PyMC 6 with ArviZ 1.x."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from types import ModuleType
from typing import Any, TypeAlias, cast

import xarray as xr

# Where PyMC, PyTensor and ArviZ enter. They have no usable type annotations.
PyMCModel: TypeAlias = Any
Tensor: TypeAlias = Any
InferenceData: TypeAlias = Any


def arviz() -> ModuleType:
    """Import ArviZ without the daily announcement that 0.x makes about 1.0."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=r"\s*ArviZ is undergoing", category=FutureWarning)
        import arviz

    return cast(ModuleType, arviz)


@contextmanager
def quiet_compilation() -> Iterator[None]:
    """Hide two complaints of PyTensor 2 that concern speed alone.

    It warns that it has no BLAS, which these graphs do not use. And on some graphs its loop fusion
    gives up half way and logs a traceback, leaving a graph that is valid but less fused.
    """
    logger = logging.getLogger("pytensor.graph.rewriting.basic")
    level = logger.level
    logger.setLevel(logging.CRITICAL if version("pytensor").startswith("2.") else level)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message=".*could not link to a BLAS")
            yield
    finally:
        logger.setLevel(level)


def numba_mode() -> Any:
    """PyTensor 2 gets further goes at loop fusion, since unfused graphs compile very slowly."""
    from pytensor.compile.mode import get_mode
    from pytensor.graph.rewriting.basic import SequentialGraphRewriter
    from pytensor.tensor.rewriting.elemwise import FusionOptimizer

    if not version("pytensor").startswith("2."):
        return "NUMBA"
    again = SequentialGraphRewriter(
        [FusionOptimizer() for _ in range(4)], failure_callback=lambda *_: None
    )
    return get_mode("NUMBA").register((again, 49.1))


def to_idata(tree: xr.DataTree) -> InferenceData:
    """A result in the container that the installed ArviZ accepts."""
    if not version("arviz").startswith("0."):
        return tree
    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*not defined in the InferenceData scheme")
        return arviz().InferenceData(attrs=tree.attrs, **groups)


def group_of(draws: object, name: str) -> xr.Dataset | None:
    """One group of an InferenceData or a DataTree, if it has it."""
    group = getattr(draws, name, None)
    if isinstance(group, xr.DataTree):
        return group.to_dataset()
    return group if isinstance(group, xr.Dataset) else None
