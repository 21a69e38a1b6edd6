"""All that differs between PyMC 5 with ArviZ 0.x, and PyMC 6 with ArviZ 1.x."""

import atexit
import logging
import os
import shlex
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias, cast

import xarray as xr

# Where PyMC, PyTensor and ArviZ enter. They have no usable type annotations.
PyMCModel: TypeAlias = Any
Tensor: TypeAlias = Any
InferenceData: TypeAlias = Any


def arviz() -> ModuleType:
    """Import ArviZ without the daily announcement that 0.x makes about 1.0."""
    # It notes the day in the user's cache folder, and fails if that cannot be written.
    folder = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    with warnings.catch_warnings(), _writable("arviz", folder, "XDG_CACHE_HOME", str):
        warnings.filterwarnings("ignore", message=r"\s*ArviZ is undergoing", category=FutureWarning)
        import arviz

    return cast(ModuleType, arviz)


def pymc() -> ModuleType:
    """Import PyMC, which fails if PyTensor has no folder to write to."""
    arviz()

    folder = "~/.pytensor"
    if sys.platform == "win32":
        folder = os.environ.get("LOCALAPPDATA") or folder
    with _writable("pytensor", folder, "PYTENSOR_FLAGS", pytensor_flags_for):
        import pymc

    return cast(ModuleType, pymc)


def pytensor_flags_for(folder: str) -> str:
    """Later flags win, so a folder that the user has named stands.

    PyTensor splits them as a POSIX shell would, and so drops a backslash that is not quoted.
    """
    return f"base_compiledir={shlex.quote(folder)},{os.environ.get('PYTENSOR_FLAGS', '')}"


@contextmanager
def _writable(
    library: str, folder: str, variable: str, setting_for: Callable[[str], str]
) -> Iterator[None]:
    """While `library` is first imported, point it to a private folder if its own is unusable.

    `setting_for` gives the value of the environment `variable` that points it to a folder.
    """
    path = Path(os.path.expanduser(folder))
    nearest = next((place for place in (path, *path.parents) if os.path.exists(place)), path)
    if library in sys.modules or (nearest.is_dir() and os.access(nearest, os.W_OK)):
        yield
        return
    before = os.environ.get(variable)
    private = tempfile.mkdtemp(prefix="bayesgauge-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    os.environ[variable] = setting_for(private)
    try:
        yield
    finally:
        if before is None:
            del os.environ[variable]
        else:
            os.environ[variable] = before


@contextmanager
def outside_any_model() -> Iterator[None]:
    """Step out of the caller's `with pm.Model()` blocks, which would take in our variables."""
    with ExitStack() as stack:
        while (model := pymc().Model.get_context(error_if_none=False)) is not None:
            model.__exit__(None, None, None)
            stack.callback(model.__enter__)
        yield


@contextmanager
def without_tracebacks() -> Iterator[None]:
    """Stop PyTensor noting where each tensor was made, which is a third of the cost of one."""
    import pytensor

    with pytensor.config.change_flags(traceback__limit=0):
        yield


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
    """Return the mode that compiles a graph with Numba.

    PyTensor 2 can give up half way through loop fusion, and an unfused graph compiles very slowly.
    So there the fusion is tried four more times.
    """
    from pytensor.compile.mode import get_mode
    from pytensor.graph.rewriting.basic import SequentialGraphRewriter
    from pytensor.tensor.rewriting.elemwise import FusionOptimizer

    if not version("pytensor").startswith("2."):
        return "NUMBA"
    more_fusion = SequentialGraphRewriter(
        [FusionOptimizer() for _ in range(4)], failure_callback=lambda *_: None
    )
    position = 49.1  # in the order of rewrites, just after PyTensor's own fusion at 49
    return get_mode("NUMBA").register((more_fusion, position))


def to_idata(tree: xr.DataTree) -> InferenceData:
    """Return a result in the container that the installed ArviZ accepts."""
    if not version("arviz").startswith("0."):
        return tree
    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*not defined in the InferenceData scheme")
        return arviz().InferenceData(attrs=tree.attrs, **groups)


def group_of(draws: object, name: str) -> xr.Dataset | None:
    """Return one group of an InferenceData or a DataTree, or None if it has no such group."""
    group = getattr(draws, name, None)
    if isinstance(group, xr.DataTree):
        return group.to_dataset()
    return group if isinstance(group, xr.Dataset) else None
