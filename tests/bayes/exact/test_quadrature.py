"""The exact engine against closed forms and a brute-force grid built from SciPy's densities."""

import subprocess
import sys

import calibration
import numpy as np
import pytest
from known import RAGGED, binomial_error, brute_posterior, weighted_quantiles
from scipy import stats

import bayesgauge as bg
from bayesgauge.bayes.exact.one_way.quadrature import Quadrature

pytestmark = pytest.mark.slow

P = np.array([0.025, 0.5, 0.975])
STUDY = bg.Study.from_array(RAGGED).stats


def of_sd(law):
    return lambda v: law.logpdf(np.sqrt(v)) - np.log(v) / 2


def reference(u, e):
    return -np.log(e * (e + STUDY.n0 * u))


def independent(unit, error):
    return lambda u, e: unit(u) + error(e)


def mixture(piece, u, e):
    v, df = piece.c * u + e, piece.df * piece.weight
    held = (1 - piece.doubt) * stats.chi2.pdf(piece.mean_square, df, scale=v / df)
    return held, held + piece.doubt / 2 / piece.mean_square + 1e-300


def assert_matches(posterior, u, e, mass):
    for name, values in {"var_unit": u, "var_error": e, "var_total": u + e, "rho": u / e}.items():
        assert posterior.quantiles(name, P)[:, 0] == pytest.approx(
            weighted_quantiles(values, mass, P), rel=0.004
        )


@pytest.mark.parametrize(("a", "r"), [(2, 2), (2, 1000), (10, 3), (1000, 3), (10**6, 2)])
@pytest.mark.parametrize("rho", [0, 1, 1e8])
def test_rho_follows_the_truncated_f(a, r, rho):
    law, f = stats.f(a - 1, a * (r - 1)), 1 + r * rho
    expected = (f / law.ppf(law.cdf(f) * (1 - P)) - 1) / r
    posterior = Quadrature(bg.Stats.from_anova(a, r, [f], 1), bg.Prior())
    assert posterior.quantiles("rho", P)[:, 0] == pytest.approx(expected, rel=2e-4)
    assert posterior.cdf("rho", expected[:, None])[:, 0] == pytest.approx(P, abs=1e-4)


@pytest.mark.parametrize(("a", "r"), [(2, 2), (3, 10**6), (10, 3), (10**6, 2)])
def test_far_from_zero_the_posterior_gives_the_exact_intervals(a, r):
    posterior = Quadrature(bg.Stats.from_anova(a, r, [1e8 * r], 1, 5), bg.Prior())
    d1, d2 = a - 1, a * (r - 1)
    expected = {
        "var_error": d2 / stats.chi2.isf(P, d2),
        "var_unit": 1e8 * d1 / stats.chi2.isf(P, d1),
        "mu": 5 + stats.t.ppf(P, d1) * np.sqrt(1e8 / a),
    }
    for name, values in expected.items():
        assert posterior.quantiles(name, P)[:, 0] == pytest.approx(values, rel=1e-3)


TOTAL = float(np.sqrt(STUDY.ms_total))


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (bg.Prior(), reference),
        (bg.Prior("uniform-icc"), lambda u, e: -2 * np.log(u + e)),
        (
            bg.Prior("half-t"),
            independent(of_sd(stats.t(3, scale=2.5 * TOTAL)), of_sd(stats.t(3, scale=TOTAL))),
        ),
        (
            bg.Prior("half-normal"),
            independent(of_sd(stats.norm(scale=2.5 * TOTAL)), of_sd(stats.norm(scale=TOTAL))),
        ),
        (
            bg.Prior("half-cauchy"),
            independent(of_sd(stats.cauchy(scale=2.5 * TOTAL)), of_sd(stats.cauchy(scale=TOTAL))),
        ),
        (
            bg.Prior("inverse-gamma"),
            independent(
                stats.invgamma(0.5, scale=STUDY.ms_unit / STUDY.n0 / 2).logpdf,
                stats.invgamma(0.5, scale=STUDY.ms_error / 2).logpdf,
            ),
        ),
        (
            bg.Prior(sd_unit=bg.HalfNormal(3), sd_error=bg.LogNormal(2, 0.5)),
            independent(of_sd(stats.norm(scale=3)), of_sd(stats.lognorm(0.5, scale=2))),
        ),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_every_prior(prior, density):
    assert_matches(
        Quadrature(STUDY[None], prior),
        *brute_posterior(RAGGED, density, (1e-4, 1e6), (1, 3000)),
    )


@pytest.mark.parametrize(
    "history",
    [
        [bg.Baseline(n=60, sd=20, doubt=0)],
        [bg.Baseline(n=500, sd=75)],
        [bg.Baseline(n=100, sd=30, weight=0.3), bg.Datasheet((1, 2))],
        [bg.Datasheet((2 + i, 3 + 1.4 * i), doubt=0.1 + i / 20) for i in range(7)],
    ],
    ids=["trusted", "two modes", "two pieces", "more pieces than are split"],
)
def test_history(history):
    evidence = [part for piece in history for part in piece.evidence()]

    def density(u, e):
        return reference(u, e) + sum(np.log(mixture(piece, u, e)[1]) for piece in evidence)

    u, e, mass = brute_posterior(RAGGED, density, (10, 1e5), (0.5, 300), points=500)
    posterior = Quadrature(STUDY[None], bg.Prior(), evidence)
    assert_matches(posterior, u, e, mass)
    holds = [(mass * np.divide(*mixture(piece, u, e))).sum() for piece in evidence]
    assert posterior.holds()[:, 0] == pytest.approx(holds, abs=1e-3)
    draws = posterior.draw(0, 100_000, np.random.default_rng(0))
    for name, values in draws.items():
        below = (values[:, None] < posterior.quantiles(name, P)[:, 0]).mean(axis=0)
        assert (np.abs(below - P) < binomial_error(P, 100_000)).all()


@pytest.mark.parametrize("prior", [bg.Prior(), bg.Prior("half-t")], ids=str)
@pytest.mark.parametrize("sd", [0.5, 12, 30, 2000])
def test_doubt_mixes_the_posteriors_with_and_without_the_piece(sd, prior):
    doubted, held = (bg.Baseline(n=80, sd=sd, doubt=doubt).evidence() for doubt in (0.2, 0))
    mixed, with_it, without = (Quadrature(STUDY[None], prior, x) for x in (doubted, held, []))
    (holds,) = mixed.holds()[:, 0]
    for name in ("var_unit", "var_error", "rho"):
        points = without.quantiles(name, P)
        expected = holds * with_it.cdf(name, points)[:, 0] + (1 - holds) * P
        assert mixed.cdf(name, points)[:, 0] == pytest.approx(expected, abs=1e-4)
    assert (holds < 1e-4) == (sd in (0.5, 2000))


@pytest.mark.parametrize("with_history", [False, True])
def test_calibration(with_history):
    assert (
        calibration.uniformity(calibration.ranks("exact", 100, with_history, draws=100)).min()
        > 1e-3
    )


def test_no_heavy_library_is_imported():
    code = (
        "import sys, bayesgauge as bg; assert 'numpy' not in sys.modules;"
        "repr(bg.compare(bg.Study.from_array([[1, 2], [5, 7], [9, 8]]), engine='exact', usl=20));"
        "print({'pymc', 'arviz', 'nutpie', 'matplotlib', 'scipy.stats'} & set(sys.modules))"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stdout
        == "set()\n"
    )
