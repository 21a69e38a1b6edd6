import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from known import ONE_WAY, binomial_error
from scipy import stats

import bayesgauge as bg
from bayesgauge.research.chunks import Task

GRID = (["6x3", "4x3+2x1"], [0.5, 4])
LIGHT = {
    "parameters": ["var_unit", "var_error"],
    "estimators": ["anova"],
    "methods": ["mls"],
    "replications": 45_000,
}


@pytest.fixture(scope="module")
def serial():
    return bg.simulate(*GRID, **LIGHT)


def test_the_numbers_are_identical_however_it_is_run(serial):
    with ThreadPoolExecutor(3) as pool:
        assert bg.simulate(*GRID, executor=pool, **LIGHT).identical(serial)
    assert bg.simulate(*GRID, workers=2, **LIGHT).identical(serial)
    assert not bg.simulate(*GRID, random_seed=1, **LIGHT).equals(serial)


def test_a_dask_cluster_gives_the_same_numbers(serial):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp",
        processes=False,
        dashboard_address=None,
    ) as cluster:
        assert bg.simulate(*GRID, scheduler=cluster.scheduler_address, **LIGHT).identical(serial)


def test_a_scenario_has_the_same_studies_in_any_grid_and_with_any_methods(serial):
    alone = bg.simulate("6x3", 4, **LIGHT | {"methods": []})
    assert alone["bias"].equals(serial["bias"].sel(plan=["6x3"], var_unit=[4]))


def test_a_worker_killed_in_mid_run_loses_nothing(serial, tmp_path):
    parent, mark = os.getpid(), tmp_path / "killed"

    def fatal(s):
        if os.getpid() != parent and not s.balanced and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return {"var_error": s.ms_error}

    found = bg.simulate(*GRID, workers=2, **LIGHT | {"estimators": ["anova", fatal]})
    assert mark.exists()
    assert found.sel(estimator=["anova"]).equals(serial)


def test_a_killed_run_resumes_and_other_settings_are_refused(tmp_path, monkeypatch):
    options = LIGHT | {"replications": 2_000_000, "checkpoint": str(tmp_path)}
    with subprocess.Popen(
        [sys.executable, "-c", f"import bayesgauge as bg; bg.simulate('6x3', 1, **{options})"]
    ) as child:
        while child.poll() is None and len(list(tmp_path.glob("*.npz"))) < 3:
            time.sleep(0.002)
        child.kill()
    (tmp_path / "0.npz").write_bytes(b"damaged")
    done, runs, run = len(list(tmp_path.glob("*.npz"))), [], Task.run
    monkeypatch.setattr(Task, "run", lambda *arguments: runs.append(1) or run(*arguments))
    resumed = bg.simulate("6x3", 1, **options)
    assert len(runs) == 100 - done + 1
    assert resumed.identical(bg.simulate("6x3", 1, **options | {"checkpoint": None}))
    with pytest.raises(bg.InputError, match=r"other settings \(random_seed\)"):
        bg.simulate("6x3", 1, random_seed=5, **options)


def test_a_checkpoint_notices_that_a_function_has_changed(tmp_path):
    def run(k):
        mine = {"mine": lambda s: {"var_error": k * s.ms_error}}
        return bg.simulate(
            "6x3", 1, estimators=mine, methods=[], replications=10, checkpoint=tmp_path
        )

    assert run(1).identical(run(1))
    with pytest.raises(bg.InputError, match="other settings"):
        run(2)


@pytest.mark.parametrize(
    ("options", "bias", "kurtosis"),
    [
        ({}, 0, 0),
        ({"errors": "skewed", "effects": "heavy-tailed"}, 0, 3),
        ({"errors": "uniform"}, 0, -1.2),
        ({"errors": lambda rng, size: rng.laplace(0, 0.5**0.5, size)}, 0, 3),
        ({"outliers": (0.05, 4)}, 2 * 0.05 * 16, None),
        ({"resolution": 1.5}, 1.5**2 / 12, None),  # Sheppard's correction
    ],
)
def test_populations_have_the_moments_they_should(options, bias, kurtosis):
    found = bg.simulate("20x3", 3, 2, **LIGHT, **options).squeeze()
    assert (abs(found["bias"] - [0, bias]) < 4 * found["bias_mcse"]).all()
    if kurtosis is not None:
        assert found["se"][1] == pytest.approx(
            2 * np.sqrt(2 / 40 + kurtosis / 60), abs=4 * found["se_mcse"][1].item()
        )


def test_failures_are_counted_and_shown(capsys):
    def fussy(s):
        if (s.ms_error > 1.5).any():
            raise ArithmeticError
        return {"var_error": s.ms_error}

    found = bg.simulate(
        "5x2", 1, estimators=[fussy, "anova"], methods=[], parameters="var_error", replications=1000
    ).squeeze()
    p = stats.chi2.sf(7.5, 5)
    assert found["estimate_failed"].values / 1000 == pytest.approx(
        [p, 0], abs=binomial_error(p, 1000)
    )
    assert found["estimate_undefined"].values == pytest.approx(
        found["estimate_failed"].values / 1000
    )
    assert "Failed fits" in capsys.readouterr().err
    tied = bg.simulate("3x2", 100, resolution=10, replications=200, methods=["exact", "bayes"])
    assert (tied["failed"] > 100).all()
    with pytest.raises(bg.InputError, match="ZeroDivisionError"):
        bg.simulate("5x2", 1, estimators={"never": lambda s: 1 / 0})


@pytest.mark.parametrize(
    ("ratio", "doubt", "coverage", "width"),
    # From a separate implementation, with 800 studies a cell.
    [
        (1, 0, 0.95, 15),
        (1.5, 0, 0.48, 10),
        (2, 0, 0.04, 8),
        (1, 0.2, 0.97, 17),
        (1.5, 0.2, 0.88, 20),
        (2, 0.2, 0.89, 23),
    ],
)
def test_doubt_guards_against_a_stale_baseline(ratio, doubt, coverage, width):
    history = [bg.SimulatedBaseline(100, sd_ratio=ratio, doubt=doubt)]
    found = bg.simulate(
        "10x3",
        24,
        history=history,
        parameters="pct_rr",
        estimators=[],
        methods=["bayes"],
        replications=800,
    )
    assert found["coverage"].item() == pytest.approx(coverage, abs=binomial_error(coverage, 400))
    assert found["width"].item() == pytest.approx(
        width, abs=0.5 + 4 * 2**0.5 * found["width_mcse"].item()
    )


def test_simulated_and_fixed_history_reach_the_joint_methods():
    history = [bg.SimulatedPrevious(60, sd_ratio=2), bg.Previous(bg.Study.from_anova(10, 3, 9, 3))]
    found = bg.simulate(
        "10x3",
        1e4,
        history=history,
        parameters="var_error",
        estimators=["joint-reml"],
        methods=[],
        replications=2000,
    )
    assert found["bias"].item() == pytest.approx(
        (20 + 60 * 4 + 20 * 3) / 100 - 1, abs=4 * found["bias_mcse"].item()
    )


@ONE_WAY
def test_pymc_sees_the_same_studies_as_the_exact_engine():
    options = {
        "parameters": "pct_rr",
        "estimators": ["bayes"],
        "methods": ["bayes"],
        "replications": 4,
        "prior": "half-t",
    }
    sampled, exact = (
        bg.simulate("8x3", 25, engine=engine, **options) for engine in ("pymc", "exact")
    )
    assert sampled["failed"].item() == 0
    for measure in ("bias", "width"):
        assert sampled[measure].item() == pytest.approx(exact[measure].item(), abs=0.7)


@pytest.mark.xdist_group("rounded")
def test_any_model_can_be_simulated():
    found = bg.simulate(
        "60x4",
        25,
        resolution=2,
        model="rounded",
        draws=200,
        parameters="sd_error",
        estimators=["bayes", "reml"],
        methods=[],
        replications=3,
    )
    rounded, normal = found["bias"].values.ravel()
    assert normal - rounded == pytest.approx(np.sqrt(1 + 4 / 12) - 1, abs=0.04)
