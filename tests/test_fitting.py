import warnings

import numpy as np
import pytest

from capoptix_dist import FitWarning, InputError, fit
from capoptix_dist.fitting import calibrate
from tests.models.fit_samples import jump_path, real_prices, series, two_regime_prices


def test_the_true_model_is_near_its_own_history():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        diagnostics = fit(series(jump_path(50_000)), "ou").diagnostics
    assert diagnostics.payoff_ratio == pytest.approx(1, abs=0.1)
    assert diagnostics.tail_wasserstein < 1
    assert diagnostics.weighted_kl < 0.005


def test_fit_emits_the_warnings_that_calibrate_only_stores():
    prices = series(jump_path(1000) + 1.01 ** np.arange(1000), market="boom")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        (stored,) = calibrate(prices, "ou").warnings
    with pytest.warns(FitWarning) as caught:
        fit(prices, "ou")
    assert [(str(w.message), w.filename) for w in caught] == [(f"boom, ou: {stored}", __file__)]


def test_options_reach_the_fit():
    fitted = fit(two_regime_prices(), "mrs_ou", lags=np.int64(3), regimes=2.0)
    assert fitted.provenance.options == {"lags": 3, "regimes": 2}
    assert np.shape(fitted.diagnostics.details["switching_ar"]["coefficients"]) == (2, 4)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("mrs", {}, "Unknown model"),
        (None, {}, "name of a model"),
        ("ou", {"lags": 2}, "It has no options"),
        ("mrs_ou", {"lag": 2}, "Its options are lags, regimes"),
        ("mrs_ou", {"lags": 25}, "lags: use bic or a whole number from 1 to 24"),
        ("mrs_ou", {"lags": 1.5}, "use bic"),
        ("mrs_ou", {"lags": True}, "use bic"),
        ("mrs_ou_slow", {"regimes": "auto"}, "use elbow or a whole number from 1 to 8"),
        ("garch_jump", {"max_persistence": 1}, "less than 1"),
        ("ou_jump", {"variance_tolerance": 0.5}, "greater than or equal to 1"),
        ("best", {"lags": 2}, "takes no options"),
    ],
)
def test_bad_arguments_are_named(model, options, message):
    with pytest.raises(InputError, match=message):
        fit(two_regime_prices(), model, **options)


def test_bare_prices_are_refused():
    with pytest.raises(InputError, match="read_prices"):
        fit(two_regime_prices().prices, "ou")


@pytest.mark.filterwarnings("ignore::capoptix_dist.errors.FitWarning")
def test_best_leaves_out_what_cannot_be_fitted_and_says_why():
    fitted = fit(series(jump_path(1300, kappa=3000, intensity=400, jump_mean=100, jump_std=20)), "best")
    assert fitted.model in ("ou_jump", "garch_jump")
    assert "mrs_ou was left out" in fitted.diagnostics.details["choice"]


@pytest.mark.slow
def test_slow_regimes_pay_what_german_history_paid_and_ou_does_not(reference_data):
    prices = real_prices(reference_data, "germany")
    slow, plain = (calibrate(prices, model).diagnostics for model in ("mrs_ou_slow", "ou"))
    assert plain.payoff_ratio < 1 / 1.5 < slow.payoff_ratio < 1.5
    assert slow.tail_wasserstein < plain.tail_wasserstein
    assert slow.weighted_kl < plain.weighted_kl
