"""Prices with known parameters, simulated by plain loops that share no code with the package."""

import functools
import math
import warnings

import numpy as np
import pandas as pd

from capoptix_dist import DataWarning, PriceSeries, read_prices

MODELS = ["ou", "ou_jump", "garch_jump", "mrs_ou", "mrs_ou_slow"]
MARKETS = ["germany", "italy", "ercot", "caiso", "nyiso"]


def series(values, step_hours=1.0, start="2020-01-01", keep=slice(None), **fields):
    index = pd.date_range(start, periods=len(values), freq=pd.Timedelta(hours=step_hours), tz="UTC")
    prices = pd.Series(np.asarray(values, float), index)
    return PriceSeries(prices=prices[keep], step_hours=step_hours, **fields)


@functools.cache
def real_prices(reference_data, market):
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return read_prices(reference_data / "data" / "prices" / f"{market}.csv", market=market)


def ou_step(kappa, sigma, step_hours):
    """The decay and the standard deviation of an exact step."""
    decay = math.exp(-kappa * step_hours / 8760)
    return decay, sigma * math.sqrt((1 - decay**2) / (2 * kappa))


def jump_path(
    size,
    kappa=900,
    theta=40,
    sigma=600,
    intensity=0,
    jump_mean=0,
    jump_std=0,
    alpha=0,
    beta=0,
    step_hours=1.0,
    seed=0,
):
    """OU, with jumps and GARCH variance if they are given."""
    rng, chance = np.random.default_rng(seed), intensity * step_hours / 8760
    decay, scale = ou_step(kappa, sigma, step_hours)
    jumps = (rng.random(size) < chance) * rng.normal(jump_mean, jump_std, size)
    price, variance, path = theta, scale**2, []
    for normal, jump in zip(rng.standard_normal(size).tolist(), jumps.tolist(), strict=True):
        shock = math.sqrt(variance) * normal + jump
        price = theta + decay * (price - theta) + shock
        variance = (1 - alpha - beta) * scale**2 + alpha * (shock - chance * jump_mean) ** 2 + beta * variance
        path.append(price)
    return np.array(path)


def markov_chain(size, transition, seed=0):
    thresholds, regime, chain = np.cumsum(transition, axis=1).tolist(), 0, []
    for uniform in np.random.default_rng(seed).random(size).tolist():
        regime = sum(uniform > threshold for threshold in thresholds[regime][:-1])
        chain.append(regime)
    return np.array(chain)


def regime_path(chain, kappa, theta, sigma, step_hours=1.0, seed=1):
    steps = [ou_step(*terms, step_hours) for terms in zip(kappa, sigma, strict=True)]
    price, path = theta[chain[0]], []
    for regime, normal in zip(chain, np.random.default_rng(seed).standard_normal(len(chain)), strict=True):
        decay, scale = steps[regime]
        price = theta[regime] + decay * (price - theta[regime]) + scale * normal
        path.append(price)
    return np.array(path)


def switching_ar_path(chain, coefficients, variances, seed=1):
    lags = len(coefficients[0]) - 1
    path = [0.0] * lags
    for regime, normal in zip(chain, np.random.default_rng(seed).standard_normal(len(chain)), strict=True):
        intercept, *phis = coefficients[regime]
        memory = sum(phi * path[-lag] for lag, phi in enumerate(phis, 1))
        path.append(intercept + memory + math.sqrt(variances[regime]) * normal)
    return np.array(path[lags:])


@functools.cache
def two_regime_prices():
    """Calm and dear spells of 100 days, two of each: every model has something to find in them."""
    return series(regime_path(np.repeat([0, 1, 0, 1], 2400), (1500, 900), (30, 150), (500, 2000)))
