"""What ``data=PATH`` means: which files belong to which market."""

from pathlib import Path

from capoptix_dist.errors import InputError
from capoptix_dist.markets import Market
from capoptix_dist.prices.reading import read_prices
from capoptix_dist.prices.series import PriceSeries


def markets_in(data: Path) -> list[str]:
    return sorted({path.stem for path in data.glob("*") if path.suffix in (".csv", ".parquet")})


def read_market(data: Path, market: Market, *, step_hours: float, only_market: bool) -> PriceSeries:
    candidates = [
        data / f"{market.name}.csv",
        data / f"{market.name}.parquet",
        *([data] if only_market else []),
    ]
    for path in candidates:
        if path.is_file():
            return read_prices(path, market=market, step_hours=step_hours)
    raise InputError(f"{data} holds no prices for {market.name}. Add {market.name}.csv.")
