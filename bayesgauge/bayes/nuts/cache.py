"""Machine code, kept in memory and on disk under a model's fingerprint."""

import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numba
import numpy as np
import pytensor

from bayesgauge.bayes.compat import quiet_compilation
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import write_text

Jitted: TypeAlias = Any  # a function that Numba has compiled
_SIZE, _DOUBLES, _VOID = numba.uint64, numba.types.CPointer(numba.float64), numba.types.voidptr
_MOST_KEPT = 32


class Code(NamedTuple):
    """The three functions of `compiled._SOURCE`."""

    logp: Jitted
    keep: Jitted
    evaluate: Jitted


_kept: dict[str, Code] = {}
_lock = threading.RLock()


def load(
    source: str, key: str | None, graphs: Callable[[], dict[str, Jitted]], afresh: bool
) -> Code:
    """Compile `source`, which calls what `graphs` builds, unless `key` has code already."""
    with _lock:
        if afresh:
            forget(key)
        code = (
            _kept.pop(key or "", None)
            or _from_disk(source, key)
            or _compile(source, key, graphs, afresh)
        )
        if key:
            _kept[key] = code
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
        return code


def forget(key: str | None) -> None:
    if key:
        _kept.pop(key, None)
        with suppress(OSError):
            for folder in filter(None, [_path(key).parent, numba.config.CACHE_DIR]):
                for file in Path(folder).rglob(f"model_{key}.*.nb[ic]"):
                    file.unlink()


def _path(key: str) -> Path:
    return Path(pytensor.config.base_compiledir, "bayesgauge", f"model_{key}.py")


def _from_disk(source: str, key: str | None) -> Code | None:
    # A cached function is loaded without a look at the graphs that it calls. So a miss shows as
    # Numba's complaint that they are undefined, and a damaged file as some other error.
    if not key:
        return None
    try:
        return _jit(source, _path(key), {})
    except numba.TypingError:
        return None
    except Exception:
        forget(key)
        return None


def _compile(
    source: str, key: str | None, graphs: Callable[[], dict[str, Jitted]], afresh: bool
) -> Code:
    with quiet_compilation():
        # A model that calls into SciPy cannot be cached, which costs time and nothing else.
        warnings.filterwarnings("ignore", category=numba.NumbaWarning)
        # PyTensor keeps a cache of single operations, which can be damaged or wrong as ours can.
        if not afresh:
            with suppress(Exception):
                return _jit(source, _stub(source, key), graphs())
        with pytensor.config.change_flags(numba__cache=False):
            functions = graphs()
            with suppress(OSError):
                return _jit(source, _stub(source, key), functions)
            return _jit(source, None, functions)


def _stub(source: str, key: str | None) -> Path | None:
    """Numba caches beside a source file, so make one. None if the folder cannot be written."""
    try:
        if key and not _path(key).exists():
            _path(key).parent.mkdir(parents=True, exist_ok=True)
            write_text(_path(key), source)
    except (OSError, InputError):
        return None
    return _path(key) if key else None


def _jit(source: str, path: Path | None, graphs: dict[str, Jitted]) -> Code:
    # The cache names this module, which is why fingerprints do too.
    namespace = {"__name__": __name__, "np": np, "carray": numba.carray, **graphs}
    exec(compile(source, str(path or "<model>"), "exec"), namespace)
    density = numba.int64(_SIZE, _DOUBLES, _DOUBLES, _DOUBLES, _VOID)
    keep = numba.int64(_SIZE, _SIZE, _DOUBLES, _DOUBLES, _VOID)
    table = (numba.float64[:, ::1], numba.float64[::1])
    return Code(
        numba.cfunc(density, cache=bool(path))(namespace["logp"]),
        numba.cfunc(keep, cache=bool(path))(namespace["keep"]),
        numba.njit(table, cache=bool(path))(namespace["evaluate"]),
    )
