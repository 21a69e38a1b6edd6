"""Run a PyTensor graph node by node in Python, with nothing compiled."""

from collections.abc import Mapping, Sequence

import numpy as np
import pytensor
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Apply
from pytensor.graph.traversal import graph_inputs, toposort

from bayesgauge.bayes.compat import Tensor
from bayesgauge.core.numerics.arrays import Array


def run_in_python(outputs: Sequence[Tensor], inputs: Mapping[Tensor, Array]) -> list[Array] | None:
    """Return the values of `outputs`, given those of the graph's free `inputs`.

    The result is None if an operation has no Python form, or if it rejects its inputs, as PyMC's
    checks on the parameters of a distribution do.
    """
    # This is outside the `try`, so that a missing input is an error and not a graph without answer.
    values = {leaf: stored_value(leaf) for leaf in graph_inputs(outputs) if leaf not in inputs}
    values.update(inputs)
    try:
        # An operation that holds a graph of its own compiles it, in whatever mode is set.
        with pytensor.config.change_flags(mode="FAST_COMPILE"), np.errstate(all="ignore"):
            for node in toposort(outputs):
                results = perform(node, [values[variable] for variable in node.inputs])
                values.update(zip(node.outputs, results, strict=True))
        return [values[output] for output in outputs]
    except Exception:  # an operation can raise anything
        return None


def stored_value(variable: Tensor) -> Array:
    """Return the value of a constant, or of `pm.Data`."""
    value: Array = variable.get_value() if isinstance(variable, SharedVariable) else variable.data
    return value


def perform(node: Apply, inputs: Sequence[object]) -> list[Array]:
    """Return the outputs of one node, by its operation's Python implementation."""
    # PyTensor hands back each output by putting it in a list of length one.
    output_storage: list[list[Tensor]] = [[None] for _ in node.outputs]
    node.op.prepare_node(node, None, None, "py")
    node.op.perform(node, list(inputs), output_storage)
    return [cell[0] for cell in output_storage]
