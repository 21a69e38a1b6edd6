"""Run a tape of scalar steps, and find its gradient by reverse-mode automatic differentiation.

A tape is data, so Numba compiles this file once (see `cache`) and it serves every model that
`tape` can write down. The tape lies in one buffer of floats, because nutpie passes one pointer:

    the header | the steps | the numbers of the steps to record | any look-up tables

A step is four numbers: an operation, its operands a and b, and an extra c. The operands are the
numbers of earlier steps. Step 0 is a dummy that stands in for an unused operand, and steps 1 to
`dim` read the parameters in order.
"""

import math
from typing import Any, TypeAlias

import numba
import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Pointer: TypeAlias = Any

# The cells of the header. The first DENSITY_STEPS steps end with the log density, and the rest
# are needed only for the recorded variables.
BUFFER_LENGTH, DENSITY_STEPS, ALL_STEPS, RECORDED_STEPS = range(4)
HEADER_SIZE = 4

# The cells of a step.
OPERATION, OPERAND_A, OPERAND_B, EXTRA = range(4)
STEP_SIZE = 4

# The operations that use c.
CONSTANT = 0  # c itself
INPUT = 1  # parameter number c
TABLE = 2  # entry a of the table of length b that starts at buffer[c]
SWITCH = 3  # a if step c is true, and otherwise b
# Those of a and b. A comparison gives 1 or 0.
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LESS, AT_MOST, EQUAL = range(4, 12)
# Those of a alone.
EXP, EXPM1, LOG, LOG1P, SQRT, SOFTPLUS, LOG_GAMMA, FLOOR = range(12, 20)

# The columns of the work array, which has a row for each step: its value, its partial derivatives
# in a and in b, and its adjoint, which is the derivative of the log density in that step.
VALUE, PARTIAL_A, PARTIAL_B, ADJOINT = range(4)
WORK_COLUMNS = 4

# What nutpie expects back. It treats a positive status as a divergence, and carries on.
SUCCESS, GRADIENT_NOT_FINITE, DENSITY_NOT_FINITE = 0, 3, 4


@numba.njit(error_model="numpy")  # type: ignore[untyped-decorator]
def _forward(point: Floats, buffer: Floats, work: Floats) -> None:
    """Run as many steps as `work` has rows, noting each one's value and partial derivatives."""
    for step in range(len(work)):
        start = HEADER_SIZE + STEP_SIZE * step
        operation = int(buffer[start + OPERATION])
        a = work[int(buffer[start + OPERAND_A]), VALUE]
        b = work[int(buffer[start + OPERAND_B]), VALUE]
        c = buffer[start + EXTRA]
        partial_a = partial_b = 0.0
        # The commonest operations are tested first.
        if operation == CONSTANT:
            value = c
        elif operation == MULTIPLY:
            value, partial_a, partial_b = a * b, b, a
        elif operation == ADD:
            value, partial_a, partial_b = a + b, 1.0, 1.0
        elif operation == SUBTRACT:
            value, partial_a, partial_b = a - b, 1.0, -1.0
        elif operation == DIVIDE:
            value, partial_a = a / b, 1 / b
            partial_b = -value * partial_a
        elif operation == INPUT:
            value = point[int(c)]
        elif operation == TABLE:
            # Numba checks no bounds, and the index is NaN at a point that is far enough out.
            value = buffer[int(c + a)] if 0 <= a < b else np.nan
        elif operation == SWITCH:
            if work[int(c), VALUE]:
                value, partial_a = a, 1.0
            else:
                value, partial_b = b, 1.0
        elif operation == POWER:  # `tape` allows only a constant exponent
            value, partial_a = a**b, b * a ** (b - 1)
        elif operation == LESS:
            value = 1.0 if a < b else 0.0
        elif operation == AT_MOST:
            value = 1.0 if a <= b else 0.0
        elif operation == EQUAL:
            value = 1.0 if a == b else 0.0
        elif operation == EXP:
            value = partial_a = math.exp(a)
        elif operation == EXPM1:
            value, partial_a = math.expm1(a), math.exp(a)
        elif operation == LOG:
            value, partial_a = math.log(a), 1 / a
        elif operation == LOG1P:
            value, partial_a = math.log1p(a), 1 / (1 + a)
        elif operation == SQRT:
            value = math.sqrt(a)
            partial_a = 0.5 / value
        elif operation == SOFTPLUS:  # log(1 + eᵃ), in a form that cannot overflow
            value = (a if a > 0 else 0.0) + math.log1p(math.exp(-abs(a)))
            partial_a = math.exp(a - value)
        elif operation == LOG_GAMMA:
            # Numba has no digamma function. A central difference over 1e-5 of a, either way,
            # gives it to about nine digits.
            value = math.lgamma(a)
            partial_a = (math.lgamma(a * 1.00001) - math.lgamma(a * 0.99999)) / (0.00002 * a)
        else:  # FLOOR
            value = np.floor(a)
        work[step, VALUE] = value
        work[step, PARTIAL_A] = partial_a
        work[step, PARTIAL_B] = partial_b
        work[step, ADJOINT] = 0.0


@numba.njit(error_model="numpy")  # type: ignore[untyped-decorator]
def _backward(buffer: Floats, work: Floats) -> None:
    """Apply the chain rule from the last step back, which leaves each step's adjoint in `work`."""
    work[-1, ADJOINT] = 1.0
    for step in range(len(work) - 1, -1, -1):
        adjoint = work[step, ADJOINT]
        if adjoint == 0:  # the branch that a switch did not take may hold NaN, and 0 × NaN is NaN
            continue
        start = HEADER_SIZE + STEP_SIZE * step
        work[int(buffer[start + OPERAND_A]), ADJOINT] += adjoint * work[step, PARTIAL_A]
        work[int(buffer[start + OPERAND_B]), ADJOINT] += adjoint * work[step, PARTIAL_B]


def logp(dim: int, point: Pointer, gradient: Pointer, density: Pointer, tape: Pointer) -> int:
    """Write the log density at `point` and its gradient, and return a status. Nutpie calls this."""
    header = numba.carray(tape, (HEADER_SIZE,), np.float64)
    buffer = numba.carray(tape, (int(header[BUFFER_LENGTH]),), np.float64)
    work = np.empty((int(header[DENSITY_STEPS]), WORK_COLUMNS))
    _forward(numba.carray(point, (dim,)), buffer, work)
    _backward(buffer, work)
    density[0] = work[-1, VALUE]
    for i in range(dim):
        gradient[i] = work[1 + i, ADJOINT]
        if not math.isfinite(gradient[i]):
            return GRADIENT_NOT_FINITE
    return SUCCESS if math.isfinite(density[0]) else DENSITY_NOT_FINITE


def expand(dim: int, expanded_dim: int, point: Pointer, expanded: Pointer, tape: Pointer) -> int:
    """Give nutpie what to store for a draw: just the point, which `evaluate` takes later."""
    for i in range(dim):
        expanded[i] = point[i]
    return SUCCESS


def evaluate(points: Floats, buffer: Floats) -> Floats:
    """Return the values of the recorded steps, with a row for each point."""
    work = np.empty((int(buffer[ALL_STEPS]), WORK_COLUMNS))
    recorded = np.empty((len(points), int(buffer[RECORDED_STEPS])))
    after_steps = HEADER_SIZE + STEP_SIZE * len(work)
    for row in range(len(points)):
        _forward(points[row], buffer, work)
        for column in range(recorded.shape[1]):
            recorded[row, column] = work[int(buffer[after_steps + column]), VALUE]
    return recorded
