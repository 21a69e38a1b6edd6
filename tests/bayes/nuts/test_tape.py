"""The tape of each built-in model, against PyMC's own graph run in Python."""

import numpy as np
import pytest
from known import ONE_WAY, RAGGED, simulated, with_operators

import bayesgauge as bg
from bayesgauge.bayes import compat
from bayesgauge.bayes.models import MODELS

pm = compat.pymc()
import pytensor.tensor as pt  # noqa: E402

from bayesgauge.bayes.nuts import compiled, machine  # noqa: E402
from bayesgauge.bayes.nuts.interpret import run_in_python  # noqa: E402
from bayesgauge.bayes.nuts.tape import write_tape  # noqa: E402

pytestmark = ONE_WAY
HISTORY = [bg.Baseline(n=30, sd=25), bg.Datasheet((0.5, 2), doubt=0)]
KINDS = {"one-way": ["one-way"], "crossed": ["gaps", "no repeats"], "nested": ["nested gaps"]}
CASES = [
    (name, kind)
    for name, model in MODELS.items()
    for design in model.designs
    for kind in KINDS[design]
    if name != "rounded"
]


@pytest.mark.parametrize(("name", "kind"), CASES)
@pytest.mark.parametrize("history", [[], HISTORY], ids=["alone", "history"])
def test_density_gradient_and_variables_are_pymcs(name, kind, history, monkeypatch):
    study = bg.Study.from_array(RAGGED) if kind == "one-way" else with_operators(kind)
    prior = "half-t" if history or name == "textbook" else "reference"
    model = bg.build_model(study, model=name, history=history, prior=prior)
    monkeypatch.delattr(compiled, "_numba_functions")
    ours = compiled.CompiledModel(model, list, try_tape=True, built_in=True)
    outputs = [model.logp(), *model.replace_rvs_by_values(model.deterministics)]
    shapes = [part.shape for part in compiled._starting_point(model)]
    edges = np.cumsum([np.prod(shape, dtype=int) for shape in shapes])[:-1]

    def theirs(point):
        parts = map(np.reshape, np.split(point, edges), shapes)
        return compiled._interpret(outputs, dict(zip(model.value_vars, parts, strict=True)))

    for seed in range(2):
        point = ours.jittered_start(seed)
        (value, gradient), (expected, *variables) = ours.density(point), theirs(point)
        assert value == pytest.approx(expected, rel=1e-7)
        recorded = ours.evaluate(point[None, None])
        for variable, values in zip(model.deterministics, variables, strict=True):
            np.testing.assert_allclose(recorded[variable.name][0, 0], values, rtol=1e-9)
        step = 1e-6 * np.random.default_rng(seed).standard_normal(point.size)
        rise = theirs(point + step)[0] - theirs(point - step)[0]
        assert gradient @ step == pytest.approx(rise / 2, rel=1e-4)


def tape_of(model):
    return write_tape(model, compiled._starting_point(model), model.deterministics)


def test_a_large_model_or_an_unknown_operation_is_left_to_pytensor():
    assert tape_of(bg.build_model(simulated(), model="latent")) is not None
    large = bg.Study.from_array(np.random.default_rng(0).normal(size=(1000, 3)))
    assert tape_of(bg.build_model(large, model="latent")) is None
    with pm.Model() as model:
        pm.Potential("wave", pm.math.sin(pm.Normal("x")))
    assert tape_of(model) is None


def test_a_point_far_out_is_refused_and_reads_no_table():
    ours = compiled.CompiledModel(
        bg.build_model(simulated(), history=HISTORY), list, try_tape=True, built_in=True
    )
    for far in (np.nan, np.inf, -1e300):
        assert not np.isfinite(ours.density(np.full(ours.size, far))[0])


def test_a_tape_that_is_not_the_users_model_is_dropped(monkeypatch):
    def normal(centre):
        with pm.Model() as model:
            pm.Normal("x", centre, 1.0)
        return model

    assert compiled.CompiledModel(normal(1.5), list, try_tape=True).taped
    other = write_tape(normal(4.5), [np.zeros(())], [])
    monkeypatch.setattr(compiled, "write_tape", lambda *_: other)
    ours = compiled.CompiledModel(normal(1.5), list, try_tape=True)
    assert not ours.taped
    assert ours.density(np.zeros(1))[1] == pytest.approx(1.5)


@pytest.mark.filterwarnings("ignore:.*could not link to a BLAS")
def test_a_model_that_overflows_as_written_is_compiled_after_all():
    def build(study):
        with pm.Model() as model:
            mu = pm.Normal("mu")
            for name in ("sd_unit", "sd_error"):
                pm.Deterministic(name, pm.math.exp(0.1 * mu))
            # Beyond a μ of 0.71 the exponential overflows, unless the logarithm is cancelled.
            pm.Potential(
                "nothing", pm.math.log(1 + pm.math.exp(1000 * mu)) - pm.math.log1pexp(1000 * mu)
            )
        return model

    result = bg.compare(simulated(), model=build, draws=1000)
    assert result.diagnostics["divergences"] == 0
    assert (result.datatree["posterior"]["mu"] > 1).mean() == pytest.approx(0.159, abs=0.04)


@pytest.mark.parametrize(
    "term",
    [
        lambda x: (x > 0) + (x > 1),
        lambda x: pt.floor(x).astype("int64") & 2,
        lambda x: pt.floor(100 * x).astype("int8"),
        lambda x: pt.all(pt.floor(pt.stack([x, 2 * x]))),
        lambda x: pt.arange(5.0)[pt.floor(x).astype("int64")],
        lambda x: abs(x - 1) + pt.clip(x, -1, 0.5) * ((x > -2) & (x <= 2)),
    ],
)
def test_whole_numbers_and_booleans_are_right_everywhere_or_not_taped(term):
    with pm.Model() as model:
        pm.Deterministic("term", term(pm.Flat("z_x")))
    if (tape := tape_of(model)) is not None:
        points = np.linspace(-2.9, 2.9, 13)
        (output,) = model.replace_rvs_by_values(model.deterministics)
        expected = [run_in_python([output], {model.value_vars[0]: x})[0] for x in points]
        assert machine.evaluate(points[:, None], tape).ravel() == pytest.approx(expected)
