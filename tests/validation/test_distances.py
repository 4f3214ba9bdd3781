import numpy as np
import pytest
from scipy.stats import entropy, wasserstein_distance

from capoptix_dist.prices.distribution import PriceDistribution
from capoptix_dist.validation.distances import payoff_ratio, tail_wasserstein, weighted_kl

RNG = np.random.default_rng(0)
HISTORY, MODEL = 20 * RNG.standard_t(4, 100_000), RNG.normal(5, 30, 100_000)
law = PriceDistribution.of_sample


def shares(sample, levels):
    edges = np.quantile(HISTORY, levels)
    return np.bincount(np.searchsorted(edges, sample), minlength=len(edges) + 1) / len(sample)


def test_a_law_is_at_no_distance_from_itself():
    history = law(HISTORY)
    assert (weighted_kl(history, history), tail_wasserstein(history, history)) == (0, 0)
    assert payoff_ratio(history, history) == 1


def test_tail_wasserstein_is_scipys_distance_between_the_tails():
    expected = wasserstein_distance(np.sort(HISTORY)[-5000:], np.sort(MODEL)[-5000:])
    assert tail_wasserstein(law(HISTORY), law(MODEL)) == pytest.approx(expected, rel=0.01)
    assert tail_wasserstein(law(HISTORY), law(MODEL).compact()) == pytest.approx(expected, rel=0.01)


def test_tail_wasserstein_sees_only_the_tail():
    assert tail_wasserstein(law(HISTORY), law(HISTORY + 7)) == pytest.approx(7)
    assert tail_wasserstein(law(HISTORY), law(np.maximum(HISTORY, 0))) == 0


def test_weighted_kl_is_scipys_divergence_with_extra_weight_on_the_tail():
    levels = np.append(np.arange(1, 39) * 0.025, 0.95 + np.arange(1, 10) * 0.005)
    p, s = shares(HISTORY, levels), shares(MODEL, levels)
    assert weighted_kl(law(HISTORY), law(MODEL), weight=1) == pytest.approx(entropy(p, s), rel=2e-3)
    tail = np.sum((p * np.log(p / s) - p + s)[-10:])
    assert weighted_kl(law(HISTORY), law(MODEL)) == pytest.approx(entropy(p, s) + 4 * tail, rel=2e-3)


@pytest.mark.parametrize("model", [HISTORY * 1.2, HISTORY - 1e6, np.minimum(HISTORY, 0), np.zeros(10)])
def test_weighted_kl_is_positive_and_finite_whatever_the_model_fills_or_misses(model):
    assert 0 < weighted_kl(law(HISTORY), law(model)) < 20


def test_the_payoff_ratio_is_that_of_the_samples():
    strike = np.quantile(HISTORY, 0.95)
    expected = np.maximum(MODEL - strike, 0).mean() / np.maximum(HISTORY - strike, 0).mean()
    assert payoff_ratio(law(HISTORY), law(MODEL)) == pytest.approx(expected)


def test_a_history_that_sits_at_its_cap_has_no_payoff_ratio_but_has_distances():
    capped = law(np.minimum(HISTORY, 10))
    assert payoff_ratio(capped, law(MODEL)) is None
    assert 0 < weighted_kl(capped, law(MODEL)) < 20
