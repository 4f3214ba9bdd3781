"""How far generation falls short of demand, hour by hour, and how the price responds."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from capoptix_dist.economics.tail_premium import Tail
from capoptix_dist.errors import InputError
from capoptix_dist.pricing.contract import check_number
from capoptix_dist.schema import unknown
from capoptix_dist.units import HOURS_PER_YEAR

_FEWEST_SHORT_HOURS = 24
_FEWEST_WEEKS = 4


@dataclass(frozen=True, kw_only=True)
class Adequacy:
    """``eeu`` (in MWh) and ``loss_of_load_hours`` are per year. ``peak`` and ``tail`` are in MW."""

    hours: int
    eeu: float
    loss_of_load_hours: float
    peak: float
    tail: Tail


@dataclass(frozen=True, kw_only=True)
class ScarcityLine:
    """S = base_price + voll·Z⁺ by least squares. ``voll`` is per MWh for each MW of shortfall."""

    base_price: float
    voll: float
    voll_se: float
    r_squared: float
    hours: int


def excess_demand(
    demand: pd.Series,
    generation: pd.DataFrame,
    *,
    demand_scale: float = 1.0,
    scales: Mapping[str, float] | None = None,
) -> pd.Series:
    """Z = demand − generation in MW, over the hours that have demand and every source.

    ``scales`` multiplies columns of ``generation`` by name. Z is negative where there is power to spare.
    """
    factors = pd.Series(1.0, generation.columns)
    for source, scale in (scales or {}).items():
        if source not in factors.index:
            raise unknown("source", source, [str(name) for name in factors.index])
        factors[source] = _check_scale(source, scale)
    supply = (generation * factors).sum(axis=1, skipna=False)
    excess = (demand * _check_scale("demand", demand_scale)).sub(supply).dropna()
    if excess.empty:
        raise InputError("Demand and generation have no complete hour in common. Check the files' dates.")
    # Rounding in the sum must not turn an exactly balanced hour into one with lost load.
    return excess.round(6)


def _check_scale(name: str, scale: float) -> float:
    if check_number(f"The scale of {name}", scale) < 0:
        raise InputError(f"The scale of {name} is {scale:g}. Give a factor of 0 or more: 1.1 adds 10%.")
    return scale


def assess(excess: pd.Series, alpha: float = 0.95) -> Adequacy:
    """The metrics of the hourly shortfall Z⁺. Yearly figures scale the hours given to 8,760."""
    shortfall = np.maximum(np.asarray(excess, float), 0)
    tail = Tail.of_sample(shortfall, alpha)
    return Adequacy(
        hours=len(shortfall),
        eeu=float(shortfall.mean()) * HOURS_PER_YEAR,
        loss_of_load_hours=float((shortfall > 0).mean()) * HOURS_PER_YEAR,
        peak=float(shortfall.max()),
        tail=tail,
    )


def _paired(excess: pd.Series, prices: pd.Series) -> pd.DataFrame:
    pairs = pd.concat({"shortfall": excess.clip(lower=0), "price": prices}, axis=1, join="inner").dropna()
    if pairs.empty:
        raise InputError("The prices have no hour in common with demand and generation. Check their dates.")
    return pairs


def calm_price(excess: pd.Series, prices: pd.Series) -> float | None:
    """The mean price of the hours without a shortfall, if there are any."""
    pairs = _paired(excess, prices)
    calm = pairs["price"][pairs["shortfall"] == 0]
    return float(calm.mean()) if len(calm) else None


def estimate_voll(excess: pd.Series, prices: pd.Series) -> ScarcityLine:
    """Regress prices on the shortfall of the same hours. The error treats each week as one observation."""
    pairs = _paired(excess, prices)
    shortfall, price = pairs["shortfall"].to_numpy(), pairs["price"].to_numpy()
    weeks = pd.factorize((pairs.index - pairs.index[0]).days // 7)[0]
    short_hours, week_count = int((shortfall > 0).sum()), weeks.max() + 1
    if short_hours < _FEWEST_SHORT_HOURS or week_count < _FEWEST_WEEKS or np.ptp(shortfall) == 0:
        raise InputError(
            f"Estimating the value of lost load needs {_FEWEST_WEEKS} weeks of prices, with a varying "
            f"shortfall in {_FEWEST_SHORT_HOURS} hours; there are {week_count} weeks and {short_hours} such "
            "hours. Give adequacy.voll."
        )
    x, y = shortfall - shortfall.mean(), price - price.mean()
    slope = float(x @ y / (x @ x))
    if slope <= 0:
        raise InputError(
            f"Prices do not rise with the shortfall (the slope is {slope:.3g}), so they imply no value of "
            "lost load. Check that the files describe one market, or give adequacy.voll."
        )
    residuals = y - slope * x
    scores = np.bincount(weeks, x * residuals)
    return ScarcityLine(
        base_price=float(price.mean() - slope * shortfall.mean()),
        voll=slope,
        voll_se=float(np.sqrt(scores @ scores * week_count / (week_count - 1)) / (x @ x)),
        r_squared=float(1 - residuals @ residuals / (y @ y)),
        hours=len(pairs),
    )
