"""Cached machine code is the right code, and a cache that is broken costs time only."""

import os
import subprocess
import sys
from dataclasses import make_dataclass

import numpy as np
import pytest
from known import ONE_WAY, RAGGED, RAIL, simulated, with_operators
from scipy import sparse

import bayesgauge as bg
from bayesgauge.bayes import compat
from bayesgauge.bayes.models import MODELS

pm = compat.pymc()
import pytensor  # noqa: E402
import pytensor.tensor as pt  # noqa: E402

from bayesgauge.bayes.nuts import cache, compiled  # noqa: E402
from bayesgauge.bayes.nuts.fingerprint import fingerprint  # noqa: E402
from bayesgauge.bayes.nuts.interpret import run_in_python  # noqa: E402

OLD = pytensor.__version__.startswith("2.")
pytestmark = [ONE_WAY, pytest.mark.filterwarnings("ignore:.*could not link to a BLAS")]


def forbidden(*arguments, **options):
    pytest.fail("This should have come from the cache")


@pytest.fixture(params=["tape", pytest.param("PyTensor", marks=pytest.mark.exhaustive)])
def route(request, monkeypatch):
    if request.param == "PyTensor":
        monkeypatch.setattr(compiled, "write_tape", lambda *_: None)


def test_a_model_is_compiled_once_for_any_study_and_prior(route, monkeypatch):
    bg.compare(simulated(), draws=10)
    monkeypatch.setattr(cache, "_jit", forbidden)
    assert bg.compare(bg.Study.from_array(RAGGED), prior="half-t").diagnostics["agrees_with_exact"]


def test_compiled_code_comes_back_from_disk(route, monkeypatch):
    first = bg.compare(simulated(), draws=50)
    monkeypatch.setattr(cache, "_in_memory", {})
    monkeypatch.setattr(compiled, "numba_functions", forbidden)
    assert bg.compare(simulated(), draws=50).table.equals(first.table)


@pytest.mark.parametrize(
    ("model", "design"), [(name, design) for name in MODELS for design in MODELS[name].designs]
)
@pytest.mark.parametrize("history", [[], [bg.Baseline(n=30, sd=25)]])
def test_every_built_in_model_can_be_cached_and_checked(model, design, history):
    study = bg.Study.from_array(RAIL) if design == "one-way" else with_operators(design)
    built = bg.build_model(study, model=model, history=history, prior="half-t")
    outputs = [built.logp(), *built.replace_rvs_by_values(built.deterministics)]
    assert fingerprint(built.value_vars, outputs, "")
    point = dict(zip(built.value_vars, compiled.starting_point(built), strict=True))
    assert np.isfinite(run_in_python(outputs, point)[0])


def test_graphs_that_differ_at_all_have_different_fingerprints():
    def name(function):
        x, y = pt.matrices("x", "y")
        return fingerprint([x, y], [function(x, y)], "")

    functions = [
        lambda x, y: x - y,
        lambda x, y: y - x,
        lambda x, y: x + y,
        lambda x, y: x - y.T,
        lambda x, y: x - 2.0 * y,
        lambda x, y: x - 2.0000001 * y,
        lambda x, y: x.sum(axis=0),
        lambda x, y: x.sum(axis=1),
        lambda x, y: x.prod(axis=1),
        lambda x, y: x[1:],
        lambda x, y: x[:1],
    ]
    assert len({name(function) for function in functions} - {None}) == len(functions)
    assert name(lambda x, y: x - y) == name(functions[0])


def test_what_is_not_fully_understood_has_no_fingerprint():
    x, rows = pt.vector("x"), pt.matrix("rows")
    design = pytensor.sparse.as_sparse_variable(sparse.csr_matrix(np.eye(3)))

    def running(start):
        totals = pytensor.scan(
            lambda a, total: a + total, start, 0.0 * start[0], return_updates=False
        )
        return totals[-1]

    class Mine(pytensor.scalar.Exp): ...

    for output in (
        pytensor.sparse.structured_dot(design, rows),
        pt.vectorize(running, signature="(n)->()")(rows),
        pytensor.compile.builders.OpFromGraph([x], [2 * x])(x),
        pt.elemwise.Elemwise(Mine(*([pytensor.scalar.upgrade_to_float] if OLD else [])))(x),
    ):
        assert fingerprint([x, rows], [output], "") is None


def normal(centre):
    with pm.Model() as model:
        pm.Normal("x", centre, 1.0)
    return compiled.CompiledModel(model, lambda: None)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_in_memory", {})
    monkeypatch.setattr(cache, "_source_path", lambda key: tmp_path / "cache" / f"model_{key}.py")
    return tmp_path / "cache"


def assert_normal_about(centre, model):
    value, slope = model.density(np.array([0.0]))
    assert [value, *slope] == pytest.approx([-(centre**2 + np.log(2 * np.pi)) / 2, centre])


def test_another_models_code_is_caught_before_sampling(folder, monkeypatch):
    monkeypatch.setattr(compiled, "fingerprint", lambda *_: "same")
    assert_normal_about(1.5, normal(1.5))
    assert_normal_about(4.5, normal(4.5))
    wrong = normal(4.5).code
    monkeypatch.setattr(cache, "load", lambda *_, **__: wrong)
    with pytest.raises(bg.InputError, match="cannot be trusted"):
        normal(1.5)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_file_heals(suffix, folder, monkeypatch):
    normal(1.5)
    damaged = list(folder.rglob(f"*.{suffix}"))
    assert len(damaged) == 3
    for path in damaged:
        path.write_bytes(path.read_bytes()[:100])
    cache._in_memory.clear()
    assert_normal_about(1.5, normal(1.5))
    cache._in_memory.clear()
    monkeypatch.setattr(compiled, "numba_functions", forbidden)
    assert_normal_about(1.5, normal(1.5))


def test_the_tape_machine_heals_too(folder):
    first = bg.compare(simulated(), draws=50)
    for path in (damaged := list(folder.rglob("*.nbc"))):
        path.write_bytes(path.read_bytes()[:100])
    cache._in_memory.clear()
    assert damaged
    assert bg.compare(simulated(), draws=50).table.equals(first.table)


def test_a_folder_that_cannot_be_written(folder):
    folder.write_text("in the way")
    assert_normal_about(1.5, normal(1.5))


def small_model_in_a_new_process(**variables):
    unset = ("PYTENSOR_FLAGS", "XDG_CACHE_HOME")
    environment = {k: v for k, v in os.environ.items() if k not in unset} | variables
    code = (
        "import numpy as np; from bayesgauge.bayes import compat; pm = compat.pymc()\n"
        "from bayesgauge.bayes.nuts.compiled import CompiledModel\n"
        "with pm.Model() as model: pm.Normal('x', 1.5, 1.0)\n"
        "print(*CompiledModel(model, list).density(np.zeros(1))[1])"
    )
    ran = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert ran.stdout == "1.5\n", ran.stderr


def test_a_home_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    small_model_in_a_new_process(HOME=str(tmp_path / "file/home"), TMPDIR=str(tmp_path))
    assert not list(tmp_path.glob("bayesgauge-*"))


@pytest.mark.exhaustive
def test_pytensors_own_cache_cut_short(tmp_path):
    small_model_in_a_new_process(HOME=str(tmp_path))
    files = list(tmp_path.rglob("*.nb[ic]"))
    assert any("numba" in path.relative_to(tmp_path).parts for path in files)
    for path in files:
        path.write_bytes(path.read_bytes()[:100])
    small_model_in_a_new_process(HOME=str(tmp_path))


def test_a_flat_variable_with_a_transform_starts_at_the_right_size():
    with pm.Model(coords={"k": range(4)}) as model:
        pm.Flat("effect", dims="k", transform=pm.distributions.transforms.ZeroSumTransform([-1]))
    assert [part.shape for part in compiled.starting_point(model)] == [(3,)]


@pytest.mark.filterwarnings("ignore:::arviz")
@pytest.mark.parametrize("change", ["gone", "other fields"])
def test_the_public_route_gives_the_same_draws(change, monkeypatch):
    usual = bg.compare(simulated(), draws=100)
    if change == "gone":
        monkeypatch.delattr("nutpie.compile_pymc.CompiledPyMCModel")
    else:
        monkeypatch.setattr("nutpie.compile_pymc.CompiledPyMCModel", make_dataclass("New", ["x"]))
    public = bg.compare(simulated(), draws=100)
    for group in ("posterior", "sample_stats"):
        assert public.datatree[group].equals(usual.datatree[group])


def test_the_callers_model_is_left_alone():
    with pm.Model() as outer, pm.Model("inner") as inner:
        result = bg.compare(simulated(), draws=50)
        built = bg.build_model(simulated())
        assert pm.modelcontext(None) is inner
    assert (list(outer.named_vars), built.parent) == ([], None)
    assert result.table.equals(bg.compare(simulated(), draws=50).table)
