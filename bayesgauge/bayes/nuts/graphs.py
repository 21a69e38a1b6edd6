"""A model's PyTensor graphs, and the Numba source that lets nutpie call them once compiled.

`nutpie.compile_pymc_model` takes some 15 seconds in every process, because its wrappers cannot be
cached, and its result serves one size of model only. Here the wrappers are plain source that
Numba can cache, and the data and every shape arrive at run time in one buffer.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pytensor.compile import SharedVariable
from pytensor.graph import clone_replace, graph_inputs, graph_replace, rewrite_graph

from bayesgauge.bayes.compat import PyMCModel, Tensor, numba_mode
from bayesgauge.bayes.nuts.cache import Jitted
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array

# These are the three functions of `cache.Code`, with the statuses that `machine` names. They call
# `density` and `record`, which `numba_functions` provides.
_WRAPPERS = """\
def logp(dim, point_pointer, gradient, log_density, buffer_pointer):
    point = carray(point_pointer, (dim,))
    buffer_length = int(carray(buffer_pointer, (1,), np.float64)[0])
    buffer = carray(buffer_pointer, (buffer_length,), np.float64)
    arguments = ({arguments},)  # inside the `try`, this would take Numba minutes to analyse
    try:
        value, partials = density(*arguments)
    except Exception:
        return 1
    log_density[0] = value.item()
    for i in range(dim):
        gradient[i] = partials[i]
        if not np.isfinite(partials[i]):
            return 3
    return 0 if np.isfinite(log_density[0]) else 4


def expand(dim, expanded_dim, point, expanded, buffer_pointer):
    for i in range(dim):
        expanded[i] = point[i]
    return 0


def evaluate(points, buffer):
    recorded = np.empty((0, 0))
    for row in range(points.shape[0]):
        point = points[row]
        (values,) = record({arguments})
        if row == 0:
            recorded = np.empty((points.shape[0], values.size))
        for i in range(values.size):
            recorded[row, i] = values[i]
    return recorded
"""


@dataclass(frozen=True)
class Graphs:
    """What must be computed for a model, as functions of its unconstrained parameters.

    Attributes:
        parameters: PyMC's value variables, on the scale that NUTS moves in.
        data: The `pm.Data` and other shared variables that the outputs depend on.
        outputs: The log density, and then each recorded variable.
    """

    parameters: list[Tensor]
    data: list[Tensor]
    outputs: list[Tensor]

    @classmethod
    def of(cls, model: PyMCModel, recorded: Sequence[Tensor]) -> "Graphs":
        outputs = [model.logp(), *model.replace_rvs_by_values(recorded)]
        data = [each for each in graph_inputs(outputs) if isinstance(each, SharedVariable)]
        if not all(isinstance(each.type, pt.TensorType) for each in data):
            raise InputError("The model's density is random or sparse, so NUTS cannot sample it.")
        return cls(model.value_vars, data, outputs)


def stabilised(outputs: Sequence[Tensor]) -> list[Tensor]:
    """Return a copy of a graph after PyTensor's rewrites for numerical stability.

    They replace patterns such as log(sum(exp(x))) with forms that cannot overflow. Apply them
    before differentiating or flattening an output, since either can break a pattern up.
    """
    return rewritten(outputs, ["canonicalize", "stabilize"])


def rewritten(outputs: Sequence[Tensor], stages: Sequence[str]) -> list[Tensor]:
    """Return a copy of a graph, with the same inputs, after these stages of PyTensor's rewrites."""
    # Rewrites work in place. PyTensor 2's own `clone=True` would copy the inputs too.
    copy = clone_replace(list(outputs))
    return list(rewrite_graph(copy, include=stages, clone=False))


def flat_gradient(log_density: Tensor, parameters: Sequence[Tensor]) -> Tensor:
    """Return the gradient as one vector, in the order of the elements of a point."""
    partials = pytensor.grad(log_density, list(parameters), disconnected_inputs="ignore")
    return pt.concatenate([partial.ravel() for partial in partials])


def numba_functions(graphs: Graphs) -> dict[str, Jitted]:
    """Compile the two functions that the wrappers call. Both take the parameters, then the data.

    `density` returns the log density and its gradient. `record` returns one vector, which holds
    each recorded variable as its shape followed by its elements.
    """
    # The buffer holds only doubles, so data of any other type is cast back to it.
    data_inputs = [pt.tensor(dtype="float64", shape=each.type.shape) for each in graphs.data]
    casts = {old: new.astype(old.dtype) for old, new in zip(graphs.data, data_inputs, strict=True)}
    log_density, *recorded = stabilised(graph_replace(graphs.outputs, casts, strict=False))

    flattened = []
    for variable in recorded:
        flattened += [variable.shape.astype("float64"), variable.ravel().astype("float64")]

    def compiled(outputs: list[Tensor]) -> Jitted:
        inputs = [*graphs.parameters, *data_inputs]
        return compile_graph(inputs, outputs, mode=numba_mode(), on_unused_input="ignore").vm.jit_fn

    return {
        "density": compiled([log_density, flat_gradient(log_density, graphs.parameters)]),
        "record": compiled([pt.concatenate(flattened)]),
    }


def buffer_and_wrappers(graphs: Graphs, start: Sequence[Array]) -> tuple[Array, str]:
    """Return a buffer of the model's data, and the source of the wrappers that unpack it.

    The buffer holds its own length, then the start, stop and shape of each argument, and then the
    data. The source reads every size from there, so it serves a study of any size. `start` has an
    array of the right shape for each parameter.
    """
    data = [np.asarray(each.get_value()) for each in graphs.data]
    header = [0]  # for the buffer's length
    header_size = 1 + sum(2 + array.ndim for array in (*start, *data))
    arguments = []

    def from_header(number: int) -> str:
        """Put a number in the header, and return the source that reads it back."""
        header.append(number)
        return f"int(buffer[{len(header) - 1}])"

    for container, position, arrays in (("point", 0, start), ("buffer", header_size, data)):
        for array in arrays:
            elements = f"{container}[{from_header(position)}:{from_header(position + array.size)}]"
            shape = "".join(f"{from_header(length)}, " for length in array.shape)
            arguments.append(elements if array.ndim == 1 else f"{elements}.reshape(({shape}))")
            position += array.size
    buffer = np.concatenate([header, *(array.ravel() for array in data)], dtype=float)
    buffer[0] = buffer.size
    return buffer, _WRAPPERS.format(arguments=", ".join(arguments))
