"""Read price files into one series."""

from pathlib import Path
from typing import Any

import pandas as pd

from capoptix_dist.errors import InputError
from capoptix_dist.markets import Market, find_market
from capoptix_dist.prices.series import PriceSeries


def read_prices(
    source: Any, *, market: str | Market | None = None, timezone: str | None = None, step_hours: float = 1.0
) -> PriceSeries:
    """Read a `timestamp,price` table or a pandas Series."""
    known = find_market(market or "market")
    if isinstance(source, pd.Series):
        prices, name = source, ""
    else:
        path = Path(source)
        if not path.is_file():
            raise InputError(f"{path} does not exist. Check the path.")
        table = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
        prices, name = table["price"].set_axis(pd.to_datetime(table["timestamp"], utc=True)), path.name
    return PriceSeries(
        prices=prices.dropna().astype(float).sort_index().rename("price"),
        market=known.name,
        currency=known.currency or "",
        timezone=known.timezone or timezone or "UTC",
        step_hours=step_hours,
        source=name,
    )
