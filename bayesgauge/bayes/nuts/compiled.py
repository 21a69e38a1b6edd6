"""Turn a PyMC model into machine code that nutpie can sample.

A built-in model that is small enough is written on a tape, which needs no compiling (`tape`). Any
other model, and every model of a user's, is compiled by PyTensor (`graphs`), kept on disk
(`cache`), and checked against the model itself (`self_check`).
"""

import ctypes
import inspect
from collections.abc import Callable

import numpy as np
import pytensor

from bayesgauge.bayes.compat import PyMCModel
from bayesgauge.bayes.nuts import cache, machine
from bayesgauge.bayes.nuts.cache import Jitted
from bayesgauge.bayes.nuts.fingerprint import fingerprint
from bayesgauge.bayes.nuts.graphs import Graphs, buffer_and_wrappers, numba_functions
from bayesgauge.bayes.nuts.interpret import run_in_python
from bayesgauge.bayes.nuts.self_check import Evaluation, Reference
from bayesgauge.bayes.nuts.tape import MOST_STEPS, is_flat, write_tape
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array

_UNRECORDED_PREFIX = "z_"
_CHECKED_POINTS = 4
# Code is first checked at the starting point, and at others up to this far off in each parameter.
_TRIAL_RADIUS = 0.3


class CompiledModel:
    """A model and its data, as machine code.

    `on_compile` is called before any long wait. Only a `built_in` model may go on a tape, and
    that of at most `most_steps`.

    Attributes:
        size: The number of unconstrained parameters, which is the length of a point.
        taped: Whether it runs from a tape.
        steps: The length of that tape, or else 0.
        code: The functions that nutpie calls.
        buffer: The tape or the data, which those functions are given.
    """

    def __init__(
        self,
        model: PyMCModel,
        on_compile: Callable[[], None],
        *,
        built_in: bool = False,
        most_steps: int = MOST_STEPS,
    ) -> None:
        if model.discrete_value_vars:
            raise InputError(
                "The model has discrete unknowns, which NUTS cannot sample. Sum them out."
            )
        free = [each for each in model.free_RVs if not each.name.startswith(_UNRECORDED_PREFIX)]
        self._recorded = [*free, *model.deterministics]
        start = starting_point(model)
        self._start = np.concatenate([np.ravel(part) for part in start])
        self.size = self._start.size

        tape = write_tape(model, start, self._recorded, most_steps) if built_in else None
        self.taped = tape is not None
        self.steps = 0 if tape is None else int(tape[machine.DENSITY_STEPS])
        if tape is None:
            self._compile(model, start, on_compile)
        else:
            source = inspect.getsource(machine)
            self.buffer = tape
            self.code = cache.load(source, fingerprint([], [], source), dict, afresh=False)

    def _compile(
        self, model: PyMCModel, start: list[Array], on_compile: Callable[[], None]
    ) -> None:
        """Take code from the cache if it passes the check, and otherwise compile it afresh."""
        graphs = Graphs.of(model, self._recorded)
        self.buffer, source = buffer_and_wrappers(graphs, start)
        self._key = fingerprint([*graphs.parameters, *graphs.data], graphs.outputs, source)
        self._reference = Reference(graphs, start, [each.name for each in self._recorded])

        def build_functions() -> dict[str, Jitted]:
            on_compile()
            return numba_functions(graphs)

        offsets = np.random.default_rng(0).uniform(-1, 1, (_CHECKED_POINTS - 1, self.size))
        trial_points = np.vstack([self._start, self._start + _TRIAL_RADIUS * offsets])
        self.code = cache.load(source, self._key, build_functions, afresh=False)
        if not self._matches_model(trial_points):
            self.code = cache.load(source, self._key, build_functions, afresh=True)
            self._require_match(trial_points)

    def check_at_draws(self, points: Array) -> None:
        """Raise an InputError unless the code is the model at a few of these posterior draws.

        The starting point can be so far from the posterior that rounding hides a whole term of the
        density there. It cannot at the draws, which have the axes (chain, draw, parameter).
        A tape comes from no cache, and is checked by the tests instead.
        """
        if not self.taped:
            draws = points.reshape(-1, self.size)
            evenly_spaced = np.linspace(0, len(draws) - 1, _CHECKED_POINTS).astype(int)
            self._require_match(draws[evenly_spaced])

    def _require_match(self, points: Array) -> None:
        if not self._matches_model(points):
            cache.forget(self._key)
            raise InputError(
                "The compiled model does not give what the model itself does, so its draws cannot "
                "be trusted. Its code has been discarded, so try again. If that fails too, sample "
                "it with pm.sample, and pass the draws as `posterior`."
            )

    def _matches_model(self, points: Array) -> bool:
        evaluations = []
        for point in points:
            log_density, gradient = self.density(point)
            try:
                recorded = self.evaluate(point[np.newaxis, np.newaxis])
            except Exception:  # which is a mismatch, unless the model itself raises here too
                recorded = {}
            variables = {name: values[0, 0] for name, values in recorded.items()}
            evaluations.append(Evaluation(log_density, gradient, variables))
        return self._reference.confirms(points, evaluations)

    def jittered_start(self, seed: int) -> Array:
        """Return a chain's first point, jittered by up to 1 in each parameter as PyMC does."""
        return np.asarray(self._start + np.random.default_rng(seed).uniform(-1, 1, self.size))

    def density(self, point: Array) -> tuple[float, Array]:
        """Return the log density and its gradient, by the same machine code that nutpie calls."""
        point = np.ascontiguousarray(point, dtype=float)
        gradient = np.zeros(self.size)
        log_density = np.full(1, -np.inf)  # which stands if the model raises
        doubles = ctypes.POINTER(ctypes.c_double)
        pointers = [array.ctypes.data_as(doubles) for array in (point, gradient, log_density)]
        self.code.logp.ctypes(self.size, *pointers, self.buffer.ctypes.data)
        return float(log_density[0]), gradient

    def evaluate(self, points: Array) -> dict[str, Array]:
        """Return the recorded variables at points that have the axes (chain, draw, parameter)."""
        rows = self.code.evaluate(np.array(points.reshape(-1, self.size), order="C"), self.buffer)
        # Each row holds each variable in turn, as its shape followed by its elements.
        variables, column = {}, 0
        for variable in self._recorded:
            shape = rows[0, column : column + variable.ndim].astype(int)
            column += variable.ndim
            elements = rows[:, column : column + shape.prod()]
            column += shape.prod()
            variables[variable.name] = elements.reshape(*points.shape[:2], *shape)
        return variables


def starting_point(model: PyMCModel) -> list[Array]:
    """Return PyMC's initial value for each unconstrained parameter.

    PyMC compiles a function to find them. That wait is spared if every variable is a plain
    `pm.Flat`, as in the default models, since those start at 0.
    """
    all_plain = all(
        is_flat(variable)
        and model.rvs_to_transforms[variable] is None
        and model.rvs_to_initial_values[variable] is None
        for variable in model.free_RVs
    )
    if all_plain:
        sizes = [variable.owner.op.size_param(variable.owner) for variable in model.free_RVs]
        if shapes := run_in_python(sizes, {}):
            return [np.zeros(() if shape is None else shape) for shape in shapes]
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        point = model.initial_point(random_seed=0)
    return [np.asarray(point[parameter.name], dtype=float) for parameter in model.value_vars]
