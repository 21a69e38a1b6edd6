"""A name for a PyTensor graph, given only if everything in the graph is fully understood.

Two graphs with one name share their machine code, so whatever is in doubt gets no name.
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
from bayesgauge.version import __version__

# The operations that their class and `__props__` define, and the types that their repr does.
_OPERATIONS = """
    Elemwise DimShuffle Sum Prod All Any Max Min CumOp Dot Blockwise Cholesky SolveTriangular
    Subtensor AdvancedSubtensor AdvancedSubtensor1 IncSubtensor AdvancedIncSubtensor
    AdvancedIncSubtensor1 Shape Shape_i SpecifyShape Reshape MakeVector Join Alloc ARange Eye
    ExtractDiag ScalarFromTensor TensorFromScalar Assert CheckAndRaise CheckParameterValue ViewOp
"""
_TYPES = ("TensorType", "ScalarType", "NoneTypeT")
_UNDERSTOOD = frozenset([*_OPERATIONS.split(), *_TYPES])


class _Opaque(Exception):
    """Something whose behaviour cannot be told from a description of it."""


def fingerprint(inputs: Sequence[Tensor], outputs: Sequence[Tensor], extra: str) -> str | None:
    """A hash of the operations, constants and library versions, or None if one is opaque."""
    config = pytensor.config
    lines = [extra, __version__, platform.python_version(), config.floatX]
    lines += [str(config.numba__fastmath), *(x.__version__ for x in (numba, np, pm, pytensor))]
    seen: dict[Tensor, int] = {}

    def name(variable: Tensor) -> int:
        if variable not in seen:
            seen[variable] = len(seen)
            lines.append(f"{_class_of(variable.type)}:{variable.type!r}")
            if isinstance(variable, Constant):
                lines.append(_describe(variable.data))
        return seen[variable]

    try:
        for variable in inputs:
            name(variable)
        for node in toposort(outputs):
            edges = [name(variable) for variable in (*node.inputs, *node.outputs)]
            lines.append(f"{_describe(node.op)}{edges}")
        lines.append(str([name(variable) for variable in outputs]))
    except _Opaque:
        return None
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:32]


def _class_of(thing: object) -> str:
    # A user's own class can change without any version changing.
    kind = type(thing)
    if kind.__module__.split(".")[0] not in ("pytensor", "pymc") or isinstance(
        thing, HasInnerGraph
    ):
        raise _Opaque
    elementary = kind.__module__ in ("pytensor.scalar.basic", "pytensor.scalar.math")
    if kind.__name__ not in _UNDERSTOOD and not elementary:
        raise _Opaque
    return f"{kind.__module__}.{kind.__qualname__}"


def _describe(thing: object) -> str:
    """All of a value, or of an operation and its properties. Never a repr that may be cut short."""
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
    kind = _class_of(thing)
    if isinstance(thing, ScalarOp):  # with its node's types, its text says the rest
        return f"{kind}:{thing}"
    if not isinstance(thing, Op):
        return f"{kind}:{thing!r}"
    properties = [getattr(thing, name) for name in getattr(thing, "__props__", ())]
    return kind + _describe([*properties, getattr(thing, "scalar_op", None)])
