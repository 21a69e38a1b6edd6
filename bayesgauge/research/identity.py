"""What a user's function is, so that a checkpoint can tell it from another."""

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
    """A hash of their code, and of the values that they capture, default to or look up."""
    return hashlib.sha256(_describe(things, ()).encode("utf-8", "backslashreplace")).hexdigest()


def _describe(thing: object, within: tuple[int, ...]) -> str:
    def parts(*items: object) -> str:
        return f"({', '.join(_describe(item, (*within, id(thing))) for item in items)})"

    if id(thing) in within:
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
            return parts(
                {
                    name: x
                    for name, x in vars(thing).items()
                    if name == "__call__" or name[:2] != "__"
                }
            )
        case _ if hasattr(thing, "__dict__") and not _installed(type(thing)):
            return parts(type(thing), vars(thing))
    try:
        return hashlib.sha256(cloudpickle.dumps(thing)).hexdigest()
    except Exception:  # such as a lock or an open file, which has no value to compare
        return type(thing).__name__


def _names(code: CodeType) -> list[str]:
    inner = [name for x in code.co_consts if isinstance(x, CodeType) for name in _names(x)]
    return [*code.co_names, *inner]


def _installed(thing: ModuleType | FunctionType | type) -> bool:
    """Whether it is part of a library, and so changes only with a version."""
    module = inspect.getmodule(thing)
    name, path = getattr(module, "__name__", "__main__"), getattr(module, "__file__", None)
    if name == "__main__" or "<locals>" in getattr(thing, "__qualname__", ""):
        return False
    return path is None or path.startswith(_INSTALLED) or name.startswith("bayesgauge")
