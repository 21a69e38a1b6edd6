"""Writes a small PyMC model down as scalar steps for `machine`, so that it needs no compiling.

PyTensor takes half a minute to compile a model. Here its graph is walked once instead. Whatever
follows from the data alone is worked out at once. Any other tensor is an array of step numbers,
which indexing and reshaping merely rearrange.

The graph is taken as written, without PyTensor's rewrites for stability. An overflow that those
would have avoided shows as a divergence, and `sampler` then has the model compiled after all.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple, TypeAlias

import numpy as np
import pymc as pm
from pytensor.graph.basic import Apply
from pytensor.graph.traversal import toposort

from bayesgauge.bayes.compat import PyMCModel, Tensor, without_tracebacks
from bayesgauge.bayes.nuts import machine
from bayesgauge.bayes.nuts.interpret import perform, stored
from bayesgauge.core.numerics.arrays import Array

MOST_STEPS = 4000  # beyond which compiled loops soon repay their compiling
_REARRANGING = (
    *("DimShuffle", "Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1", "Reshape", "Alloc"),
    *("SpecifyShape", "ViewOp", "ScalarFromTensor", "TensorFromScalar"),
)
# The machine has only floats. Small integers would wrap round, and booleans add up to True.
_AS_FLOATS = ("float64", "float32", "int64")
_LOGICAL = ("LT", "LE", "GT", "GE", "EQ", "AND", "Switch", "Second", "Identity")
_DIRECT = {
    "Add": machine.ADD,
    "Sub": machine.SUBTRACT,
    "Mul": machine.MULTIPLY,
    "AND": machine.MULTIPLY,
    "TrueDiv": machine.DIVIDE,
    "LT": machine.LESS,
    "LE": machine.AT_MOST,
    "EQ": machine.EQUAL,
}
_OF_ONE = {
    "Exp": machine.EXP,
    "Expm1": machine.EXPM1,
    "Log": machine.LOG,
    "Log1p": machine.LOG1P,
    "Sqrt": machine.SQRT,
    "Softplus": machine.SOFTPLUS,
    "GammaLn": machine.LOG_GAMMA,
    "Floor": machine.FLOOR,
}


class _Unsuited(Exception):
    """The model is too large, or has an operation that the machine lacks."""


class _Steps(NamedTuple):
    """A tensor that depends on the parameters, as the step that gives each of its elements."""

    numbers: Array


Value: TypeAlias = _Steps | Array | float


def write_tape(
    model: PyMCModel, start: Sequence[Array], recorded: Sequence[Tensor]
) -> Array | None:
    """The machine's buffer, if the model suits it. `start` has the shape of each parameter."""
    try:
        with np.errstate(all="ignore"), without_tracebacks():
            return _Tape(model, start).buffer(recorded)
    except Exception:  # `_Unsuited`, or anything else that PyTensor's own route may cope with
        return None


@lru_cache(maxsize=64)
def _formula(distribution: Tensor, *types: Tensor) -> tuple[list[Tensor], Tensor]:
    """Blanks for a value and the distribution's inputs, and PyMC's log density in terms of them."""
    value, *inputs = blanks = [kind() for kind in types]
    rv = distribution.make_node(*inputs).default_output()
    return blanks, pm.logp(rv, value, warn_rvs=False)


class _Tape:
    def __init__(self, model: PyMCModel, start: Sequence[Array]) -> None:
        self._rows, self._count = [np.zeros((1, 4))], 1
        self._constants: dict[bytes, int] = {}
        self._tables: list[Array] = []
        self._known: dict[Tensor, Value] = {}
        edges = np.cumsum([0, *(part.size for part in start)])
        inputs = self._add(machine.INPUT, c=np.arange(edges[-1])).numbers
        terms: list[Value] = []
        for rv, part, first in zip(model.free_RVs, start, edges, strict=False):
            free, transform = model.rvs_to_values[rv], model.rvs_to_transforms[rv]
            self._known[free] = _Steps(inputs[first : first + part.size].reshape(part.shape))
            value = transform.backward(free, *rv.owner.inputs) if transform else free
            self._known[rv] = self._value(value)
            if transform:
                terms.append(self._value(transform.log_jac_det(free, *rv.owner.inputs)))
            if type(rv.owner.op) is not type(pm.Flat.rv_op):
                terms.append(self._log_density(rv))
        for rv in model.observed_RVs:
            self._known[rv] = self._value(model.rvs_to_values[rv])
            terms.append(self._log_density(rv))
        terms += map(self._value, model.potentials)
        parts = np.concatenate([self._numbers(term).ravel() for term in terms])
        self._add(machine.ADD, self._fold(machine.ADD, parts, None), 0.0)  # so that it comes last
        self._of_density = self._count

    def buffer(self, recorded: Sequence[Tensor]) -> Array:
        """Each recorded variable is its shape, and then its elements."""
        arrays = [self._numbers(self._value(variable)) for variable in recorded]
        kept = np.concatenate(
            [x for a in arrays for x in (self._numbers(np.array(a.shape)), a.ravel())]
        )
        steps = np.concatenate(self._rows)
        steps[steps[:, 0] == machine.TABLE, 3] += machine.HEADER + steps.size + kept.size
        header = [0, self._of_density, self._count, kept.size]
        buffer = np.concatenate([header, steps.ravel(), kept, *self._tables], dtype=float)
        buffer[0] = buffer.size
        return buffer

    def _log_density(self, rv: Tensor) -> Value:
        """Of a variable whose value is known."""
        arguments = [rv, *rv.owner.inputs]
        blanks, density = _formula(rv.owner.op, *(x.type for x in arguments))
        values, outside = list(map(self._value, arguments)), self._known
        self._known = dict(zip(blanks, values, strict=True))
        found, self._known = self._value(density), outside
        return found

    def _value(self, variable: Tensor) -> Value:
        if variable.owner is None and variable not in self._known:
            self._known[variable] = stored(variable)
        if variable not in self._known:
            for node in toposort([variable], blockers=self._known):
                inputs = list(map(self._value, node.inputs))
                if any(isinstance(x, np.random.Generator) for x in inputs):
                    raise _Unsuited
                varies = any(isinstance(x, _Steps) for x in inputs)
                found = [self._apply(node, inputs)] if varies else perform(node, inputs)
                self._known.update(zip(node.outputs, found, strict=True))
        return self._known[variable]

    def _apply(self, node: Apply, inputs: list[Value]) -> Value:
        name, (first, *rest) = type(node.op).__name__, inputs
        fixed_rest = not any(isinstance(x, _Steps) for x in rest)
        if name == "Elemwise":
            return self._elementwise(node, inputs)
        if name in ("Shape", "Shape_i"):
            return perform(node, [self._numbers(first)])[0]
        if name in _REARRANGING and fixed_rest:
            return _Steps(np.asarray(perform(node, [self._numbers(first), *rest])[0]).astype(int))
        if name == "Subtensor" and node.inputs[0].ndim == 1 and node.outputs[0].ndim == 0:
            return self._look_up(first, *rest)
        if name == "Sum" or (name == "All" and node.inputs[0].dtype == "bool"):
            operation = machine.ADD if name == "Sum" else machine.MULTIPLY
            return self._fold(operation, self._numbers(first), node.op.axis)
        if name == "MakeVector":
            return _Steps(np.array(list(map(self._numbers, inputs))))
        if name == "Join" and node.outputs[0].ndim == 1:
            vectors = [x for x, v in zip(inputs, node.inputs, strict=True) if v.ndim == 1]
            return _Steps(np.concatenate(list(map(self._numbers, vectors))))
        if name == "CheckParameterValue":
            return reduce(lambda x, holds: self._switch(holds, x, -np.inf), rest, first)
        raise _Unsuited

    def _elementwise(self, node: Apply, x: list[Value]) -> Value:
        name, add = type(node.op.scalar_op).__name__, self._add
        dtype = node.outputs[0].dtype
        if dtype not in _AS_FLOATS and not (dtype == "bool" and name in _LOGICAL):
            raise _Unsuited
        if name == "AND" and dtype != "bool":
            raise _Unsuited
        if name in _DIRECT:
            return reduce(lambda a, b: add(_DIRECT[name], a, b), x)
        if name in _OF_ONE:
            return add(_OF_ONE[name], x[0])
        made_of_others: dict[str, Callable[..., Value]] = {
            "Identity": lambda a: a,
            "Neg": lambda a: add(machine.MULTIPLY, a, -1.0),
            "Reciprocal": lambda a: add(machine.DIVIDE, 1.0, a),
            "GT": lambda a, b: add(machine.LESS, b, a),
            "GE": lambda a, b: add(machine.AT_MOST, b, a),
            "Sign": self._sign,
            "Abs": lambda a: add(machine.MULTIPLY, a, self._sign(a)),
            "Switch": self._switch,
            "Second": lambda a, b: self._switch(0.0, a, b),
            "Clip": self._clip,
            "Pow": self._power,
        }
        source = node.inputs[0].owner
        whole = source and type(getattr(source.op, "scalar_op", None)).__name__ == "Floor"
        if name == "Cast" and (whole or dtype == "float64"):
            return x[0]
        if name not in made_of_others:
            raise _Unsuited
        return made_of_others[name](*x)

    def _sign(self, a: Value) -> Value:
        above, below = self._add(machine.LESS, 0.0, a), self._add(machine.LESS, a, 0.0)
        return self._add(machine.SUBTRACT, above, below)

    def _clip(self, a: Value, low: Value, high: Value) -> Value:
        capped = self._switch(self._add(machine.LESS, high, a), high, a)
        return self._switch(self._add(machine.LESS, a, low), low, capped)

    def _power(self, a: Value, b: Value) -> Value:
        if isinstance(b, _Steps):
            raise _Unsuited
        square = np.size(b) == 1 and b == 2
        return self._add(machine.MULTIPLY, a, a) if square else self._add(machine.POWER, a, b)

    def _switch(self, condition: Value, a: Value, b: Value) -> Value:
        if isinstance(condition, _Steps):
            return self._add(machine.SWITCH, a, b, condition.numbers)
        return _Steps(np.where(condition, self._numbers(a), self._numbers(b)))

    def _look_up(self, table: Value, index: Value) -> Value:
        if isinstance(table, _Steps):
            raise _Unsuited
        before = sum(map(len, self._tables))
        self._tables.append(np.asarray(table, dtype=float))
        return self._add(machine.TABLE, index, np.size(table), before)

    def _fold(self, operation: int, numbers: Array, axes: tuple[int, ...] | None) -> _Steps:
        """A sum or a product over some axes, by halves."""
        axes = tuple(range(numbers.ndim)) if axes is None else axes
        left = np.moveaxis(numbers, axes, range(len(axes)))
        left = left.reshape(-1, *left.shape[len(axes) :])
        if not len(left):
            return _Steps(self._numbers(np.full(left.shape[1:], operation == machine.MULTIPLY)))
        while half := len(left) // 2:
            pairs = self._add(operation, _Steps(left[:half]), _Steps(left[half : 2 * half]))
            left = np.concatenate([pairs.numbers, left[2 * half :]])
        return _Steps(np.asarray(left[0]))

    def _numbers(self, value: Value) -> Array:
        """The steps of a value. Each distinct constant gets one."""
        if isinstance(value, _Steps):
            return value.numbers
        if np.size(value) > MOST_STEPS:
            raise _Unsuited
        keys = [x.tobytes() for x in np.asarray(value, dtype=float).ravel()]
        if new := [key for key in dict.fromkeys(keys) if key not in self._constants]:
            steps = self._add(machine.CONSTANT, c=np.frombuffer(b"".join(new)))
            self._constants.update(zip(new, steps.numbers.tolist(), strict=True))
        return np.array([self._constants[key] for key in keys], dtype=int).reshape(np.shape(value))

    def _add(
        self, operation: int, a: Value | None = None, b: Value | None = None, c: Array | int = 0
    ) -> _Steps:
        first, second = (0 if x is None else self._numbers(x) for x in (a, b))
        shape = np.broadcast(first, second, c).shape
        if self._count + np.prod(shape) > MOST_STEPS:
            raise _Unsuited
        rows = np.empty((*shape, 4))
        rows[..., 0], rows[..., 1], rows[..., 2], rows[..., 3] = operation, first, second, c
        self._rows.append(rows.reshape(-1, 4))
        self._count += rows.size // 4
        return _Steps(np.arange(self._count - rows.size // 4, self._count).reshape(shape))
