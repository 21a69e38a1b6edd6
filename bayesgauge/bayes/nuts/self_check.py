"""Check machine code against the model that it was compiled from, run in plain Python.

Machine code comes from caches, ours and PyTensor's. Code that belongs to another model would
sample without complaint and give a posterior that looks right, so it is compared with the model
at several points: in the differences of its log density, its gradient and its recorded variables.

The log density itself is no use for this. Far from the posterior it can be −10¹⁰, beside which a
missing prior is a small relative error. So the tolerances are absolute, with an allowance for
rounding, and do not depend on the units of the readings.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesgauge.bayes.compat import Tensor, quiet_compilation, without_tracebacks
from bayesgauge.bayes.nuts.graphs import Graphs, flat_gradient, rewritten, stabilised
from bayesgauge.bayes.nuts.interpret import run_in_python
from bayesgauge.core.numerics.arrays import Array

# An error of this size in a log density changes the density by 0.1%, which no run could detect.
_LOG_DENSITY_TOLERANCE = 1e-3
# Numba's special functions and SciPy's agree to at least this share of their value.
_RELATIVE_TOLERANCE = 1e-6
# Sums taken in another order differ by less than this share of their largest term.
_ROUNDING = 1e-12


class Evaluation(NamedTuple):
    """A model at one unconstrained point. `variables` has the recorded ones, by name."""

    log_density: float
    gradient: Array
    variables: dict[str, Array]

    @property
    def finite(self) -> bool:
        parts = [np.array(self.log_density), self.gradient, *self.variables.values()]
        return all(np.isfinite(part).all() for part in parts)


class Reference:
    """A model that is evaluated without any compiled code.

    `start` has an array of the right shape for each parameter, and `names` are those of the
    recorded variables.
    """

    def __init__(self, graphs: Graphs, start: Sequence[Array], names: Sequence[str]) -> None:
        self._graphs, self._start, self._names = graphs, start, names

    def confirms(self, points: Array, compiled: Sequence[Evaluation]) -> bool:
        """Whether the `compiled` evaluations, one for each row of `points`, are the model's.

        The graph as written is tried first, since to rewrite it takes seconds. But it can overflow
        or lose digits where compiled code does not, so the rewritten graph has the last word.
        """
        as_written = [self._evaluate(self._as_written, point) for point in points]
        all_finite = all(each is not None and each.finite for each in as_written)
        if all_finite and _agree(points, compiled, as_written):
            return True
        stable = [
            self._evaluate(self._rewritten, point) or fallback
            for point, fallback in zip(points, as_written, strict=True)
        ]
        return _agree(points, compiled, stable)

    @cached_property
    def _as_written(self) -> list[Tensor]:
        return self._with_gradient(self._graphs.outputs)

    @cached_property
    def _rewritten(self) -> list[Tensor]:
        """The graph after the algebraic rewrites that compiling applies, in the same order."""
        with quiet_compilation():
            outputs = stabilised(self._with_gradient(stabilised(self._graphs.outputs)))
            return rewritten(outputs, ["specialize"])

    def _with_gradient(self, outputs: Sequence[Tensor]) -> list[Tensor]:
        log_density, *recorded = outputs
        with without_tracebacks():
            return [log_density, flat_gradient(log_density, self._graphs.parameters), *recorded]

    def _evaluate(self, outputs: Sequence[Tensor], point: Array) -> Evaluation | None:
        """Return None if the graph cannot be run in Python at this point."""
        inputs, position = {}, 0
        for parameter, part in zip(self._graphs.parameters, self._start, strict=True):
            elements = point[position : position + part.size]
            inputs[parameter] = elements.reshape(part.shape).astype(parameter.dtype)
            position += part.size
        results = run_in_python(outputs, inputs)
        if results is None:
            return None
        log_density, gradient, *recorded = (np.asarray(each, dtype=float) for each in results)
        variables = dict(zip(self._names, recorded, strict=True))
        return Evaluation(float(log_density), gradient, variables)


def _agree(
    points: Array, compiled: Sequence[Evaluation], reference: Sequence[Evaluation | None]
) -> bool:
    """Compare the two at each point where the reference has an answer."""
    pairs = []
    for actual, expected in zip(compiled, reference, strict=True):
        if expected is None:
            continue
        if np.isfinite(expected.log_density):
            pairs.append((actual, expected))
        elif expected.log_density == -np.inf and np.isfinite(actual.log_density):
            return False  # the code allows a point that the model rules out
    spread = np.ptp(points, axis=0)
    with np.errstate(all="ignore"):
        return (
            _differences_agree(pairs)
            and all(_gradients_agree(actual, expected, spread) for actual, expected in pairs)
            and all(_variables_agree(actual, expected) for actual, expected in pairs)
        )


def _differences_agree(pairs: Sequence[tuple[Evaluation, Evaluation]]) -> bool:
    """Whether the log density changes alike between the points. A constant does not matter."""
    if not pairs:
        return True
    actual = np.array([each.log_density for each, _ in pairs])
    expected = np.array([each.log_density for _, each in pairs])
    base = np.abs(expected).argmin()  # the point with the least rounding error
    errors = (actual - actual[base]) - (expected - expected[base])
    return bool((np.abs(errors) <= _LOG_DENSITY_TOLERANCE + _ROUNDING * np.abs(expected)).all())


def _gradients_agree(actual: Evaluation, expected: Evaluation, spread: Array) -> bool:
    """Compare what each partial derivative adds to the log density across the points' `spread`.

    That puts every parameter on one scale, whatever its units.
    """
    if not np.isfinite(expected.gradient).all():
        return True
    tolerance = _LOG_DENSITY_TOLERANCE + _ROUNDING * abs(expected.log_density)
    return np.allclose(
        actual.gradient * spread, expected.gradient * spread, _RELATIVE_TOLERANCE, tolerance
    )


def _variables_agree(actual: Evaluation, expected: Evaluation) -> bool:
    """Compare the recorded variables, wherever the reference is finite."""
    finite = {name: np.isfinite(values) for name, values in expected.variables.items()}
    largest = max(
        np.abs(values[finite[name]]).max(initial=0) for name, values in expected.variables.items()
    )
    for name, values in expected.variables.items():
        if name not in actual.variables or actual.variables[name].shape != values.shape:
            return False
        # A variable whose terms cancel, such as a sum of centred effects, is all rounding error.
        # A variance is never that, and in large units it can be smaller than the allowance.
        allowance = 0.0 if name.startswith(("var_", "sd_")) else _ROUNDING * largest
        close = np.isclose(actual.variables[name], values, _RELATIVE_TOLERANCE, allowance)
        if not close[finite[name]].all():
            return False
    return True
