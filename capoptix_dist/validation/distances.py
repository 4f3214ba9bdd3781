"""How far a model's law of prices is from history's, with the stress on the upper tail."""

import numpy as np

from capoptix_dist.prices.distribution import PriceDistribution
from capoptix_dist.units import Floats

TAIL_LEVEL = 0.95
TAIL_WEIGHT = 5.0

_BODY_BINS, _TAIL_BINS = 38, 10
# What a bin that the model never reaches is taken to hold.
_LEAST_SHARE = 1e-7
_SLICES = 20_000


def tail_wasserstein(
    history: PriceDistribution, model: PriceDistribution, level: float = TAIL_LEVEL
) -> float:
    """The mean absolute difference of the two quantile functions above ``level``, per MWh."""
    levels = level + (1 - level) * (np.arange(_SLICES) + 0.5) / _SLICES
    return float(np.mean(np.abs(history.quantile(levels) - model.quantile(levels))))


def weighted_kl(
    history: PriceDistribution,
    model: PriceDistribution,
    level: float = TAIL_LEVEL,
    weight: float = TAIL_WEIGHT,
) -> float:
    """Σ w·(P·ln(P/S) − P + S), where P is history's share of a bin and S the model's.

    The bins are cut at history's quantiles; w is ``weight`` above its ``level`` quantile and 1 below. The
    terms −P + S cancel at w = 1. Without them, a model could score below zero by overfilling the tail.
    """
    levels = np.append(np.linspace(0, level, _BODY_BINS + 1)[1:], np.linspace(level, 1, _TAIL_BINS + 1)[1:-1])
    edges = np.unique(history.quantile(levels))
    observed, modelled = _shares(history, edges), _shares(model, edges)
    weights = np.where(np.append(-np.inf, edges) >= history.quantile(level), weight, 1.0)
    return float(np.sum(weights * (observed * np.log(observed / modelled) - observed + modelled)))


def payoff_ratio(
    history: PriceDistribution, model: PriceDistribution, level: float = TAIL_LEVEL
) -> float | None:
    """The model's mean payoff over history's, struck at history's quantile. None if history never pays."""
    strike = history.quantile(level)
    paid = float(history.mean_excess(strike))
    return float(model.mean_excess(strike)) / paid if paid > 0 else None


def _shares(law: PriceDistribution, edges: Floats) -> Floats:
    return np.maximum(np.diff(law.cdf(edges), prepend=0, append=1), _LEAST_SHARE)
