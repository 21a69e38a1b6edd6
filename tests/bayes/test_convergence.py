"""R-hat and bulk ESS, on chains for which theory gives the answer."""

import numpy as np
import pytest
from scipy import signal

from bayesgauge.bayes.convergence import convergence

NOISE = np.random.default_rng(0).standard_normal((4, 20_000))


def test_the_ess_of_an_autoregression_whatever_its_tails():
    # An AR(1) series of n values is worth n (1 − φ)/(1 + φ), and ranks ignore the exponential.
    # The estimate sums about 10 autocorrelations, so its relative error is √(2·21/n) = 2.3%.
    series = signal.lfilter([1], [1, -0.5], NOISE)
    assert convergence(np.exp(5 * series)).ess_bulk == pytest.approx(NOISE.size / 3, rel=0.1)


def test_r_hat_sees_a_chain_with_another_centre_or_another_spread():
    assert convergence(NOISE).r_hat < 1.01
    assert convergence(NOISE + np.array([[0], [0], [0], [1]])).r_hat > 1.05
    assert convergence(NOISE * np.array([[1], [1], [1], [5]])).r_hat > 1.05


def test_what_cannot_be_computed_is_nan_without_a_complaint(caplog, capsys):
    assert np.isnan(convergence(NOISE[:1]).r_hat)
    assert np.isnan(convergence(np.where(NOISE > 2, np.nan, 1.0))).all()
    assert (caplog.text, capsys.readouterr().err) == ("", "")
