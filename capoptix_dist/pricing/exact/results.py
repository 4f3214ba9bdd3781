"""What the exact engine hands back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from capoptix_dist.units import Floats


class ExactUnavailable(Exception):
    """The law of prices cannot be resolved at a fair cost, so paths must do. The message says why."""


@dataclass(frozen=True, kw_only=True, eq=False)
class StripValues:
    """Per strip: its present value per MW, its expected hours above the strike, and the value's error."""

    value: Floats
    hours: Floats
    error: Floats


class LongRunLaw(ABC):
    """The law that prices settle to. If the regimes follow a fixed cycle, it is the average over one."""

    @abstractmethod
    def _quantiles(self, levels: Floats) -> Floats: ...

    @abstractmethod
    def _mean_excesses(self, strikes: Floats) -> Floats: ...

    def quantile(self, level: ArrayLike) -> Floats:
        """Infinite at levels 0 and 1."""
        levels = np.asarray(level, float)
        return self._quantiles(levels.ravel()).reshape(levels.shape)[()]

    def mean_excess(self, strike: ArrayLike) -> Floats:
        """E[(S − K)⁺]."""
        strikes = np.asarray(strike, float)
        return self._mean_excesses(strikes.ravel()).reshape(strikes.shape)[()]

    def cvar(self, level: float) -> float:
        """The mean of the prices in the top ``1 − level`` share."""
        var = self.quantile(level)
        return float(var + self.mean_excess(var) / (1 - level))
