import numpy as np
import pytest

from capoptix_dist.pricing.annuity import advance_factor, continuous_factor, discounted_hours, window_values


def test_the_papers_german_premium_per_year():
    # The paper's C, r and τ; it prints the first figure as 52,428.
    assert 294_775.92 / advance_factor(6, 0.0264) == pytest.approx(52_427.95, abs=0.005)
    assert 294_775.92 / continuous_factor(6, 0.0264) == pytest.approx(53_123.04, abs=0.005)


@pytest.mark.parametrize("rate", [0, 1e-12, -0.01, 0.07])
def test_factors_equal_their_sums(rate):
    assert advance_factor(2.5, rate) == pytest.approx(1 + np.exp(-rate) + 0.5 * np.exp(-2 * rate))
    assert advance_factor(0.25, rate) == pytest.approx(0.25)
    times = np.linspace(0, 2.5, 100_001)
    assert continuous_factor(2.5, rate) == pytest.approx(np.trapezoid(np.exp(-rate * times), times))
    quarter_hours = np.arange(101, 5001) / (4 * 8760)
    assert discounted_hours(100, 5000, rate, 0.25) == pytest.approx(np.exp(-rate * quarter_hours).sum() / 4)


def test_window_values_equal_a_sum_over_steps():
    starts, ends, rates = np.array([0, 50, 700]), np.array([40, 900, 701]), np.array([0.3, 0.0, 0.3])
    amounts = np.repeat([5.0, -2.0, 9.0], [60, 640, 300])
    expected = [
        (amounts * np.exp(-rate * np.arange(1, 1001) / 8760))[start:end].sum()
        for start, end, rate in zip(starts, ends, rates, strict=True)
    ]
    changes, values = np.array([0, 60, 700, 2000]), np.array([5.0, -2.0, 9.0, 1.0])
    assert window_values(
        changes, values, starts=starts, ends=ends, rates=rates, step_hours=1
    ) == pytest.approx(expected)
