"""Write a built-in model down as scalar steps for `machine`, so that it needs no compiling.

PyTensor takes up to a minute to compile a model. Here its graph is walked once instead, to give a
tape (a Wengert list). Whatever follows from the data alone is worked out on the spot. Any other
tensor is held as an array of step numbers, which indexing and reshaping merely rearrange.

This is not a general compiler, and a user's model never comes here. It knows only the operations
of the built-in models, and it takes their graphs as written, without PyTensor's rewrites for
numerical stability. The tests hold each built-in model's tape to PyTensor's density and gradient.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
import pymc as pm
from pytensor.graph.basic import Apply
from pytensor.graph.traversal import toposort

from bayesgauge.bayes.compat import PyMCModel, Tensor, without_tracebacks
from bayesgauge.bayes.nuts import machine
from bayesgauge.bayes.nuts.interpret import perform, stored_value
from bayesgauge.core.numerics.arrays import Array

MOST_STEPS = 4000
"""Beyond this length, PyTensor's compiled loops soon repay the time that they take to compile."""

# PyTensor's operations go by the names of their classes. These ones only move the elements of
# their first input about, so they can be applied to its step numbers.
_REARRANGING = (
    "AdvancedSubtensor",
    "Alloc",
    "DimShuffle",
    "Reshape",
    "ScalarFromTensor",
    "Subtensor",
    "ViewOp",
)
# These are one step of the machine for each element.
_UNARY = {
    "Exp": machine.EXP,
    "Expm1": machine.EXPM1,
    "Floor": machine.FLOOR,
    "GammaLn": machine.LOG_GAMMA,
    "Log": machine.LOG,
    "Log1p": machine.LOG1P,
    "Softplus": machine.SOFTPLUS,
    "Sqrt": machine.SQRT,
}
_ARITHMETIC = {
    "Add": machine.ADD,
    "Mul": machine.MULTIPLY,
    "Sub": machine.SUBTRACT,
    "TrueDiv": machine.DIVIDE,
}


class _Unsuited(Exception):
    """The model is too large for a tape, or has an operation that the machine lacks."""


class _Steps(NamedTuple):
    """A tensor that depends on the parameters, as the number of the step behind each element."""

    numbers: Array


Value: TypeAlias = _Steps | Array | float


def write_tape(
    model: PyMCModel, start: Sequence[Array], recorded: Sequence[Tensor]
) -> Array | None:
    """Return the machine's buffer for a model, or None if PyTensor must compile it.

    `start` has an array of the right shape for each unconstrained parameter. The tape gives the
    log density, and then each of the `recorded` variables as its shape followed by its elements.
    """
    try:
        with np.errstate(all="ignore"), without_tracebacks():
            return _Translator().translate(model, start, recorded)
    except Exception:  # `_Unsuited`, or a graph from a release of PyMC that we do not know
        return None


def is_flat(variable: Tensor) -> bool:
    """Whether a random variable is `pm.Flat`, which adds nothing to the log density."""
    return type(variable.owner.op) is type(pm.Flat.rv_op)


class _Tape:
    """The steps so far. Each method adds steps for whole arrays, and broadcasts as NumPy does."""

    def __init__(self) -> None:
        self._blocks = [np.zeros((1, machine.STEP_SIZE))]  # the dummy step 0
        self._step_of_constant: dict[bytes, int] = {}
        self._tables: list[Array] = []
        self.length = 1

    def append(
        self, operation: int, a: Value | None = None, b: Value | None = None, c: Array | int = 0
    ) -> _Steps:
        """Add one step for each element of the operands. `machine` says what a, b and c mean."""
        steps_a = 0 if a is None else self.step_numbers(a)
        steps_b = 0 if b is None else self.step_numbers(b)
        shape = np.broadcast(steps_a, steps_b, c).shape
        first, count = self.length, math.prod(shape)
        if first + count > MOST_STEPS:
            raise _Unsuited
        block = np.empty((*shape, machine.STEP_SIZE))
        block[..., machine.OPERATION] = operation
        block[..., machine.OPERAND_A] = steps_a
        block[..., machine.OPERAND_B] = steps_b
        block[..., machine.EXTRA] = c
        self._blocks.append(block.reshape(count, machine.STEP_SIZE))
        self.length += count
        return _Steps(np.arange(first, self.length).reshape(shape))

    def step_numbers(self, value: Value) -> Array:
        """Return the step behind each element. A constant gets a step when it is first seen."""
        if isinstance(value, _Steps):
            return value.numbers
        if np.size(value) > MOST_STEPS:
            raise _Unsuited
        # Constants are told apart by their bytes, since NaN does not equal itself.
        keys = [element.tobytes() for element in np.asarray(value, dtype=float).ravel()]
        unseen = [key for key in dict.fromkeys(keys) if key not in self._step_of_constant]
        if unseen:
            steps = self.append(machine.CONSTANT, c=np.frombuffer(b"".join(unseen)))
            self._step_of_constant.update(zip(unseen, steps.numbers.tolist(), strict=True))
        numbers = [self._step_of_constant[key] for key in keys]
        return np.array(numbers, dtype=int).reshape(np.shape(value))

    def switch(self, condition: Value, if_true: Value, if_false: Value) -> _Steps:
        if isinstance(condition, _Steps):
            return self.append(machine.SWITCH, if_true, if_false, condition.numbers)
        return _Steps(np.where(condition, self.step_numbers(if_true), self.step_numbers(if_false)))

    def sign(self, value: Value) -> _Steps:
        positive = self.append(machine.LESS, 0.0, value)
        negative = self.append(machine.LESS, value, 0.0)
        return self.append(machine.SUBTRACT, positive, negative)

    def clip(self, value: Value, low: Value, high: Value) -> _Steps:
        capped = self.switch(self.append(machine.LESS, high, value), high, value)
        return self.switch(self.append(machine.LESS, value, low), low, capped)

    def power(self, base: Value, exponent: Value) -> _Steps:
        if isinstance(exponent, _Steps):
            raise _Unsuited
        if np.size(exponent) == 1 and exponent == 2:
            return self.append(machine.MULTIPLY, base, base)
        return self.append(machine.POWER, base, exponent)

    def look_up(self, table: Value, index: Value) -> _Steps:
        """Read a constant table at an index that depends on the parameters, and is not negative."""
        if isinstance(table, _Steps):
            raise _Unsuited
        offset = sum(len(earlier) for earlier in self._tables)
        self._tables.append(np.asarray(table, dtype=float))
        return self.append(machine.TABLE, index, np.size(table), offset)

    def reduce(self, operation: int, value: Value, axes: tuple[int, ...] | None = None) -> _Steps:
        """Add or multiply along some axes, or along all. Each round pairs off what remains."""
        numbers = self.step_numbers(value)
        axes = tuple(range(numbers.ndim)) if axes is None else axes
        leading = np.moveaxis(numbers, axes, range(len(axes)))
        result_shape = leading.shape[len(axes) :]
        remaining = leading.reshape(-1, *result_shape)
        if len(remaining) == 0:
            identity = 1.0 if operation == machine.MULTIPLY else 0.0
            return _Steps(self.step_numbers(np.full(result_shape, identity)))
        while len(remaining) > 1:
            half = len(remaining) // 2
            first, second, odd_one = np.split(remaining, [half, 2 * half])
            paired = self.append(operation, _Steps(first), _Steps(second))
            remaining = np.concatenate([paired.numbers, odd_one])
        return _Steps(np.asarray(remaining[0]))

    def to_buffer(self, density_steps: int, recorded_steps: Array) -> Array:
        """Lay the tape out as `machine` reads it."""
        steps = np.concatenate(self._blocks)
        tables_start = machine.HEADER_SIZE + steps.size + recorded_steps.size
        steps[steps[:, machine.OPERATION] == machine.TABLE, machine.EXTRA] += tables_start
        header = np.zeros(machine.HEADER_SIZE)
        buffer = np.concatenate([header, steps.ravel(), recorded_steps, *self._tables], dtype=float)
        buffer[machine.BUFFER_LENGTH] = buffer.size
        buffer[machine.DENSITY_STEPS] = density_steps
        buffer[machine.ALL_STEPS] = self.length
        buffer[machine.RECORDED_STEPS] = recorded_steps.size
        return buffer


class _Translator:
    """Walks a model's graph, and puts each node that depends on the parameters on a tape."""

    def __init__(self) -> None:
        self._tape = _Tape()
        self._values: dict[Tensor, Value] = {}

    def translate(
        self, model: PyMCModel, start: Sequence[Array], recorded: Sequence[Tensor]
    ) -> Array:
        tape = self._tape
        terms = [tape.step_numbers(term).ravel() for term in self._density_terms(model, start)]
        total = tape.reduce(machine.ADD, _Steps(np.concatenate(terms)))
        tape.append(machine.ADD, total, 0.0)  # the machine takes the last step as the log density
        density_steps = tape.length

        variables = [tape.step_numbers(self._value_of(variable)) for variable in recorded]
        recorded_steps = []
        for numbers in variables:
            recorded_steps += [tape.step_numbers(np.array(numbers.shape)), numbers.ravel()]
        return tape.to_buffer(density_steps, np.concatenate(recorded_steps))

    def _density_terms(self, model: PyMCModel, start: Sequence[Array]) -> list[Value]:
        """Return what `model.logp()` adds up: Jacobians, priors, likelihoods and potentials."""
        sizes = [part.size for part in start]
        inputs = self._tape.append(machine.INPUT, c=np.arange(sum(sizes)))
        inputs_by_variable = np.split(inputs.numbers, np.cumsum(sizes)[:-1])
        terms = []
        for variable, part, numbers in zip(model.free_RVs, start, inputs_by_variable, strict=True):
            unconstrained = model.rvs_to_values[variable]
            self._values[unconstrained] = _Steps(numbers.reshape(part.shape))
            transform = model.rvs_to_transforms[variable]
            if transform is None:
                self._values[variable] = self._values[unconstrained]
            else:
                arguments = (unconstrained, *variable.owner.inputs)
                self._values[variable] = self._value_of(transform.backward(*arguments))
                terms.append(self._value_of(transform.log_jac_det(*arguments)))
            if not is_flat(variable):
                terms.append(self._log_density(variable))
        for variable in model.observed_RVs:
            self._values[variable] = self._value_of(model.rvs_to_values[variable])
            terms.append(self._log_density(variable))
        return terms + [self._value_of(potential) for potential in model.potentials]

    def _log_density(self, variable: Tensor) -> Value:
        """Return the log density of a random variable whose value is already known."""
        arguments = [variable, *variable.owner.inputs]
        placeholders, formula = _density_formula(variable.owner.op, *(x.type for x in arguments))
        argument_values = [self._value_of(argument) for argument in arguments]
        # Variables of one family share a formula, so its nodes get values in a scope of their own.
        model_values = self._values
        self._values = dict(zip(placeholders, argument_values, strict=True))
        log_density = self._value_of(formula)
        self._values = model_values
        return log_density

    def _value_of(self, variable: Tensor) -> Value:
        """Return a tensor's value or its steps, after those of everything that it depends on."""
        if variable in self._values:
            return self._values[variable]
        if variable.owner is None:
            self._values[variable] = stored_value(variable)
            return self._values[variable]
        for node in toposort([variable], blockers=self._values):
            inputs = [self._value_of(each) for each in node.inputs]
            if any(isinstance(each, np.random.Generator) for each in inputs):
                raise _Unsuited  # one random draw would be frozen into the tape
            if any(isinstance(each, _Steps) for each in inputs):
                self._values[node.outputs[0]] = self._translate_node(node, inputs)
            else:
                self._values.update(zip(node.outputs, perform(node, inputs), strict=True))
        return self._values[variable]

    def _translate_node(self, node: Apply, inputs: list[Value]) -> Value:
        tape, name = self._tape, type(node.op).__name__
        first, *others = inputs
        others_are_constant = not any(isinstance(each, _Steps) for each in others)
        if name == "Elemwise":
            return self._translate_elementwise(node, inputs)
        if name == "Shape":
            return np.array(tape.step_numbers(first).shape, dtype=np.int64)
        if name in _REARRANGING and others_are_constant:
            return _rearranged(node, [tape.step_numbers(first), *others])
        if name == "Subtensor" and node.inputs[0].ndim == 1 and node.outputs[0].ndim == 0:
            return tape.look_up(first, *others)
        if name == "Sum":
            return tape.reduce(machine.ADD, first, node.op.axis)
        if name == "All" and node.inputs[0].dtype == "bool":
            return tape.reduce(machine.MULTIPLY, first, node.op.axis)
        if name == "MakeVector":
            return _Steps(np.array([tape.step_numbers(each) for each in inputs]))
        if name == "Join":
            # PyTensor 2 passes the axis as a scalar input, which must stay as it is.
            pairs = zip(inputs, node.inputs, strict=True)
            return _rearranged(node, [tape.step_numbers(x) if v.ndim else x for x, v in pairs])
        if name == "CheckParameterValue":
            log_density = first
            for condition in others:
                log_density = tape.switch(condition, log_density, -np.inf)
            return log_density
        raise _Unsuited

    def _translate_elementwise(self, node: Apply, inputs: list[Value]) -> Value:
        tape, name, dtype = self._tape, _scalar_operation(node), node.outputs[0].dtype
        if dtype == "bool":
            return self._translate_condition(name, inputs)
        if dtype not in ("float64", "int64"):
            raise _Unsuited  # the machine has only doubles, which do not round or wrap as these do
        if name in _UNARY:
            return tape.append(_UNARY[name], inputs[0])
        if name in _ARITHMETIC:
            result, *operands = inputs  # sums and products can have any number of them
            for operand in operands:
                result = tape.append(_ARITHMETIC[name], result, operand)
            return result
        match name, inputs:
            case "Neg", [value]:
                return tape.append(machine.MULTIPLY, value, -1.0)
            case "Reciprocal", [value]:
                return tape.append(machine.DIVIDE, 1.0, value)
            case "Sign", [value]:
                return tape.sign(value)
            case "Abs", [value]:
                return tape.append(machine.MULTIPLY, value, tape.sign(value))
            case "Pow", [base, exponent]:
                return tape.power(base, exponent)
            case "Switch", [condition, if_true, if_false]:
                return tape.switch(condition, if_true, if_false)
            case "Clip", [value, low, high]:
                return tape.clip(value, low, high)
            case "Cast", [value] if _scalar_operation(node.inputs[0].owner) == "Floor":
                return value  # it is a whole number already
        raise _Unsuited

    def _translate_condition(self, name: str | None, inputs: list[Value]) -> Value:
        match name, inputs:
            case "LT", [left, right]:
                return self._tape.append(machine.LESS, left, right)
            case "GT", [left, right]:
                return self._tape.append(machine.LESS, right, left)
            case "GE", [left, right]:
                return self._tape.append(machine.AT_MOST, right, left)
            case "EQ", [left, right]:
                return self._tape.append(machine.EQUAL, left, right)
            case "AND", [left, right]:
                return self._tape.append(machine.MULTIPLY, left, right)
        raise _Unsuited


@lru_cache(maxsize=64)
def _density_formula(distribution: Tensor, *types: Tensor) -> tuple[list[Tensor], Tensor]:
    """Return placeholders for a value and a distribution's inputs, and PyMC's log density of them.

    PyMC is slow to build a density, so each is built once and serves every later model.
    """
    placeholders = [tensor_type() for tensor_type in types]
    value, *inputs = placeholders
    variable = distribution.make_node(*inputs).default_output()
    return placeholders, pm.logp(variable, value, warn_rvs=False)


def _rearranged(node: Apply, inputs: Sequence[object]) -> _Steps:
    """Apply an operation that only moves elements about to arrays of step numbers."""
    (numbers,) = perform(node, inputs)
    return _Steps(np.asarray(numbers).astype(int))


def _scalar_operation(node: Apply | None) -> str | None:
    """Return the name of what a node does to each element, or None if it is not elementwise."""
    if node is None or not hasattr(node.op, "scalar_op"):
        return None
    return type(node.op.scalar_op).__name__
