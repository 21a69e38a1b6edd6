"""Which models go on a tape, and that each tape gives PyTensor's density and gradient."""

import numpy as np
import pytest
from designs import THREE_FACTORS, study_of, usual_terms
from known import ONE_WAY, RAGGED, RAIL, simulated, with_operators
from scipy import stats

import bayesgauge as bg
from bayesgauge.bayes import compat
from bayesgauge.bayes.models import MODELS
from bayesgauge.bayes.priors import PRIORS

pm = compat.pymc()
import pytensor  # noqa: E402
import pytensor.tensor as pt  # noqa: E402

from bayesgauge.bayes.nuts import compiled  # noqa: E402
from bayesgauge.bayes.nuts.tape import write_tape  # noqa: E402

pytestmark = ONE_WAY
HISTORY = [bg.Baseline(n=30, sd=25), bg.Datasheet((0.5, 2), doubt=0)]
UNTAPED = {"rounded"}
STUDIES = {
    "one-way": {"ragged": bg.Study.from_array(RAGGED), "balanced": bg.Study.from_array(RAIL)},
    "crossed": {kind: with_operators(kind) for kind in ("gaps", "no repeats")},
    "nested": {"nested gaps": with_operators("nested gaps")},
}
ANY_DESIGN = {"one-way": bg.Study.from_array(RAIL), "three factors": study_of(THREE_FACTORS)}
ANY_DESIGN |= {kind: with_operators(kind) for kind in ("crossed", "nested", "nested gaps")}
SPOTS = {"unit": 20, "spot": 2}  # so many units have local effects, and fall into patterns
ANY_DESIGN["spots with gaps"] = study_of(usual_terms(SPOTS, nested=True), SPOTS, missing=0.1)
EVERY_PRIOR = {name: name for name in PRIORS} | {
    "log-normal": bg.Prior(sd_error=bg.LogNormal(3, 0.5)),
    "tabulated": bg.Prior(sd_error=stats.gamma(3)),
}


def cases():
    """Each model meets every study with and without history, and every prior with history."""
    for name, model in MODELS.items():
        if name in UNTAPED:
            continue
        studies = [each for design in model.designs for each in STUDIES[design].items()]
        studies = studies or list(ANY_DESIGN.items())
        priors = [
            label
            for label in EVERY_PRIOR
            if not model.needs_proper_prior or label not in PRIORS or bg.Prior(label).proper
        ]
        for kind, study in studies:
            yield pytest.param(name, study, priors[0], [], id=f"{name}, {kind}")
        for i in range(max(len(studies), len(priors))):
            (kind, study), prior = studies[i % len(studies)], priors[i % len(priors)]
            yield pytest.param(name, study, prior, HISTORY, id=f"{name}, {kind}, {prior}, history")


def taped(model):
    return compiled.CompiledModel(model, lambda: pytest.fail("It was compiled"), built_in=True)


def assert_tape_is_pytensors(model):
    tape = taped(model)
    assert tape.taped
    log_density = model.logp()
    recorded = [rv for rv in model.unobserved_RVs if not rv.name.startswith("z_")]
    gradient = pt.concatenate([x.ravel() for x in pytensor.grad(log_density, model.value_vars)])
    by_pytensor = pytensor.function(
        model.value_vars,
        [log_density, gradient, *model.replace_rvs_by_values(recorded)],
        mode=pytensor.compile.mode.Mode(linker="py", optimizer=None),
    )
    shapes = [part.shape for part in compiled.starting_point(model)]
    edges = np.cumsum([np.prod(shape, dtype=int) for shape in shapes])[:-1]
    for seed in range(3):
        point = tape.jittered_start(seed)
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            expected = by_pytensor(*map(np.reshape, np.split(point, edges), shapes))
        assert np.isfinite(expected[0])
        density, slopes = tape.density(point)
        assert density == pytest.approx(expected[0], rel=1e-7)
        np.testing.assert_allclose(slopes, expected[1], rtol=1e-6, atol=1e-9, equal_nan=False)
        variables = tape.evaluate(point[None, None])
        for variable, values in zip(recorded, expected[2:], strict=True):
            np.testing.assert_allclose(variables[variable.name][0, 0], values, rtol=1e-9)


@pytest.mark.parametrize(("name", "study", "prior", "history"), list(cases()))
def test_a_built_in_model_is_taped_and_gives_what_pytensor_does(name, study, prior, history):
    model = bg.build_model(study, model=name, history=history, prior=EVERY_PRIOR[prior])
    assert_tape_is_pytensors(model)


def test_stacking_summing_and_indexing():
    with pm.Model() as model:
        x = pm.Flat("x", shape=3)
        rows = pt.stack([x, pt.exp(x), pm.Data("data", np.arange(3.0))])
        columns = pt.concatenate([rows, pt.softplus(rows)[:, :1]], axis=1)
        picked = pm.Deterministic("picked", columns[[2, 0, 0], [3, 1, 1]] + columns.sum(axis=1))
        pm.Potential("density", -(picked[pm.Data("index", [0, 2, 2])] ** 2).sum())
    assert_tape_is_pytensors(model)


def tape_of(model):
    return write_tape(model, compiled.starting_point(model), model.unobserved_RVs)


@pytest.mark.parametrize("name", UNTAPED)
def test_the_other_built_in_models_are_left_to_pytensor(name):
    assert tape_of(bg.build_model(bg.Study.from_array(RAIL), model=name)) is None


def test_a_large_model_is_left_to_pytensor():
    assert tape_of(bg.build_model(simulated(50), model="latent")) is not None
    assert tape_of(bg.build_model(simulated(1000), model="latent")) is None


@pytest.mark.parametrize(
    ("term", "suits"),
    [
        (pt.exp, True),
        (pt.sin, False),
        (lambda x: 2**x, False),
        (lambda x: x + pm.Normal.dist(), False),
        # The machine has only doubles, so it would get these wrong.
        (lambda x: (x > 0) + (x > 1), False),
        (lambda x: x.astype("int64"), False),
        (lambda x: pt.floor(x).astype("int64") & 2, False),
        (lambda x: pt.floor(100 * x).astype("int8"), False),
        (lambda x: pt.all(pt.floor(pt.stack([x, 2 * x]))), False),
    ],
)
def test_an_operation_that_the_machine_lacks_is_left_to_pytensor(term, suits):
    with pm.Model() as model:
        pm.Deterministic("term", term(pm.Flat("x")))
        pm.Potential("density", -(model["x"] ** 2))
    assert (tape_of(model) is not None) == suits


def test_a_point_far_out_is_refused_and_reads_no_table():
    tape = taped(bg.build_model(simulated(), history=HISTORY))
    for far in (np.nan, np.inf, -1e300):
        assert not np.isfinite(tape.density(np.full(tape.size, far))[0])
