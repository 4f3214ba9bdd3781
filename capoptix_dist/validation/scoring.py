"""Scores of forecast distributions, and their summary against the historical baseline."""

import math
from typing import Any

import numpy as np
import pandas as pd

from capoptix_dist.units import Floats

BURN = "burn"
ALL_MARKETS = "all"
_CONFIDENCE = 0.90
_RATIOS = ("bias_ratio", "crps_ratio", "crps_ratio_low", "crps_ratio_high")
_COLUMNS = ("market", "model", "currency", "origins", "failed", "bias", "crps", *_RATIOS, "coverage")


def crps(sample: Floats, outcome: float) -> float:
    """The continuous ranked probability score of a sample's own law: E|X − y| − ½·E|X − X′|."""
    errors = np.sort(sample) - outcome
    levels = (np.arange(len(errors)) + 0.5) / len(errors)
    return float(2 * np.mean(errors * ((errors > 0) - levels)))


def ratio_interval(scores: Floats, baseline: Floats, overlap: int) -> tuple[float, float]:
    """A 90% interval for Σ scores / Σ baseline, where runs of ``overlap`` origins share their outcomes.

    It is Künsch's moving-block jackknife of the ratio's logarithm, with Student's t on the number of windows
    that do not overlap. With fewer than two of those there is no interval.
    """
    from scipy.special import stdtrit

    size = len(scores)
    if size < 2 * overlap:
        return math.nan, math.nan
    offsets = np.arange(size) - np.arange(size - overlap + 1)[:, None]
    kept = (offsets < 0) | (offsets >= overlap)
    with np.errstate(all="ignore"):
        variance = np.log((kept @ scores) / (kept @ baseline)).var() * (size - overlap) / overlap
        factor = np.exp(stdtrit(size / overlap - 1, 0.5 + _CONFIDENCE / 2) * np.sqrt(variance))
        ratio = scores.sum() / baseline.sum()
    return float(ratio / factor), float(ratio * factor)


def summarise(trials: pd.DataFrame, *, overlap: int) -> pd.DataFrame:
    """A row per market and model, then one per model for all markets together.

    Where a fit failed, the model is scored with the baseline's forecast, which its user would fall back on.
    A model that failed at every origin of a market has no scores there, nor over all markets.
    """
    rows = []
    for market, in_market in trials.groupby("market", sort=False):
        baseline = in_market[in_market.model == BURN].set_index("origin").sort_index()
        for model, own in in_market.groupby("model", sort=False):
            scores = _scores(own.set_index("origin").loc[baseline.index], baseline, overlap)
            rows.append({"market": market, "model": model, "currency": baseline.currency.iloc[0], **scores})
    by_market = pd.DataFrame(rows, columns=_COLUMNS)
    rows += [
        {"market": ALL_MARKETS, "model": model, "currency": "", **_pooled(own)}
        for model, own in by_market.groupby("model", sort=False)
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _scores(own: pd.DataFrame, baseline: pd.DataFrame, overlap: int) -> dict[str, Any]:
    failed = own.status == "failed"
    counts = {"origins": len(own), "failed": int(failed.sum())}
    if failed.all():
        return counts
    forecast, low, high, score = (
        np.where(failed, baseline[name], own[name]) for name in ("forecast", "q05", "q95", "crps")
    )
    realised, reference = baseline.realised.to_numpy(), baseline.crps.to_numpy()
    ratio_low, ratio_high = ratio_interval(score, reference, overlap)
    return counts | {
        "bias": (forecast - realised).mean(),
        "crps": score.mean(),
        "bias_ratio": forecast.sum() / realised.sum() if realised.any() else math.nan,
        "crps_ratio": score.sum() / reference.sum() if reference.any() else math.nan,
        "crps_ratio_low": ratio_low,
        "crps_ratio_high": ratio_high,
        "coverage": ((low <= realised) & (realised <= high)).mean(),
    }


def _pooled(markets: pd.DataFrame) -> dict[str, Any]:
    """Geometric means, of the intervals' ends too: markets share fuels, so errors may not cancel."""
    with np.errstate(divide="ignore"):
        ratios = {name: np.exp(np.log(markets[name].to_numpy(float)).mean()) for name in _RATIOS}
    return ratios | {
        "origins": markets.origins.sum(),
        "failed": markets.failed.sum(),
        "coverage": np.average(markets.coverage, weights=markets.origins),
    }
