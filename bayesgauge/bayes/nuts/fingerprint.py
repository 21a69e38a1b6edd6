"""A name for a PyTensor graph that is the same exactly when the compiled code would be."""

import hashlib
import platform
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor
from pytensor.graph.basic import Constant
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.traversal import toposort
from pytensor.scalar.basic import ScalarOp

from bayesgauge.bayes.compat import Tensor
from bayesgauge.version import __version__


class _Opaque(Exception):
    """An operation whose behaviour cannot be told from its class and properties."""


def fingerprint(inputs: Sequence[Tensor], outputs: Sequence[Tensor], extra: str) -> str | None:
    """A hash of the operations, constants and library versions, or None if one is opaque."""
    versions = [__version__, platform.python_version(), pytensor.config.floatX]
    lines = [extra, *versions, *(module.__version__ for module in (numba, np, pm, pytensor))]
    seen: dict[Tensor, int] = {}

    def name(variable: Tensor) -> int:
        if variable not in seen:
            seen[variable] = len(seen)
            lines.append(repr(variable.type))
            if isinstance(variable, Constant):
                data = np.asarray(variable.data)
                lines.append(repr(variable.data) if data.dtype.hasobject else data.tobytes().hex())
        return seen[variable]

    try:
        for variable in inputs:
            name(variable)
        for node in toposort(outputs):
            edges = [name(variable) for variable in (*node.inputs, *node.outputs)]
            lines.append(f"{_describe(node.op)}{edges}")
    except _Opaque:
        return None
    lines.append(str([name(variable) for variable in outputs]))
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:32]


def _describe(op: Any) -> str:
    kind = type(op)
    # A user's own operation can change without any version changing.
    if isinstance(op, HasInnerGraph) or kind.__module__.split(".")[0] not in ("pytensor", "pymc"):
        raise _Opaque
    if isinstance(op, ScalarOp):
        return f"{kind.__qualname__}:{op}"
    if hasattr(op, "scalar_op"):
        return f"{kind.__qualname__}:{op}:{_describe(op.scalar_op)}"
    if not hasattr(op, "__props__"):
        raise _Opaque
    return f"{kind.__qualname__}:{[getattr(op, prop) for prop in op.__props__]}"
