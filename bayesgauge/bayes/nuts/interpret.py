"""Runs a PyTensor graph node by node in Python, with nothing compiled."""

from collections.abc import Mapping, Sequence

import numpy as np
import pytensor
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Apply
from pytensor.graph.traversal import toposort

from bayesgauge.bayes.compat import Tensor
from bayesgauge.core.numerics.arrays import Array


def run_in_python(outputs: Sequence[Tensor], given: Mapping[Tensor, Array]) -> list[Array] | None:
    """None if an operation has no Python form, or the point is outside the model's support."""
    known = dict(given)

    def value(variable: Tensor) -> Array:
        return known[variable] if variable in known else stored(variable)

    try:
        with pytensor.config.change_flags(mode="FAST_COMPILE"), np.errstate(all="ignore"):
            for node in toposort(outputs):
                results = perform(node, [value(variable) for variable in node.inputs])
                known.update(zip(node.outputs, results, strict=True))
        return list(map(value, outputs))
    except Exception:  # an operation can raise anything
        return None


def stored(variable: Tensor) -> Array:
    """The value of a constant, or of `pm.Data`."""
    value: Array = variable.get_value() if isinstance(variable, SharedVariable) else variable.data
    return value


def perform(node: Apply, inputs: Sequence[object]) -> list[Array]:
    cells: list[list[Tensor]] = [[None] for _ in node.outputs]
    node.op.prepare_node(node, None, None, "py")
    node.op.perform(node, list(inputs), cells)
    return [cell[0] for cell in cells]
