"""Studies of standards for tests, and a short way to assess them."""

import numpy as np
from scipy import special

from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.standards.pipeline import Method, assess
from bayesgauge.analysis.standards.problem import pose
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.standards.requirement import Requirement
from bayesgauge.core.standards.study import Stated, linearity_study, type1_study


def readings(count, mean, sd):
    """Normal scores with exactly this mean and SD. The golden ratio orders them without a trend."""
    ranks = (np.arange(count) * (5**0.5 - 1) / 2 % 1).argsort().argsort()
    z = special.ndtri((ranks + 0.5) / count)
    return mean + sd * (z - z.mean()) / z.std(ddof=1)


def one_standard(count=25, bias=0.0, sd=1.0):
    return type1_study(readings(count, 100 + bias, sd)).stating(Stated(reference=100.0))


def several_standards(biases, each=10, sd=1.0, references=None):
    references = 100.0 * np.arange(1, len(biases) + 1) if references is None else references
    sizes, sds = (np.broadcast_to(x, len(biases)) for x in (each, sd))
    cases = zip(sizes, np.add(references, biases), sds, strict=True)
    values = np.concatenate([readings(*case) for case in cases])
    return linearity_study(values, np.repeat(references, sizes))


def method(prior=None, requirement=None, engine="exact", **settings):
    chosen = Settings(engine=engine, **settings).checked()
    return Method(chosen, requirement or Requirement(), prior or Prior())


def assessed(
    study, tolerance=None, reference=None, reference_sd=None, resolution=None, history=(), **options
):
    stated = Stated(Limits(tolerance=tolerance), reference, reference_sd, resolution)
    return assess([pose(study, stated, history)], method(**options))[0][0]


def codes(assessment):
    return [finding.code for finding in assessment.findings]
