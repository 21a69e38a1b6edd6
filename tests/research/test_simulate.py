import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from known import ONE_WAY, binomial_error
from scipy import stats

import bayesgauge as bg
from bayesgauge.research.chunks import Task

pytestmark = pytest.mark.slow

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
        (0.2, 0.2, 0.95, 23.5),  # as with no history
        (1, 0.2, 0.96, 0.8 * 23.5),
        (1, 0.5, 0.96, 0.9 * 23.5),
        (2, 0.2, 0.91, None),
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
    if width:
        error = 0.5 + 4 * 2**0.5 * found["width_mcse"].item()
        assert found["width"].item() == pytest.approx(width, abs=error)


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


class Scaled:
    def __init__(self, limit):
        self.limit = limit

    def __call__(self, s):
        return {"var_error": np.minimum(s.ms_error, self.limit)}


def in_a_namespace(limit):
    namespace = {"np": np, "LIMIT": limit}
    exec("def mine(s): return {'var_error': np.minimum(s.ms_error, LIMIT)}", namespace)
    return namespace["mine"]


@pytest.mark.parametrize(
    "make",
    [
        lambda limit: lambda s: {"var_error": np.minimum(s.ms_error, limit)},
        lambda limit: lambda s, cut=limit: {"var_error": np.minimum(s.ms_error, cut)},
        lambda limit: partial(lambda cut, s: Scaled(cut[0])(s), np.array([limit])),
        Scaled,
        in_a_namespace,
    ],
    ids=["closure", "default", "partial", "instance", "global"],
)
def test_a_checkpoint_tells_apart_functions_that_seldom_differ(make, tmp_path):
    def run(limit):
        options = {"methods": [], "replications": 10, "checkpoint": tmp_path}
        return bg.simulate("6x3", 1, [1, 100], estimators={"mine": make(limit)}, **options)

    assert run(50).identical(run(50))
    with pytest.raises(bg.InputError, match="code and values"):
        run(60)


def test_a_checkpoint_tells_apart_two_models_from_one_factory(tmp_path):
    def run(scale):
        def build(study):
            return bg.build_model(study, prior=bg.Prior(sd_error=bg.HalfNormal(scale)))

        options = {"estimators": ["ml"], "methods": [], "replications": 2, "checkpoint": tmp_path}
        return bg.simulate("6x3", 1, model=build, **options)

    assert run(1).identical(run(1))
    with pytest.raises(bg.InputError, match="other settings"):
        run(2)


def test_a_checkpoint_of_a_script_resumes_in_another_process(tmp_path):
    code = (
        "import numpy as np, bayesgauge as bg; cuts = {'a', 'b', 'c'}\n"
        "def mine(s): return {'var_error': np.minimum(s.ms_error, len(cuts))}\n"
        "print(bg.simulate('6x3', 1, estimators=[mine], methods=[], checkpoint='work')['bias'])"
    )
    command = {"args": [sys.executable, "-c", code], "cwd": tmp_path}
    assert subprocess.check_output(**command) == subprocess.check_output(**command)


def test_an_executor_that_was_shut_down(serial, capsys):
    with ThreadPoolExecutor(1) as executor:
        pass
    assert bg.simulate(*GRID, executor=executor, **LIGHT).equals(serial)
    assert "the rest runs in this process" in capsys.readouterr().err


def test_workers_inside_a_daemon_process(serial):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        found = pool.apply(bg.simulate, GRID, LIGHT | {"workers": 2})
    assert found.equals(serial)


ON_A_CLUSTER = """
import os, threading, time, dask, distributed, bayesgauge as bg

home = os.getpid()

def estimator(stats):
    if os.getpid() != home:
        {on_a_worker}
    return {{"rho": 1}}

dask.config.set({{"distributed.scheduler.allowed-failures": {failures}}})
cluster = distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None)
{meanwhile}
options = dict(estimators=[estimator], methods=[], parameters="rho", replications=400_000)
try:
    print(bg.simulate("6x3", 1, scheduler=cluster.scheduler_address, **options)["bias"].item())
except bg.InputError as error:
    print(error)
"""


def on_a_cluster(**parts):
    """Run in a process of its own, since Dask's failures leave threads and sockets behind."""
    command = [sys.executable, "-c", ON_A_CLUSTER.format(**parts)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200)


def test_a_chunk_that_kills_dask_workers():
    ran = on_a_cluster(on_a_worker="os._exit(1)", failures=0, meanwhile="")
    assert ran.stdout.startswith("Workers keep dying")


def test_a_dask_cluster_that_closes_in_mid_run():
    close = (
        "def close():\n"
        "    while not cluster.scheduler.tasks: time.sleep(0.05)\n"
        "    cluster.close()\n"
        "threading.Thread(target=close).start()"
    )
    ran = on_a_cluster(on_a_worker="time.sleep(2)", failures=3, meanwhile=close)
    assert ran.stdout == "0.0\n"
    assert "the rest runs in this process" in ran.stderr
