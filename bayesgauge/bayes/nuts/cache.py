"""Keep machine code in memory and on disk, under the fingerprint of its model.

The disk cache is Numba's own. Numba caches a function beside the file that it came from, so each
fingerprint gets a source file. A cache that is damaged or cannot be written costs only time.
"""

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
Functions: TypeAlias = dict[str, Jitted]

_SIZE, _DOUBLES, _VOID = numba.uint64, numba.types.CPointer(numba.float64), numba.types.voidptr
_LOGP_SIGNATURE = numba.int64(_SIZE, _DOUBLES, _DOUBLES, _DOUBLES, _VOID)
_EXPAND_SIGNATURE = numba.int64(_SIZE, _SIZE, _DOUBLES, _DOUBLES, _VOID)
_EVALUATE_SIGNATURE = (numba.float64[:, ::1], numba.float64[::1])
_MOST_IN_MEMORY = 32


class Code(NamedTuple):
    """The three compiled functions of a model. `machine` documents each of them."""

    logp: Jitted
    expand: Jitted
    evaluate: Jitted


_in_memory: dict[str, Code] = {}  # from the least recently used to the most
_lock = threading.RLock()


def load(
    source: str, key: str | None, build_functions: Callable[[], Functions], afresh: bool
) -> Code:
    """Return the code for `source`, and compile it only if none is cached under `key`.

    `build_functions` makes the functions that the source calls, and is itself called only if they
    are needed. Code without a key is never cached. With `afresh`, no cache is trusted.
    """
    with _lock:
        if key is None:
            return _compile(source, key, build_functions, afresh)
        if afresh:
            forget(key)
        code = (
            _in_memory.pop(key, None)
            or _from_disk(source, key)
            or _compile(source, key, build_functions, afresh)
        )
        _in_memory[key] = code
        if len(_in_memory) > _MOST_IN_MEMORY:
            least_recently_used = next(iter(_in_memory))
            del _in_memory[least_recently_used]
        return code


def forget(key: str | None) -> None:
    """Remove the code under a key from memory and from disk."""
    if key is None:
        return
    _in_memory.pop(key, None)
    folders = [_source_path(key).parent]
    if numba.config.CACHE_DIR:
        folders.append(Path(numba.config.CACHE_DIR))
    with suppress(OSError):
        for folder in folders:
            for file in folder.rglob(f"model_{key}.*.nb[ic]"):  # Numba's index and its code
                file.unlink()


def _source_path(key: str) -> Path:
    return Path(pytensor.config.base_compiledir, "bayesgauge", f"model_{key}.py")


def _from_disk(source: str, key: str) -> Code | None:
    # Numba loads a cached function without a look at the functions that it calls, so none are
    # given. A miss then shows as its complaint that they are undefined.
    try:
        return _jit(source, _source_path(key), {})
    except numba.TypingError:
        return None
    except Exception:  # a damaged file can raise anything
        forget(key)
        return None


def _compile(
    source: str, key: str | None, build_functions: Callable[[], Functions], afresh: bool
) -> Code:
    """Compile with both disk caches if possible, then without PyTensor's, then without ours."""
    with quiet_compilation():
        # Numba warns that it cannot cache a model that calls into SciPy, which costs only time.
        warnings.filterwarnings("ignore", category=numba.NumbaWarning)
        # PyTensor keeps a cache of single operations, which can be damaged or wrong as ours can.
        if not afresh:
            with suppress(Exception):
                return _jit(source, _write_source(source, key), build_functions())
        with pytensor.config.change_flags(numba__cache=False):
            functions = build_functions()
            with suppress(OSError):
                return _jit(source, _write_source(source, key), functions)
            return _jit(source, None, functions)


def _write_source(source: str, key: str | None) -> Path | None:
    """Return the file for Numba to cache beside, or None if there can be none."""
    if key is None:
        return None
    path = _source_path(key)
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_text(path, source)
    except (OSError, InputError):
        return None
    return path


def _jit(source: str, path: Path | None, functions: Functions) -> Code:
    """Compile `source` with Numba, through its disk cache if there is a `path`."""
    # Numba imports the module that a cached function claims to be from, so it must be a real one.
    namespace = {"__name__": __name__, "np": np, "carray": numba.carray, **functions}
    exec(compile(source, str(path or "<model>"), "exec"), namespace)
    cached = path is not None
    return Code(
        logp=numba.cfunc(_LOGP_SIGNATURE, cache=cached)(namespace["logp"]),
        expand=numba.cfunc(_EXPAND_SIGNATURE, cache=cached)(namespace["expand"]),
        evaluate=numba.njit(_EVALUATE_SIGNATURE, cache=cached)(namespace["evaluate"]),
    )
