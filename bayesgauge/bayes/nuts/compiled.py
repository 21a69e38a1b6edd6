"""Compile a PyMC model for nutpie once, and keep the machine code on disk.

`nutpie.compile_pymc_model` takes some 15 seconds in every process, because its wrappers cannot be
cached, and its result serves one size of model only. Here the wrappers are plain source that
Numba can cache, and the data and every shape arrive at run time in one buffer.
"""

import dataclasses
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numba
import numpy as np
import pytensor
import pytensor.tensor as pt
from nutpie.compile_pymc import CompiledPyMCModel
from pymc.pytensorf import compile as compile_graph
from pytensor.compile import SharedVariable
from pytensor.graph import graph_inputs, graph_replace, rewrite_graph

from bayesgauge.bayes.compat import PyMCModel, Tensor, numba_mode, quiet_compilation
from bayesgauge.bayes.nuts.fingerprint import fingerprint
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import replacing
from bayesgauge.core.numerics import Array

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
Jitted: TypeAlias = Any  # a function that Numba has compiled
_SIZE, _DOUBLES, _VOID = numba.uint64, numba.types.CPointer(numba.float64), numba.types.voidptr
_MOST_KEPT = 32
_kept: dict[str, tuple[Jitted, Jitted, Jitted]] = {}
_lock = threading.Lock()


class CompiledModel:
    """A model and its data, ready for `nutpie.sample`.

    Attributes:
        size: The number of unconstrained parameters.
    """

    def __init__(self, model: PyMCModel, on_compile: Callable[[], None]) -> None:
        if model.discrete_value_vars:
            raise InputError(
                "The model has discrete unknowns, which NUTS cannot sample. Sum them out."
            )
        self._recorded = [rv for rv in model.free_RVs if not rv.name.startswith("z_")]
        self._recorded += model.deterministics
        free = model.value_vars
        outputs = [model.logp(), *model.replace_rvs_by_values(self._recorded)]
        data = [v for v in graph_inputs(outputs) if isinstance(v, SharedVariable)]
        if not all(isinstance(v.type, pt.TensorType) for v in data):
            raise InputError("The model's density is random or sparse, so NUTS cannot sample it.")
        start = _starting_point(model)
        self._start = np.concatenate([np.ravel(part) for part in start])
        self.size = self._start.size
        self._buffer, arguments = _pack(start, [np.asarray(v.get_value()) for v in data])
        source = _SOURCE.format(arguments=arguments)
        # Numba's cache names this module, and cannot be loaded by a release that has moved it.
        key = fingerprint([*free, *data], outputs, __name__ + source)

        def graphs() -> dict[str, Jitted]:
            on_compile()
            return _numba_functions(free, data, outputs)

        with _lock:
            self._functions = _kept.pop(key) if key in _kept else _load(source, key, graphs)
            if key:
                _kept[key] = self._functions
            if len(_kept) > _MOST_KEPT:
                del _kept[next(iter(_kept))]

    def for_nutpie(self) -> CompiledPyMCModel:
        def jittered(seed: int) -> Array:
            return np.asarray(self._start + np.random.default_rng(seed).uniform(-1, 1, self.size))

        known = {
            "compiled_logp_func": self._functions[0],
            "compiled_expand_func": self._functions[1],
            "initial_point_func": jittered,
            "user_data": self._buffer,
            "n_expanded": self.size,
            "shape_info": (["point"], [slice(0, self.size)], [(self.size,)]),
            "_n_dim": self.size,
        }
        # The other fields differ between releases, and sampling uses none of them.
        fields = dataclasses.fields(CompiledPyMCModel)
        return CompiledPyMCModel(**{field.name: known.get(field.name) for field in fields})

    def evaluate(self, points: Array) -> dict[str, Array]:
        """The model's variables at unconstrained points of shape (chain, draw, size)."""
        flat = self._functions[2](np.array(points.reshape(-1, self.size), order="C"), self._buffer)
        values, at = {}, 0
        for variable in self._recorded:
            shape = flat[0, at : at + variable.ndim].astype(int)
            at += variable.ndim
            block = flat[:, at : at + shape.prod()]
            values[variable.name] = block.reshape(*points.shape[:2], *shape)
            at += shape.prod()
        return values


def _starting_point(model: PyMCModel) -> list[Array]:
    shapes = []
    for rv in model.free_RVs:
        dims = model.named_vars_to_dims.get(rv.name, ())
        plain = rv.owner.op.name == "flat" and model.rvs_to_initial_values[rv] is None
        if not plain or len(dims) != rv.ndim or not all(model.coords.get(dim) for dim in dims):
            with pytensor.config.change_flags(mode="FAST_COMPILE"):
                point = model.initial_point(random_seed=0)
            return [np.asarray(point[value.name], dtype=float) for value in model.value_vars]
        shapes.append([len(model.coords[dim]) for dim in dims])
    return [np.zeros(shape) for shape in shapes]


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


def _load(
    source: str, key: str | None, graphs: Callable[[], dict[str, Jitted]]
) -> tuple[Jitted, Jitted, Jitted]:
    path = key and _store(source, key)
    namespace = {"__name__": __name__, "np": np, "carray": numba.carray}
    exec(compile(source, path or "<model>", "exec"), namespace)

    def build() -> tuple[Jitted, Jitted, Jitted]:
        density = numba.int64(_SIZE, _DOUBLES, _DOUBLES, _DOUBLES, _VOID)
        keep = numba.int64(_SIZE, _SIZE, _DOUBLES, _DOUBLES, _VOID)
        table = (numba.float64[:, ::1], numba.float64[::1])
        return (
            numba.cfunc(density, cache=bool(path))(namespace["logp"]),
            numba.cfunc(keep, cache=bool(path))(namespace["keep"]),
            numba.njit(table, cache=bool(path))(namespace["evaluate"]),
        )

    try:
        # A cached function is loaded without a look at `density` or `record`. Numba's complaint
        # that they are undefined is therefore how a miss shows, and they are built only then.
        return build()
    except numba.TypingError:
        pass
    with quiet_compilation():
        # A model that calls into SciPy cannot be cached, which costs time and nothing else.
        warnings.filterwarnings("ignore", category=numba.NumbaWarning)
        namespace.update(graphs())
        return build()


def _store(source: str, key: str) -> str | None:
    """Numba caches beside a source file, so make one. None if the folder cannot be written."""
    path = Path(pytensor.config.base_compiledir, "bayesgauge", f"model_{key}.py")
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as temporary:
                temporary.write_text(source, encoding="utf-8")
    except (OSError, InputError):
        return None
    return str(path)
