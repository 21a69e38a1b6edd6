"""Fingerprints of users' functions, so that a checkpoint is not resumed with different ones."""

import hashlib
import inspect
import os
import sysconfig
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType

import cloudpickle
import numpy as np

_INSTALLED = tuple(sysconfig.get_paths()[name] for name in ("stdlib", "purelib", "platlib"))


def identity(*things: object) -> str:
    """Hash the code of `things`, and the values that they capture, default to or look up."""
    return hashlib.sha256(_describe(things, ()).encode("utf-8", "backslashreplace")).hexdigest()


def _describe(thing: object, ancestors: tuple[int, ...]) -> str:
    """Return text that changes when the behaviour of `thing` may, but not from run to run.

    A user's code is described by its contents, and a library's by its name. `ancestors` holds the
    ids of the objects whose descriptions contain this one, so that a cycle ends.
    """

    def parts(*items: object) -> str:
        return f"({', '.join(_describe(item, (*ancestors, id(thing))) for item in items)})"

    if id(thing) in ancestors:
        return "itself"
    match thing:
        case None | str() | bytes() | int() | float() | complex() | os.PathLike():
            return repr(thing)
        case np.ndarray() if not thing.dtype.hasobject:
            return f"{thing.dtype}{thing.shape}{hashlib.sha256(thing.tobytes()).hexdigest()}"
        case list() | tuple():
            return parts(*thing)
        case set() | frozenset():
            return str(sorted(parts(item) for item in thing))
        case dict():
            return parts(*thing.keys(), *thing.values())
        case partial():
            return parts(thing.func, thing.args, thing.keywords)
        case MethodType():
            return parts(thing.__func__, thing.__self__)
        case CodeType():
            return parts(thing.co_code, thing.co_consts, thing.co_names)
        case ModuleType() | FunctionType() | type() if _installed(thing):
            return f"{getattr(thing, '__module__', '')}.{thing.__name__}"
        case FunctionType():
            captured = [cell.cell_contents for cell in thing.__closure__ or ()]
            looked_up = [thing.__globals__.get(name) for name in _names(thing.__code__)]
            return parts(
                thing.__code__, thing.__defaults__, thing.__kwdefaults__, captured, looked_up
            )
        case ModuleType() | type():
            members = {
                name: member
                for name, member in vars(thing).items()
                if name == "__call__" or not name.startswith("__")
            }
            return parts(members)
        case _ if hasattr(thing, "__dict__") and not _installed(type(thing)):
            return parts(type(thing), vars(thing))
    try:
        return hashlib.sha256(cloudpickle.dumps(thing)).hexdigest()
    except Exception:  # such as a lock or an open file, which has no value to compare
        return type(thing).__name__


def _names(code: CodeType) -> list[str]:
    """Return the global and attribute names that `code` uses, in nested functions too."""
    inner = [name for x in code.co_consts if isinstance(x, CodeType) for name in _names(x)]
    return [*code.co_names, *inner]


def _installed(thing: ModuleType | FunctionType | type) -> bool:
    """Whether it is part of a library, and so changes only with a version."""
    module = inspect.getmodule(thing)
    name, path = getattr(module, "__name__", "__main__"), getattr(module, "__file__", None)
    if name == "__main__" or "<locals>" in getattr(thing, "__qualname__", ""):
        return False
    return path is None or path.startswith(_INSTALLED) or name.startswith("bayesgauge")
