import numpy as np
import pytest
from scipy import stats

from capoptix_dist.pricing.exact import expected_payoffs, long_run, strip_values
from tests.pricing.exact.cases import STRIKES, assert_agrees, log_uniform
from tests.pricing.exact.oracles import closed_form, ou


@pytest.mark.parametrize("seed", range(12))
def test_strips_equal_the_closed_form_added_step_by_step(seed):
    random = np.random.default_rng(seed)
    kappa, std, theta = log_uniform(random, 0.5, 2e4), log_uniform(random, 3, 1000), random.uniform(-20, 300)
    price = theta + std * random.normal() * log_uniform(random, 0.3, 1000)
    calibration = ou(kappa, theta, std * np.sqrt(2 * kappa), price=price, step_hours=0.5 ** (seed % 3))
    strikes = np.array([theta - 3 * std, theta + std, theta + 5 * std, (price + theta) / 2])
    assert_agrees(calibration, strikes, closed_form(calibration, strikes, 100_000))


def test_a_nearly_certain_price_is_paid_until_it_crosses_the_strike():
    calibration = ou(2, 50, 1e-6, price=250)
    steps = np.arange(1, 8761)
    payoffs = np.maximum(50 + 200 * np.exp(-2 * steps / 8760) - 150, 0)
    found = strip_values(calibration, [150], [0], [0], [8760])
    assert found.value == pytest.approx(payoffs.sum(), rel=1e-12)
    assert found.hours == pytest.approx(np.count_nonzero(payoffs))


def test_expected_payoffs_follow_a_schedule():
    calibration, columns = ou(20, 80, 400, price=250), np.arange(3000) // 500
    expected = closed_form(calibration, STRIKES, 3000)[0, np.arange(3000), columns]
    assert expected_payoffs(calibration, STRIKES[columns]) == pytest.approx(expected, abs=1e-11)


def test_the_long_run_law_is_normal():
    law, normal = long_run(ou(200, 80, 1000, price=0)), stats.norm(80, 50)
    assert law.quantile([0.01, 0.95]) == pytest.approx(normal.ppf([0.01, 0.95]))
    assert law.mean_excess(150) == pytest.approx(normal.expect(lambda price: price - 150, lb=150))
    assert law.cvar(0.95) == pytest.approx(normal.expect(lb=normal.ppf(0.95), conditional=True))
