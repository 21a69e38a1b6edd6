"""A tape as it is being written: arithmetic on whole arrays, laid down as steps of `machine`."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from bayesgauge.bayes.nuts import machine
from bayesgauge.core.numerics.arrays import Array


class Unsuited(Exception):
    """The model is too large for a tape, or has an operation that the machine lacks."""


class StepNumbers(NamedTuple):
    """A tensor that depends on the parameters, as the number of the step behind each element."""

    numbers: Array


Value: TypeAlias = StepNumbers | Array | float


class Tape:
    """The steps so far. Each method adds steps for whole arrays, and broadcasts as NumPy does."""

    def __init__(self, most_steps: int) -> None:
        self._most_steps = most_steps
        self._blocks = [np.zeros((1, machine.STEP_SIZE))]  # the dummy step 0
        self._step_of_constant: dict[bytes, int] = {}
        self._tables: list[Array] = []
        self.length = 1

    def append(
        self, operation: int, a: Value | None = None, b: Value | None = None, c: Array | int = 0
    ) -> StepNumbers:
        """Add one step for each element of the operands. `machine` says what a, b and c mean."""
        steps_a = 0 if a is None else self.step_numbers(a)
        steps_b = 0 if b is None else self.step_numbers(b)
        shape = np.broadcast(steps_a, steps_b, c).shape
        first, count = self.length, math.prod(shape)
        if first + count > self._most_steps:
            raise Unsuited
        block = np.empty((*shape, machine.STEP_SIZE))
        block[..., machine.OPERATION] = operation
        block[..., machine.OPERAND_A] = steps_a
        block[..., machine.OPERAND_B] = steps_b
        block[..., machine.EXTRA] = c
        self._blocks.append(block.reshape(count, machine.STEP_SIZE))
        self.length += count
        return StepNumbers(np.arange(first, self.length).reshape(shape))

    def step_numbers(self, value: Value) -> Array:
        """Return the step behind each element. A constant gets a step when it is first seen."""
        if isinstance(value, StepNumbers):
            return value.numbers
        if np.size(value) > self._most_steps:
            raise Unsuited
        # Constants are told apart by their bytes, since NaN does not equal itself.
        keys = [element.tobytes() for element in np.asarray(value, dtype=float).ravel()]
        unseen = [key for key in dict.fromkeys(keys) if key not in self._step_of_constant]
        if unseen:
            steps = self.append(machine.CONSTANT, c=np.frombuffer(b"".join(unseen)))
            self._step_of_constant.update(zip(unseen, steps.numbers.tolist(), strict=True))
        numbers = [self._step_of_constant[key] for key in keys]
        return np.array(numbers, dtype=int).reshape(np.shape(value))

    def switch(self, condition: Value, if_true: Value, if_false: Value) -> StepNumbers:
        if isinstance(condition, StepNumbers):
            return self.append(machine.SWITCH, if_true, if_false, condition.numbers)
        return StepNumbers(
            np.where(condition, self.step_numbers(if_true), self.step_numbers(if_false))
        )

    def sign(self, value: Value) -> StepNumbers:
        positive = self.append(machine.LESS, 0.0, value)
        negative = self.append(machine.LESS, value, 0.0)
        return self.append(machine.SUBTRACT, positive, negative)

    def clip(self, value: Value, low: Value, high: Value) -> StepNumbers:
        capped = self.switch(self.append(machine.LESS, high, value), high, value)
        return self.switch(self.append(machine.LESS, value, low), low, capped)

    def power(self, base: Value, exponent: Value) -> StepNumbers:
        if isinstance(exponent, StepNumbers):
            raise Unsuited
        if np.size(exponent) == 1 and exponent == 2:
            return self.append(machine.MULTIPLY, base, base)
        return self.append(machine.POWER, base, exponent)

    def look_up(self, table: Value, index: Value) -> StepNumbers:
        """Read a constant table at an index that depends on the parameters, and is not negative."""
        if isinstance(table, StepNumbers):
            raise Unsuited
        offset = sum(len(earlier) for earlier in self._tables)
        self._tables.append(np.asarray(table, dtype=float))
        return self.append(machine.TABLE, index, np.size(table), offset)

    def reduce(
        self, operation: int, value: Value, axes: tuple[int, ...] | None = None
    ) -> StepNumbers:
        """Add or multiply along some axes, or along all. Each round pairs off what remains."""
        numbers = self.step_numbers(value)
        axes = tuple(range(numbers.ndim)) if axes is None else axes
        leading = np.moveaxis(numbers, axes, range(len(axes)))
        result_shape = leading.shape[len(axes) :]
        remaining = leading.reshape(-1, *result_shape)
        if len(remaining) == 0:
            identity = 1.0 if operation == machine.MULTIPLY else 0.0
            return StepNumbers(self.step_numbers(np.full(result_shape, identity)))
        while len(remaining) > 1:
            half = len(remaining) // 2
            first, second, odd_one = np.split(remaining, [half, 2 * half])
            paired = self.append(operation, StepNumbers(first), StepNumbers(second))
            remaining = np.concatenate([paired.numbers, odd_one])
        return StepNumbers(np.asarray(remaining[0]))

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
