"""The AR(1) that an OU process is at whole steps: its fit, its checks and the mapping to κ, θ and σ.

Sums here avoid BLAS, whose last digits depend on the number of threads.
"""

import math
from dataclasses import dataclass

import numpy as np

from capoptix_dist.errors import FitError
from capoptix_dist.units import Floats, step_years

# An OU step cannot have φ ≤ 0. At this φ, a price is all but independent of the one before.
MIN_PHI = 0.001


@dataclass(frozen=True, kw_only=True)
class AR1:
    """S' = intercept + phi·S + √variance·Z."""

    intercept: float
    phi: float
    variance: float

    @property
    def mean(self) -> float:
        return self.intercept / (1 - self.phi)

    @property
    def long_run_variance(self) -> float:
        return self.variance / (1 - self.phi**2)

    def residuals(self, present: Floats, past: Floats) -> Floats:
        return present - self.intercept - self.phi * past

    def loglik(self, present: Floats, past: Floats) -> float:
        squares = np.sum(self.residuals(present, past) ** 2)
        return float(-0.5 * (len(present) * math.log(2 * math.pi * self.variance) + squares / self.variance))


@dataclass(frozen=True, kw_only=True)
class OUTerms:
    """κ and σ are per year."""

    kappa: float
    theta: float
    sigma: float


def ar1_to_ou(ar: AR1, step_hours: float) -> OUTerms:
    """κ = −ln φ / Δt,  θ = μ / (1 − φ),  σ² = 2κ·variance / (1 − φ²)."""
    if not 0 < ar.phi < 1:
        raise FitError(f"An AR coefficient of {ar.phi:.6g} is no OU process: it must lie between 0 and 1.")
    kappa = -math.log(ar.phi) / step_years(step_hours)
    return OUTerms(kappa=kappa, theta=ar.mean, sigma=math.sqrt(2 * kappa * ar.long_run_variance))


def least_squares(present: Floats, past: Floats, min_variance: float) -> AR1:
    """The conditional maximum likelihood with φ ≥ MIN_PHI and a floor on the variance. φ may reach 1."""
    centred = past - past.mean()
    spread = float(np.sum(centred**2))
    phi = max(float(np.sum(centred * present)) / spread, MIN_PHI) if spread > 0 else MIN_PHI
    shocks = present - phi * past
    return AR1(intercept=float(shocks.mean()), phi=phi, variance=max(float(shocks.var()), min_variance))


def moment_matched(present: Floats, past: Floats, min_variance: float) -> AR1:
    """The AR(1) with the prices' own mean, variance and mean squared change. It is always stationary."""
    variance = max(float(present.var()), min_variance)
    phi = 1 - float(np.mean((present - past) ** 2)) / (2 * variance)
    # The data cannot show a memory that is longer than the data.
    phi = min(max(phi, MIN_PHI), 1 - 1 / (len(present) + 1))
    return AR1(
        intercept=float(present.mean()) * (1 - phi),
        phi=phi,
        variance=max(variance * (1 - phi**2), min_variance),
    )


def variance_floor(prices: Floats) -> float:
    """Keeps a run of equal prices, as at a cap, from making a likelihood infinite."""
    changes = np.abs(np.diff(prices))
    return float(0.01 * np.median(changes[changes > 0])) ** 2


def strays(ar: AR1, prices: Floats) -> bool:
    """Whether the process is explosive, or settles far from the prices that it was fitted to."""
    spread = float(prices.std())
    return ar.phi >= 1 or math.hypot(ar.mean - prices.mean(), math.sqrt(ar.long_run_variance)) > 1.5 * spread
