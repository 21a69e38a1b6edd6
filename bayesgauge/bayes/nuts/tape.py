"""Write a built-in model down as scalar steps for `machine`, so that it needs no compiling.

PyTensor takes up to a minute to compile a model. Here its graph is walked once instead, to give a
tape (a Wengert list). Whatever follows from the data alone is worked out on the spot. Any other
tensor is held as an array of step numbers, which indexing and reshaping merely rearrange.

This is not a general compiler, and a user's model never comes here. It knows only the operations
of the built-in models, and it takes their graphs as written, without PyTensor's rewrites for
numerical stability. The tests hold each built-in model's tape to PyTensor's density and gradient.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pymc as pm
from pytensor.graph.basic import Apply
from pytensor.graph.traversal import toposort

from bayesgauge.bayes.compat import PyMCModel, Tensor, without_tracebacks
from bayesgauge.bayes.nuts import machine
from bayesgauge.bayes.nuts.interpret import perform, stored_value
from bayesgauge.bayes.nuts.tape_steps import StepNumbers, Tape, Unsuited, Value
from bayesgauge.core.numerics.arrays import Array

MOST_STEPS = 4000
"""Beyond this length, PyTensor's compiled loops soon repay the time that they take to compile."""
MOST_STEPS_WITHOUT_EFFECTS = 1_000_000
"""A model of the variances alone is long for its many small nodes, which are slow to compile."""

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


def write_tape(
    model: PyMCModel,
    start: Sequence[Array],
    recorded: Sequence[Tensor],
    most_steps: int = MOST_STEPS,
) -> Array | None:
    """Return the machine's buffer for a model, or None if PyTensor must compile it.

    `start` has an array of the right shape for each unconstrained parameter. The tape gives the
    log density, and then each of the `recorded` variables as its shape followed by its elements.
    """
    try:
        with np.errstate(all="ignore"), without_tracebacks():
            return _Translator(most_steps).translate(model, start, recorded)
    except Exception:  # `Unsuited`, or a graph from a release of PyMC that we do not know
        return None


def is_flat(variable: Tensor) -> bool:
    """Whether a random variable is `pm.Flat`, which adds nothing to the log density."""
    return type(variable.owner.op) is type(pm.Flat.rv_op)


class _Translator:
    """Walks a model's graph, and puts each node that depends on the parameters on a tape."""

    def __init__(self, most_steps: int) -> None:
        self._tape = Tape(most_steps)
        self._values: dict[Tensor, Value] = {}

    def translate(
        self, model: PyMCModel, start: Sequence[Array], recorded: Sequence[Tensor]
    ) -> Array:
        tape = self._tape
        terms = [tape.step_numbers(term).ravel() for term in self._density_terms(model, start)]
        total = tape.reduce(machine.ADD, StepNumbers(np.concatenate(terms)))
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
            self._values[unconstrained] = StepNumbers(numbers.reshape(part.shape))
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
                raise Unsuited  # one random draw would be frozen into the tape
            if any(isinstance(each, StepNumbers) for each in inputs):
                self._values[node.outputs[0]] = self._translate_node(node, inputs)
            else:
                self._values.update(zip(node.outputs, perform(node, inputs), strict=True))
        return self._values[variable]

    def _translate_node(self, node: Apply, inputs: list[Value]) -> Value:
        tape, name = self._tape, type(node.op).__name__
        first, *others = inputs
        others_are_constant = not any(isinstance(each, StepNumbers) for each in others)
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
            return StepNumbers(np.array([tape.step_numbers(each) for each in inputs]))
        if name == "Join":
            # PyTensor 2 passes the axis as a scalar input, which must stay as it is.
            pairs = zip(inputs, node.inputs, strict=True)
            return _rearranged(node, [tape.step_numbers(x) if v.ndim else x for x, v in pairs])
        if name == "CheckParameterValue":
            log_density = first
            for condition in others:
                log_density = tape.switch(condition, log_density, -np.inf)
            return log_density
        raise Unsuited

    def _translate_elementwise(self, node: Apply, inputs: list[Value]) -> Value:
        tape, name, dtype = self._tape, _scalar_operation(node), node.outputs[0].dtype
        if dtype == "bool":
            return self._translate_condition(name, inputs)
        if dtype not in ("float64", "int64"):
            raise Unsuited  # the machine has only doubles, which do not round or wrap as these do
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
        raise Unsuited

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
        raise Unsuited


@lru_cache(maxsize=64)
def _density_formula(distribution: Tensor, *types: Tensor) -> tuple[list[Tensor], Tensor]:
    """Return placeholders for a value and a distribution's inputs, and PyMC's log density of them.

    PyMC is slow to build a density, so each is built once and serves every later model.
    """
    placeholders = [tensor_type() for tensor_type in types]
    value, *inputs = placeholders
    variable = distribution.make_node(*inputs).default_output()
    return placeholders, pm.logp(variable, value, warn_rvs=False)


def _rearranged(node: Apply, inputs: Sequence[object]) -> StepNumbers:
    """Apply an operation that only moves elements about to arrays of step numbers."""
    (numbers,) = perform(node, inputs)
    return StepNumbers(np.asarray(numbers).astype(int))


def _scalar_operation(node: Apply | None) -> str | None:
    """Return the name of what a node does to each element, or None if it is not elementwise."""
    if node is None or not hasattr(node.op, "scalar_op"):
        return None
    return type(node.op.scalar_op).__name__
