"""Hash a PyTensor graph, so that its machine code can be found in the cache.

Two graphs with one fingerprint share their machine code. So a graph gets a fingerprint only if
everything in it is fully understood, and any other graph is compiled afresh each time.
"""

import hashlib
import platform
from collections.abc import Mapping, Sequence

import numba
import numpy as np
import pymc as pm
import pytensor
from pytensor.graph.basic import Constant
from pytensor.graph.op import HasInnerGraph, Op
from pytensor.graph.traversal import toposort
from pytensor.scalar.basic import ScalarOp

from bayesgauge.bayes.compat import Tensor
from bayesgauge.bayes.nuts import cache
from bayesgauge.version import __version__

# These operations are wholly defined by their class and their `__props__`.
_OPERATIONS = """
    Elemwise DimShuffle Sum Prod All Any Max Min CumOp Dot Blockwise Cholesky SolveTriangular
    Subtensor AdvancedSubtensor AdvancedSubtensor1 IncSubtensor AdvancedIncSubtensor
    AdvancedIncSubtensor1 Shape Shape_i SpecifyShape Reshape MakeVector Join Alloc ARange Eye
    ExtractDiag ScalarFromTensor TensorFromScalar Assert CheckAndRaise CheckParameterValue ViewOp
"""
# These types are wholly defined by their repr.
_TYPES = ("TensorType", "ScalarType", "NoneTypeT")
_UNDERSTOOD_CLASSES = frozenset([*_OPERATIONS.split(), *_TYPES])
# These hold the elementary functions of scalars, such as exp and erf, which are all understood.
_UNDERSTOOD_MODULES = ("pytensor.scalar.basic", "pytensor.scalar.math")
_HEX_DIGITS = 32  # 128 bits rule out a chance collision, and keep file names short


class _Opaque(Exception):
    """The graph holds something whose behaviour cannot be told from a description of it."""


def fingerprint(inputs: Sequence[Tensor], outputs: Sequence[Tensor], source: str) -> str | None:
    """Return a hash of all that decides a graph's machine code, or None if that is in doubt.

    It covers the operations, their wiring, the constants, the `source` that calls the graph, and
    the versions and settings of the libraries. It leaves out the values of `pm.Data`.
    """
    lines = [source, *_environment()]
    numbers: dict[Tensor, int] = {}

    def number_of(variable: Tensor) -> int:
        """Number the variables in the order met, and describe each the first time."""
        if variable not in numbers:
            numbers[variable] = len(numbers)
            lines.append(f"{_class_name(variable.type)}:{variable.type!r}")
            if isinstance(variable, Constant):
                lines.append(_describe(variable.data))
        return numbers[variable]

    try:
        for variable in inputs:
            number_of(variable)
        for node in toposort(outputs):
            wiring = [number_of(variable) for variable in (*node.inputs, *node.outputs)]
            lines.append(f"{_describe(node.op)}{wiring}")
        lines.append(str([number_of(variable) for variable in outputs]))
    except _Opaque:
        return None
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:_HEX_DIGITS]


def _environment() -> list[str]:
    return [
        __version__,
        cache.__name__,  # cached code names this module, and cannot be loaded if it moves
        platform.python_version(),
        *(library.__version__ for library in (numba, np, pm, pytensor)),
        pytensor.config.floatX,
        str(pytensor.config.numba__fastmath),
    ]


def _class_name(thing: object) -> str:
    """Return the full name of the class of an operation or a type, if that class is understood."""
    module, name = type(thing).__module__, type(thing).__qualname__
    if module.split(".")[0] not in ("pytensor", "pymc"):
        raise _Opaque  # a user's own class can change without any version changing
    if isinstance(thing, HasInnerGraph):
        raise _Opaque
    if name not in _UNDERSTOOD_CLASSES and module not in _UNDERSTOOD_MODULES:
        raise _Opaque
    return f"{module}.{name}"


def _describe(thing: object) -> str:
    """Describe a value, or an operation and its properties, in full.

    A repr will not do in general, since that of a large array leaves out its middle.
    """
    if thing is None or type(thing) in (bool, int, float, str):
        return repr(thing)
    if isinstance(thing, (np.ndarray, np.generic)):
        if thing.dtype.hasobject or isinstance(thing, np.ma.MaskedArray):
            raise _Opaque
        return f"{thing.dtype}{thing.shape}{hashlib.sha256(thing.tobytes()).hexdigest()}"
    if isinstance(thing, (tuple, list)):
        return f"({', '.join(map(_describe, thing))})"
    if isinstance(thing, slice):
        return f"slice{_describe((thing.start, thing.stop, thing.step))}"
    if isinstance(thing, Mapping):
        return _describe(sorted(thing.items()))
    if isinstance(thing, type) and issubclass(thing, Exception):
        return thing.__name__
    class_name = _class_name(thing)
    if isinstance(thing, ScalarOp):  # its text and the types of its node say all there is
        return f"{class_name}:{thing}"
    if not isinstance(thing, Op):
        return f"{class_name}:{thing!r}"
    properties = [getattr(thing, name) for name in getattr(thing, "__props__", ())]
    return class_name + _describe([*properties, getattr(thing, "scalar_op", None)])
