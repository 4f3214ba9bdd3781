"""Made-up prices, and ways in which a feed damages them."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def calm_prices(first="2023-01-01", last="2023-07-31", seed=0):
    """An hourly OU process around 80, with a standard deviation of about 16."""
    index = pd.date_range(first, f"{last} 23:00", freq="h", tz="Europe/Berlin").tz_convert("UTC")
    shocks = np.random.default_rng(seed).normal(0, 5, len(index))
    return pd.Series(80 + lfilter([1], [1, -0.95], shocks), index).round(2)


def is_in(prices, month):
    return prices.index.tz_convert("Europe/Berlin").tz_localize(None).to_period("M") == month


def changed(prices, month, change):
    """``change`` maps that month's values to others; NaN removes an hour."""
    result, inside = prices.copy(), is_in(prices, month)
    result[inside] = change(prices[inside].to_numpy())
    return result.dropna()


def crisis(values):
    """Twelve times the price, reached over ten days."""
    return values * 12 ** np.minimum(np.arange(len(values)) / 240, 1)


def save(prices, folder, market="germany"):
    folder.mkdir(exist_ok=True)
    prices.rename("price").to_csv(
        folder / f"{market}.csv", index_label="timestamp", date_format="%Y-%m-%dT%H:%M:%SZ"
    )
    return folder
