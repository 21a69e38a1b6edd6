"""Whatever a user's model calls its variables and labels, they reach the result and its file."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from known import RAIL, codes, with_operators

import bayesgauge as bg
from bayesgauge.bayes import compat
from bayesgauge.bayes.draws import Draws

pytestmark = pytest.mark.slow

pm = compat.pymc()
STUDY = bg.Study.from_array(RAIL, labels=list("bdfeca"))
RNG = np.random.default_rng(0)
SHAPE = (2, 50)
BASIC = {name: RNG.uniform(20, 30, SHAPE) for name in ("mu", "var_unit", "var_error")}
SCALAR, VECTOR, OTHER = (RNG.normal(size=SHAPE + more) for more in ((), (6,), (6,)))


def build(study):
    with pm.Model() as model:
        pm.Normal("y", pm.Flat("mu") + sum(map(pm.HalfFlat, study.sds)), observed=0)
    return model


@pytest.fixture
def compare(monkeypatch, tmp_path):
    """Compare, with the sampler replaced by given draws. Returns the saved posterior and result."""

    def with_draws(values, dims=None, coords=None, study=STUDY, model=build, **options):
        def sample(self, model, design, *_):
            return Draws(BASIC | values, dims=dims or {}, coords=coords or {}, design=design)

        monkeypatch.setattr("bayesgauge.bayes.nuts.sampler.Sampler.sample", sample)
        bg.compare(study, model=model, **options).save(tmp_path / "r.nc")
        result = bg.load(tmp_path / "r.nc")
        return result.datatree["posterior"].to_dataset(), result

    return with_draws


@pytest.mark.parametrize("name", ["rho", "pct_rr", "var_total", "icc", "sd_unit", "ptr"])
def test_a_variable_named_as_one_of_ours_is_kept_beside_it(name, compare):
    plain, plain_result = compare({}, lsl=0, usl=200)
    posterior, result = compare({name: SCALAR**2}, lsl=0, usl=200)
    assert np.array_equal(posterior[f"model_{name}"], SCALAR**2)
    assert posterior[name].equals(plain[name])
    assert result.table.equals(plain_result.table)
    (notice,) = (each for each in result.warnings if each.code == "variable-renamed")
    assert f'"{name}" as "model_{name}"' in notice.message


def test_a_variable_that_is_ours_anyway_is_not_repeated(compare):
    posterior, result = compare(
        {"icc": BASIC["var_unit"] / (BASIC["var_unit"] + BASIC["var_error"])}
    )
    assert "model_icc" not in posterior
    assert "variable-renamed" not in codes(result)


@pytest.mark.parametrize(
    ("name", "new_name"),
    [("rho", "model_model_rho"), ("draw", "model_draw"), ("unit", "model_unit"), ("a/b", "a_b")],
)
def test_a_new_name_takes_nothing_elses(name, new_name, compare):
    posterior, _ = compare({name: SCALAR, "model_rho": 2 * SCALAR, "true_value": VECTOR})
    assert np.array_equal(posterior[new_name], SCALAR)
    assert np.array_equal(posterior["model_rho"], 2 * SCALAR)
    assert np.array_equal(posterior["true_value"], VECTOR)


def test_a_true_value_of_another_shape_is_kept(compare):
    posterior, _ = compare({"true_value": VECTOR[..., :4]})
    assert "true_value" not in posterior
    assert np.array_equal(posterior["model_true_value"], VECTOR[..., :4])


def test_the_hooks_see_the_models_own_names(compare, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import pymc as pm, bayesgauge as bg\n"
        "def build(study): return bg.build_model(study)\n"
        "def describe(study, draws): return [bg.Notice('mine', str(draws['rho'][0, 0]))]\n"
    )
    _, result = compare({"rho": SCALAR}, model=tmp_path / "mine.py")
    assert bg.Notice("mine", str(SCALAR[0, 0])) in result.warnings


DAY = datetime.date(2024, 5, 1)


@pytest.mark.parametrize(
    ("labels", "stored"),
    [
        ([3, 1], [3, 1]),
        ([0.5, np.float32(2)], [0.5, 2.0]),
        ([True, False], [True, False]),
        (pd.to_datetime(["2024-05-01"] * 2), [np.datetime64("2024-05-01")] * 2),
        ([(np.int64(1), "a"), (2, "b")], ["1, a", "2, b"]),
        ([(1, 2), 3], ["1, 2", "3"]),
        ([None, 1], ["None", "1"]),
        (["a", 1], ["a", "1"]),
        (["a\0b", "é"], ["a_b", "é"]),
        ([DAY, Decimal("1.50")], ["2024-05-01", "1.50"]),
        ([pd.Timestamp(DAY, tz="UTC")] * 2, ["2024-05-01 00:00:00+00:00"] * 2),
        (pd.interval_range(0, 2), ["(0, 1]", "(1, 2]"]),
        (pd.period_range("2024-05", periods=2, freq="M"), ["2024-05", "2024-06"]),
    ],
    ids=str,
)
def test_labels_are_kept_as_they_are_or_as_text(labels, stored, compare):
    posterior, _ = compare({"x": VECTOR[..., :2]}, {"x": ["k"]}, {"k": tuple(labels)})
    assert list(posterior["k"].values) == stored
    assert np.array_equal(posterior["x"], VECTOR[..., :2])


@pytest.mark.parametrize(
    ("dim", "new_dim"),
    [("icc", "model_icc"), ("x", "model_x"), ("chain", "model_chain"), ("unit", "model_unit")],
)
def test_a_dimension_whose_name_is_taken_is_renamed(dim, new_dim, compare):
    values, dims = {"x": VECTOR, "true_value": OTHER}, {"x": [dim], "true_value": [dim]}
    posterior, result = compare(values, dims, {dim: tuple(range(6))})
    assert posterior["x"].dims == ("chain", "draw", new_dim)
    assert posterior[new_dim].values.tolist() == list(range(6))
    assert np.array_equal(posterior["x"], VECTOR)
    assert np.array_equal(posterior["true_value"], OTHER)
    assert "variable-renamed" in codes(result)


def test_axes_that_cannot_have_their_dimension(compare):
    square = VECTOR[..., None] * OTHER[..., None, :]
    values, dims = (
        {"square": square, "short": VECTOR[..., :2]},
        {"square": ["k", "k"], "short": ["k"]},
    )
    posterior, _ = compare(values, dims, {"k": tuple("uvwxyz")})
    assert np.array_equal(posterior["square"].sel(k="u", model_k="v"), square[..., 0, 1])
    assert posterior["short"].dims == ("chain", "draw", "short_dim_0")


def test_units_in_another_order_keep_their_labels(compare):
    values, dims = {"true_value": VECTOR, "x": OTHER}, {"true_value": ["unit"], "x": ["unit"]}
    posterior, result = compare(values, dims, {"unit": tuple("abcdef")})
    assert posterior["unit"].values.tolist() == list("bdfeca")
    assert np.array_equal(posterior["true_value"].sel(unit=list("abcdef")), VECTOR)
    assert np.array_equal(posterior["x"].sel(unit=list("abcdef")), OTHER)
    assert "variable-renamed" not in codes(result)


def test_operators_in_another_order_keep_their_labels(compare):
    values = {"var_operator": SCALAR**2, "var_interaction": SCALAR**2}
    values["operator_bias"] = VECTOR[..., :3]
    posterior, _ = compare(
        values, {"operator_bias": ["who"]}, {"who": tuple("CAB")}, study=with_operators()
    )
    assert np.array_equal(posterior["operator_bias"].sel(operator=list("CAB")), VECTOR[..., :3])
