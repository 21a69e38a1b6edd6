"""The textbook model, and the table in docs/models.md of what works on which model."""

import re
from pathlib import Path

import numpy as np
import pytest
from known import RAIL, codes, interval
from matplotlib import pyplot
from scipy import stats

import bayesgauge as bg
from bayesgauge.bayes import compat

pm, az = compat.pymc(), compat.arviz()
STUDY = bg.Study.from_array(RAIL)
BORE = Path(__file__).parents[2] / "examples/data/bore.csv"
TEXTBOOK = pytest.mark.xdist_group("textbook")
# PyMC and ArviZ have much to say about so few draws.
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def uncompiled():
    import pytensor

    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


@TEXTBOOK
@pytest.mark.parametrize("study", [STUDY, bg.read_study(BORE)], ids=["rail", "bore"])
def test_it_agrees_with_the_exact_engine(study):
    result = bg.compare(study, model="textbook", prior="half-t")
    assert result.diagnostics["agrees_with_exact"]
    assert "sampling-short" not in codes(result)


@pytest.mark.exhaustive
@TEXTBOOK
def test_plain_pm_sample_agrees_too():
    model = bg.build_model(STUDY, model="textbook", prior="half-t", history=bg.Datasheet((2, 4)))
    trace = pm.sample(
        1000, chains=2, cores=1, model=model, random_seed=1, progressbar=False, nuts_sampler="pymc"
    )
    exact = bg.compare(STUDY, engine="exact", prior="half-t", history=bg.Datasheet((2, 4)))
    for name in ("mu", "sd_unit", "sd_error"):
        for p, value in zip((0.025, 0.975), interval(exact, name, "bayes"), strict=True):
            below = (trace.posterior[name].values < value).astype(float)
            error = np.sqrt(p * (1 - p) / az.ess(below, method="mean"))
            assert below.mean() == pytest.approx(p, abs=4 * error)


def test_it_asks_for_a_proper_prior():
    from bayesgauge_models import textbook

    for model in ("textbook", textbook.build):
        with pytest.raises(bg.InputError, match=r"needs a proper prior.*--prior half-t"):
            bg.compare(STUDY, model=model)


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (bg.HalfNormal(2), stats.halfnorm(scale=2).cdf),
        (bg.HalfCauchy(2), stats.halfcauchy(scale=2).cdf),
        (bg.HalfT(2, 5), lambda x: 2 * stats.t.cdf(x / 2, 5) - 1),
        (bg.InverseGamma(2, 4), lambda x: stats.invgamma.cdf(x**2, 2, scale=8)),
        (bg.LogNormal(2, 0.5), stats.lognorm(0.5, scale=2).cdf),
        (stats.gamma(3), stats.gamma(3).cdf),
    ],
)
def test_its_prior_is_the_one_given(prior, law, uncompiled):
    model = bg.build_model(STUDY, model="textbook", prior=bg.Prior(sd_error=prior))
    assert stats.kstest(pm.draw(model["sd_error"], 500, random_seed=0), law).pvalue > 1e-3


def intervene(model, result):
    fixed = pm.do(model, {"sd_error": 2.0, "true_value": np.zeros(STUDY.units)})
    y = pm.sample_prior_predictive(100, fixed, random_seed=0).prior_predictive["y"]
    return float(y.std()) == pytest.approx(2, rel=0.1)


def plain_sample(model):
    options = {"chains": 1, "progressbar": False, "compute_convergence_checks": False}
    step = pm.NUTS(model=model, max_treedepth=2, early_max_treedepth=2)
    return pm.sample(4, tune=1, step=step, model=model, random_seed=0, **options)


def predict(model, result):
    trace = pm.sample_posterior_predictive(plain_sample(model), model, progressbar=False)
    near = abs(trace.posterior_predictive["y"].values.mean() - np.mean(RAIL)) < 40
    return near and trace.posterior_predictive["y"].shape[-1] == STUDY.readings


def by_reading(model, result):
    trace = pm.compute_log_likelihood(plain_sample(model), model=model, progressbar=False)
    return trace.log_likelihood["y"].shape[-1] == STUDY.readings


def plotted(draw):
    draw()
    drawn = any(ax.lines or ax.collections for ax in pyplot.gcf().axes)
    pyplot.close("all")
    return drawn


def compared(model, result):
    idata = result.idata
    return len(az.compare({"one": idata, "other": idata.copy()})) == 2


WORKS = {
    "pm.sample": lambda model, _: np.isfinite(plain_sample(model).posterior["mu"]).all(),
    "pm.sample_prior_predictive": lambda model, _: (
        pm.sample_prior_predictive(5, model).prior_predictive["y"].shape == (1, 5, 18)
    ),
    "pm.sample_posterior_predictive": predict,
    "pm.compute_log_likelihood": by_reading,
    "pm.do": intervene,
    "pm.model_to_graphviz": lambda model, _: "mu" in pm.model_to_graphviz(model).source,
    "az.summary": lambda _, result: "pct_rr" in az.summary(result.idata).index,
    "az.plot_trace": lambda _, result: plotted(
        lambda: az.plot_trace(result.idata, var_names=["rho"])
    ),
    "az.loo": lambda _, result: np.isfinite(az.loo(result.idata).se),
    "az.compare": compared,
}


def documented():
    page = (Path(__file__).parents[2] / "docs/models.md").read_text(encoding="utf-8")
    models = re.findall(r"`([\w-]+)`", re.search(r"^\| Function \|.*", page, re.M)[0])
    rows = re.findall(r"^\| `((?:pm|az)\.\w+)`[^|]*\|(.*)\|$", page, re.M)
    return {
        model: {name: cells.split("|")[i].strip().startswith("Yes") for name, cells in rows}
        for i, model in enumerate(models)
    }


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in documented()]
)
def test_the_table_of_functions(name):
    import pytensor

    options = {"model": name, "prior": "half-t" if name == "textbook" else "reference"}
    result, observed = bg.compare(STUDY, draws=100, **options), {}
    for function, works in WORKS.items():
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            try:
                observed[function] = bool(works(bg.build_model(STUDY, **options), result))
            except (NotImplementedError, KeyError, AttributeError):
                observed[function] = False
    assert observed == documented()[name]


def test_a_built_model_is_refused_with_the_two_ways_to_use_it():
    study = bg.Study.from_anova(5, 2, 9, 1)
    with pytest.raises(bg.InputError, match=r"function.*posterior"):
        bg.compare(study, model=bg.build_model(study))
