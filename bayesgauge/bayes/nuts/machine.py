"""Runs a tape of scalar steps, and finds its gradient. `cache` compiles this file with Numba.

A tape is data, so this is compiled once and serves every model that `tape` can write down. It
lies in a buffer of floats: the `HEADER`, then four numbers a step, then the numbers of the steps
to record, then any tables. A step is (operation, a, b, c), where a and b number earlier steps.
"""

import math
from typing import Any, TypeAlias

import numba
import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Pointer: TypeAlias = Any

HEADER = 4  # the buffer's length; the steps up to the log density; all steps; those to record
CONSTANT, INPUT, TABLE, SWITCH = range(4)  # c; x[c]; buffer[c + a]; a if step c else b
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LESS, AT_MOST, EQUAL = range(4, 12)
EXP, EXPM1, LOG, LOG1P, SQRT, SOFTPLUS, LOG_GAMMA, FLOOR = range(12, 20)


@numba.njit(error_model="numpy")  # type: ignore[untyped-decorator]
def _run(x: Floats, buffer: Floats, work: Floats) -> None:
    """Fill each row of `work` with a step's value, its slopes in a and in b, and a 0."""
    for i in range(len(work)):
        at = HEADER + 4 * i
        operation, c = int(buffer[at]), buffer[at + 3]
        a, b = work[int(buffer[at + 1]), 0], work[int(buffer[at + 2]), 0]
        by_a = by_b = 0.0
        if operation == CONSTANT:
            value = c
        elif operation == MULTIPLY:
            value, by_a, by_b = a * b, b, a
        elif operation == ADD:
            value, by_a, by_b = a + b, 1.0, 1.0
        elif operation == SUBTRACT:
            value, by_a, by_b = a - b, 1.0, -1.0
        elif operation == DIVIDE:
            value, by_a = a / b, 1 / b
            by_b = -value * by_a
        elif operation == INPUT:
            value = x[int(c)]
        elif operation == TABLE:  # its length is b
            value = buffer[int(c + (a if a >= 0 else a + b))] if -b <= a < b else np.nan
        elif operation == SWITCH:
            value, by_a, by_b = (a, 1.0, 0.0) if work[int(c), 0] else (b, 0.0, 1.0)
        elif operation == POWER:  # b is a constant
            value, by_a = a**b, b * a ** (b - 1)
        elif operation == LESS:
            value = 1.0 * (a < b)
        elif operation == AT_MOST:
            value = 1.0 * (a <= b)
        elif operation == EQUAL:
            value = 1.0 * (a == b)
        elif operation == EXP:
            value = by_a = math.exp(a)
        elif operation == EXPM1:
            value, by_a = math.expm1(a), math.exp(a)
        elif operation == LOG:
            value, by_a = math.log(a), 1 / a
        elif operation == LOG1P:
            value, by_a = math.log1p(a), 1 / (1 + a)
        elif operation == SQRT:
            value = math.sqrt(a)
            by_a = 0.5 / value
        elif operation == SOFTPLUS:
            value = (a if a > 0 else 0.0) + math.log1p(math.exp(-abs(a)))
            by_a = math.exp(a - value)
        elif operation == LOG_GAMMA:  # an error in a slope costs NUTS time, and never accuracy
            value = math.lgamma(a)
            by_a = (math.lgamma(a * 1.00001) - math.lgamma(a * 0.99999)) / (0.00002 * a)
        else:
            value = np.floor(a)
        work[i, 0], work[i, 1], work[i, 2], work[i, 3] = value, by_a, by_b, 0.0


def logp(dim: int, x_: Pointer, gradient_: Pointer, value_: Pointer, buffer_: Pointer) -> int:
    """What nutpie calls. Each step's last column gathers the slope of the result in that step."""
    buffer = numba.carray(buffer_, (int(numba.carray(buffer_, (1,), np.float64)[0]),), np.float64)
    work = np.empty((int(buffer[1]), 4))
    _run(numba.carray(x_, (dim,)), buffer, work)
    value_[0], work[-1, 3] = work[-1, 0], 1.0
    for i in range(len(work) - 1, -1, -1):
        slope = work[i, 3]
        if slope != 0:  # so that a branch not taken can hold NaN
            work[int(buffer[HEADER + 4 * i + 1]), 3] += slope * work[i, 1]
            work[int(buffer[HEADER + 4 * i + 2]), 3] += slope * work[i, 2]
    for i in range(dim):  # the inputs follow step 0, which stands in for an unused a or b
        gradient_[i] = work[1 + i, 3]
        if not math.isfinite(gradient_[i]):
            return 3
    return 0 if math.isfinite(value_[0]) else 4


def keep(dim: int, kept: int, x_: Pointer, out_: Pointer, buffer_: Pointer) -> int:
    for i in range(dim):
        out_[i] = x_[i]
    return 0


def evaluate(points: Floats, buffer: Floats) -> Floats:
    """The recorded steps at each point."""
    work, out = np.empty((int(buffer[2]), 4)), np.empty((len(points), int(buffer[3])))
    for row in range(len(points)):
        _run(points[row], buffer, work)
        for i in range(out.shape[1]):
            out[row, i] = work[int(buffer[HEADER + 4 * len(work) + i]), 0]
    return out
