"""A distribution of prices, kept as what option pricing needs: quantiles and mean excesses."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from capoptix_dist.units import Floats

_TAIL = np.concatenate([np.arange(1, 50) / 1e5, np.arange(5, 100) / 1e4])
# Every 0.2% in the body, which includes the usual strike quantiles, and far finer in the upper tail.
COMPACT_LEVELS = np.unique(np.round(np.concatenate([np.arange(501) / 500, 1 - _TAIL, [0.975]]), 5))


class PriceLaw(Protocol):
    """A distribution of prices, from a sample or from a formula."""

    def quantile(self, level: ArrayLike) -> Floats: ...

    def mean_excess(self, strike: ArrayLike) -> Floats: ...

    def cvar(self, level: float) -> float: ...


@dataclass(frozen=True, eq=False)
class PriceDistribution:
    """At each level in [0, 1], the quantile q and the mean excess E[(S − q)⁺]; linear in between."""

    levels: Floats
    quantiles: Floats
    excesses: Floats

    @classmethod
    def of_sample(cls, sample: ArrayLike) -> "PriceDistribution":
        """Exact for the sample: its quantiles are NumPy's, and its mean excess is linear between prices."""
        ordered = np.sort(np.asarray(sample), axis=None).astype(np.float64)
        size = len(ordered)
        layers = np.diff(ordered) * np.arange(size - 1, 0, -1) / size
        return cls(np.linspace(0, 1, size), ordered, np.append(np.cumsum(layers[::-1])[::-1], 0.0))

    def compact(self) -> "PriceDistribution":
        """A few hundred points, exact at each of them, in place of the sample."""
        quantiles = self.quantile(COMPACT_LEVELS)
        return PriceDistribution(COMPACT_LEVELS, quantiles, self.mean_excess(quantiles))

    @property
    def mean(self) -> float:
        return float(self.quantiles[0] + self.excesses[0])

    def quantile(self, level: ArrayLike) -> Floats:
        return np.interp(np.asarray(level, float), self.levels, self.quantiles)

    def cdf(self, price: ArrayLike) -> Floats:
        return np.interp(np.asarray(price, float), self.quantiles, self.levels)

    def mean_excess(self, strike: ArrayLike) -> Floats:
        """E[(S − K)⁺]."""
        strike = np.asarray(strike, float)
        return np.interp(strike, self.quantiles, self.excesses) + np.maximum(self.quantiles[0] - strike, 0)

    def cvar(self, level: float) -> float:
        """The mean of the prices in the top ``1 − level`` share."""
        return float(np.min(self.quantiles + self.excesses / (1 - level)))
