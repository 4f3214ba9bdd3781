"""The premium as a tail CVaR: of the price (Lemma 1), and of the shortfall behind it (Theorem 1)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from capoptix_dist.errors import InputError
from capoptix_dist.pricing.annuity import advance_factor, discounted_hours
from capoptix_dist.pricing.contract import check_duration, check_lead_time, check_number, check_rate
from capoptix_dist.units import steps_in


@dataclass(frozen=True, kw_only=True)
class Tail:
    """``var`` is the α-quantile of a law, and ``cvar`` the mean of its top 1 − α share."""

    alpha: float
    var: float
    cvar: float

    @classmethod
    def of_sample(cls, sample: ArrayLike, alpha: float) -> "Tail":
        """Exact for the sample, also where many values tie, as hours without a shortfall do."""
        values = np.asarray(sample, float)
        if not 0 < check_number("alpha", alpha) < 1:
            raise InputError(f"alpha is {alpha:g}. Give a level between 0 and 1, such as 0.95.")
        if not values.size or not np.isfinite(values).all():
            raise InputError("A tail needs at least one value, and finite ones: leave missing hours out.")
        var = float(np.quantile(values, alpha, method="inverted_cdf"))
        return cls(alpha=alpha, var=var, cvar=var + float(np.maximum(values - var, 0).mean()) / (1 - alpha))

    def as_prices(self, *, base_price: float, voll: float) -> "Tail":
        """The tail of S = base_price + voll·Z⁺, where this is the tail of the shortfall Z⁺."""
        return Tail(alpha=self.alpha, var=base_price + voll * self.var, cvar=base_price + voll * self.cvar)


@dataclass(frozen=True, kw_only=True)
class TailPremium:
    strike: float
    premium: float
    premium_annual: float


def tail_premium(prices: Tail, *, duration: float, rate: float, lead_time: float = 0.0) -> TailPremium:
    """C = Σ e^(−rt)·(1 − α)·(CVaR − K)·Δt at K = VaR, where every delivery hour has this price law."""
    duration, rate = check_duration("duration", duration), check_rate("rate", rate)
    start = steps_in(check_lead_time("lead_time", lead_time), 1.0)
    hours = float(discounted_hours(start, start + steps_in(duration, 1.0), rate, 1.0))
    premium = hours * (1 - prices.alpha) * (prices.cvar - prices.var)
    annual = premium / float(advance_factor(duration, rate))
    return TailPremium(strike=prices.var, premium=premium, premium_annual=annual)
