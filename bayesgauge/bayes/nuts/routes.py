"""Two routes from compiled code to nutpie's draws: a fast one, and a public one to fall back on."""

import dataclasses
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import nutpie
import pyarrow as pa

from bayesgauge.bayes import compat
from bayesgauge.bayes.nuts.compiled import CompiledModel
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array

Options: TypeAlias = Mapping[str, float]


def run_nutpie(compiled: CompiledModel, options: Options, stats: list[str]) -> dict[str, Array]:
    """Sample, and return the draws of "point" and of each of the sampler's `stats`, by chain.

    `options` go to `nutpie.sample`. The fast route rests on nutpie's internals, so the errors that
    a change in those would raise lead to the public route, which gives the same draws.
    """
    try:
        return _through_internals(compiled, options, stats)
    except (ImportError, AttributeError, TypeError, KeyError, ValueError):
        return _through_python(compiled, options, stats)


def _through_internals(
    compiled: CompiledModel, options: Options, stats: list[str]
) -> dict[str, Array]:
    """Have nutpie call the machine code directly, and read its raw Arrow trace."""
    from nutpie.compile_pymc import CompiledPyMCModel

    needed = {
        "compiled_logp_func": compiled.code.logp,
        "compiled_expand_func": compiled.code.expand,
        "initial_point_func": compiled.jittered_start,
        "user_data": compiled.buffer,
        "n_expanded": compiled.size,
        "shape_info": (["point"], [slice(0, compiled.size)], [(compiled.size,)]),
        "_n_dim": compiled.size,
    }
    # The other fields differ between releases, and sampling uses none of them.
    unused = dict.fromkeys(field.name for field in dataclasses.fields(CompiledPyMCModel))
    model = CompiledPyMCModel(**(unused | needed))
    trace = _sample(model, **options, return_raw_trace=True)
    point_batches, stat_batches = trace.get_arrow_trace()

    def column(batches: list[pa.RecordBatch], name: str) -> Array:
        """Read one column after the warm-up. There is a batch for each chain."""
        chains = [pa.array(batch.column(name)).slice(options["tune"]) for batch in batches]
        if name == "point":  # each of its entries is a list
            chains = [chain.flatten() for chain in chains]
        return np.array([chain.to_numpy(zero_copy_only=False) for chain in chains])

    statistics = {name: column(stat_batches, name) for name in stats}
    return {"point": column(point_batches, "point"), **statistics}


def _through_python(
    compiled: CompiledModel, options: Options, stats: list[str]
) -> dict[str, Array]:
    """Have nutpie call the machine code through Python, by its public interface."""
    from nutpie.compiled_pyfunc import from_pyfunc

    def expand(point: Array) -> dict[str, Array]:
        return {"point": point.copy()}

    model = from_pyfunc(
        compiled.size,
        make_logp_fn=lambda: compiled.density,
        make_expand_fn=lambda *seeds: expand,
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(compiled.size,)],
        expanded_names=["point"],
        make_initial_point_fn=compiled.jittered_start,
    )
    trace = _sample(model, **options, cores=1)  # more would only queue for the interpreter
    statistics = {name: trace.sample_stats[name].values for name in stats}
    return {"point": trace.posterior["point"].values, **statistics}


def _sample(model: object, **options: float) -> compat.InferenceData:
    # Run in the background and wait: a blocking call answers Ctrl-C with half a trace.
    # Nutpie's own progress bar is left off, because it needs 110 columns.
    running = nutpie.sample(model, **options, progress_bar=False, blocking=False)
    try:
        return running.wait()
    except KeyboardInterrupt:
        running.cancel()
        raise
    except RuntimeError as error:
        raise InputError(
            f"NUTS could not sample the model ({str(error).splitlines()[0]}). Check that its "
            "density is finite at the starting point, with `model.debug()`."
        ) from error
