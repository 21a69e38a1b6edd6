"""Compile a PyMC model for nutpie once, and keep the machine code on disk.

`nutpie.compile_pymc_model` takes some 15 seconds in every process, because its wrappers cannot be
cached, and its result serves one size of model only. Here the wrappers are plain source that
Numba can cache, and the data and every shape arrive at run time in one buffer. A small model
is often not compiled at all: see `tape`.
"""

import ctypes
import inspect
from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import compile as compile_graph
from pytensor.compile import SharedVariable
from pytensor.graph import graph_inputs, graph_replace, rewrite_graph

from bayesgauge.bayes.compat import PyMCModel, Tensor, numba_mode
from bayesgauge.bayes.nuts import cache, machine
from bayesgauge.bayes.nuts.cache import Jitted
from bayesgauge.bayes.nuts.fingerprint import fingerprint
from bayesgauge.bayes.nuts.interpret import run_in_python
from bayesgauge.bayes.nuts.tape import write_tape
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array

_SOURCE = """\
def logp(dim, x_, gradient_, value_, buffer_):
    x, gradient = carray(x_, (dim,)), carray(gradient_, (dim,))
    buffer = carray(buffer_, (int(carray(buffer_, (1,), np.float64)[0]),), np.float64)
    arguments = ({arguments},)  # inside the `try`, this would take Numba minutes to analyse
    try:
        value, slope = density(*arguments)
    except Exception:
        return 1
    value_[0] = value.item()
    for i in range(dim):
        gradient[i] = slope[i]
        if not np.isfinite(slope[i]):
            return 3
    return 0 if np.isfinite(value_[0]) else 4


def keep(dim, kept, x_, out_, buffer_):
    for i in range(dim):
        out_[i] = x_[i]
    return 0


def evaluate(points, buffer):
    out = np.empty((0, 0))
    for row in range(points.shape[0]):
        x = points[row]
        (values,) = record({arguments})
        if row == 0:
            out = np.empty((points.shape[0], values.size))
        for i in range(values.size):
            out[row, i] = values[i]
    return out
"""


class CompiledModel:
    """A model and its data, as machine code that has been checked against the model.

    With `try_tape`, a model that suits a tape gets one. The tests check those that are `built_in`.

    Attributes:
        size: The number of unconstrained parameters.
        taped: Whether it runs from a tape.
    """

    def __init__(
        self,
        model: PyMCModel,
        on_compile: Callable[[], None],
        *,
        try_tape: bool = False,
        built_in: bool = False,
    ) -> None:
        if model.discrete_value_vars:
            raise InputError(
                "The model has discrete unknowns, which NUTS cannot sample. Sum them out."
            )
        self._recorded = [rv for rv in model.free_RVs if not rv.name.startswith("z_")]
        self._recorded += model.deterministics
        start = _starting_point(model)
        self._start = np.concatenate([np.ravel(part) for part in start])
        self.size = self._start.size
        self.taped = try_tape and self._load_tape(model, start)
        if self.taped and built_in:
            return

        free = model.value_vars
        outputs = [model.logp(), *model.replace_rvs_by_values(self._recorded)]
        data = [v for v in graph_inputs(outputs) if isinstance(v, SharedVariable)]
        if not all(isinstance(v.type, pt.TensorType) for v in data):
            raise InputError("The model's density is random or sparse, so NUTS cannot sample it.")
        # What the model gives at one point, worked out with no compiled code at all.
        trial = [part + np.linspace(0.1, 0.3, part.size).reshape(part.shape) for part in start]
        expected = _interpret(outputs, dict(zip(free, trial, strict=True)))
        point = np.concatenate([np.ravel(part) for part in trial])
        self.taped = self.taped and expected is not None and self._agrees(point, expected)
        if self.taped:
            return

        self.buffer, arguments = _pack(start, [np.asarray(v.get_value()) for v in data])
        source = _SOURCE.format(arguments=arguments)
        key = fingerprint([*free, *data], outputs, cache.__name__ + source)

        def graphs() -> dict[str, Jitted]:
            on_compile()
            return _numba_functions(free, data, outputs)

        for afresh in (False, True):
            self.code = cache.load(source, key, graphs, afresh=afresh)
            if self._agrees(point, expected):
                return
        cache.forget(key)
        raise InputError(
            "The compiled model does not give what the model itself does, so its draws cannot be "
            "trusted. Sample it with pm.sample, and pass the draws as `posterior`."
        )

    def _load_tape(self, model: PyMCModel, start: list[Array]) -> bool:
        if (tape := write_tape(model, start, self._recorded)) is not None:
            source = inspect.getsource(machine)
            key = fingerprint([], [], cache.__name__ + source)
            self.buffer, self.code = tape, cache.load(source, key, dict, afresh=False)
        return tape is not None

    def _agrees(self, point: Array, expected: list[Array] | None) -> bool:
        if expected is None:
            return True
        try:
            found = [np.array(self.density(point)[0]), *self.evaluate(point[None, None]).values()]
        except Exception:  # another model's code can fail in any way on this one's data
            return False
        return all(
            ours.size == theirs.size
            and np.allclose(
                ours.ravel(), theirs.ravel(), rtol=1e-5, atol=1e-5 * (i == 0), equal_nan=True
            )
            for i, (ours, theirs) in enumerate(zip(found, expected, strict=True))
        )

    def jittered_start(self, seed: int) -> Array:
        return np.asarray(self._start + np.random.default_rng(seed).uniform(-1, 1, self.size))

    def density(self, point: Array) -> tuple[float, Array]:
        """The log density and its gradient, by the same machine code that nutpie calls."""
        arrays = np.ascontiguousarray(point, dtype=float), np.zeros(self.size), np.full(1, -np.inf)
        pointers = (array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in arrays)
        self.code.logp.ctypes(self.size, *pointers, self.buffer.ctypes.data)
        return float(arrays[2][0]), arrays[1]

    def evaluate(self, points: Array) -> dict[str, Array]:
        """The model's variables at unconstrained points of shape (chain, draw, size)."""
        flat = self.code.evaluate(np.array(points.reshape(-1, self.size), order="C"), self.buffer)
        values, at = {}, 0
        for variable in self._recorded:
            shape = flat[0, at : at + variable.ndim].astype(int)
            at += variable.ndim
            block = flat[:, at : at + shape.prod()]
            values[variable.name] = block.reshape(*points.shape[:2], *shape)
            at += shape.prod()
        return values


def _starting_point(model: PyMCModel) -> list[Array]:
    """PyMC's, but without the wait if every variable is plain `pm.Flat`, and so starts at 0."""
    plain = all(
        type(rv.owner.op) is type(pm.Flat.rv_op)
        and model.rvs_to_transforms[rv] is None
        and model.rvs_to_initial_values[rv] is None
        for rv in model.free_RVs
    )
    if plain:
        sizes = [rv.owner.inputs[1] for rv in model.free_RVs]  # the random generator comes first
        if shapes := run_in_python(sizes, {}):
            return [np.zeros(() if shape is None else shape) for shape in shapes]
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        point = model.initial_point(random_seed=0)
    return [np.asarray(point[value.name], dtype=float) for value in model.value_vars]


def _interpret(outputs: list[Tensor], point: dict[Tensor, Array]) -> list[Array] | None:
    """The density and the variables at a point, or None if they cannot be had in Python."""
    found = run_in_python(outputs, {v: x.astype(v.dtype) for v, x in point.items()})
    return [np.asarray(x, dtype=float) for x in found] if found and np.isfinite(found[0]) else None


def _pack(free: list[Array], data: list[Array]) -> tuple[Array, str]:
    """The buffer, and source that cuts every argument of the graph out of it or of the point.

    The buffer holds its own length, then the start, stop and shape of each argument, then the data.
    """
    header: list[int] = [0]
    arguments = []
    data_start = 1 + sum(2 + array.ndim for array in free + data)
    for home, at, arrays in (("x", 0, free), ("buffer", data_start, data)):
        for array in arrays:
            cells = [f"int(buffer[{len(header) + i}])" for i in range(2 + array.ndim)]
            header += [at, at + array.size, *array.shape]
            at += array.size
            cut = f"{home}[{cells[0]}:{cells[1]}]"
            shape = "".join(f"{cell}, " for cell in cells[2:])
            arguments.append(cut if array.ndim == 1 else f"{cut}.reshape(({shape}))")
    buffer = np.concatenate([header, *(array.ravel() for array in data)], dtype=float)
    buffer[0] = buffer.size
    return buffer, ", ".join(arguments)


def _numba_functions(
    free: list[Tensor], data: list[Tensor], outputs: list[Tensor]
) -> dict[str, Jitted]:
    inputs = [pt.tensor(dtype="float64", shape=v.type.shape) for v in data]
    casts = {v: new.astype(v.dtype) for v, new in zip(data, inputs, strict=True)}
    logp, *recorded = graph_replace(outputs, casts, strict=False)
    logp = rewrite_graph(logp, include=["canonicalize", "stabilize"], clone=False)
    gradient = pt.concatenate([part.ravel() for part in pytensor.grad(logp, free)])
    parts = [part.astype("float64") for v in recorded for part in (v.shape, v.ravel())]
    graphs = {"density": [logp, gradient], "record": [pt.concatenate(parts)]}
    return {
        name: compile_graph(
            [*free, *inputs], graph, mode=numba_mode(), on_unused_input="ignore"
        ).vm.jit_fn
        for name, graph in graphs.items()
    }
