"""ArviZ's groups for a study of standards."""

import numpy as np
import xarray as xr

from bayesgauge.analysis.fitting.engine import EXACT_DRAWS
from bayesgauge.analysis.groups.draw_groups import MOST_CELLS
from bayesgauge.analysis.settings import Stream
from bayesgauge.analysis.standards.assessment import StandardsProblem
from bayesgauge.analysis.standards.bayes_fit import STANDARD_BIAS, parameters_of_draws
from bayesgauge.analysis.standards.pipeline import Method
from bayesgauge.analysis.standards.problem import summaries_of
from bayesgauge.bayes.draws import Draws

_SAMPLE = ("chain", "draw")


def draw_groups(
    problem: StandardsProblem, method: Method, sampled: Draws | None
) -> dict[str, xr.Dataset]:
    """The draws of NUTS if it was used, and else independent ones from the exact posterior."""
    settings, summaries, study = method.settings, summaries_of([problem]), problem.study
    if sampled:
        sd, biases = sampled.values["sd_error"], sampled.values.get("bias")
        sample_stats = sampled.sample_stats
    else:
        length = min(EXACT_DRAWS, max(MOST_CELLS // (settings.chains * study.standards), 1))
        rng = np.random.default_rng(settings.seed(Stream.GROUPS))
        posterior = method.posterior(summaries, problem.evidence)
        sd, biases = posterior.draw(0, (settings.chains, length), rng)
        biases = biases if study.has_references else None
        sample_stats = {"diverging": np.zeros(sd.shape, dtype=bool)}

    drawn = parameters_of_draws(sd, biases, summaries, problem.tolerance, method.requirement)
    coords = {dim: np.arange(size) for dim, size in zip(_SAMPLE, sd.shape, strict=True)}
    by_standard = drawn.pop(STANDARD_BIAS, None)
    variables = xr.Dataset({name: (_SAMPLE, x) for name, x in drawn.items()}, coords)
    if by_standard is not None:
        dims = (*_SAMPLE, "reference")
        variables[STANDARD_BIAS] = xr.DataArray(by_standard, {"reference": study.references}, dims)
    statistics = xr.Dataset({name: (_SAMPLE, x) for name, x in sample_stats.items()}, coords)
    return {"posterior": variables, "sample_stats": statistics}
