"""Plants, outlooks and cells to test with, and a plain step-by-step twin of the cash flows."""

import numpy as np
import pandas as pd

from capoptix_dist.economics.technology import Technology
from capoptix_dist.pricing.annuity import advance_factor
from capoptix_dist.pricing.outlook import Outlook

PAPER = Technology(capex=1_290_806, fixed_om=52_000)
BUILT = Technology(
    capex=600_000,
    fixed_om=30_000,
    earns_before_delivery=False,
    marginal_cost=20,
    availability=0.9,
    lifetime=15,
    ancillary_revenue=8_000,
)


def flat(price, years=40, step_hours=1.0):
    prices = np.full(round(years * 8760 / step_hours), float(price))
    return Outlook(step_hours=step_hours, price=prices, margin=prices)


def shaped(seed, plant, years=20):
    """Expected prices with a trend, seasons and a daily shape."""
    random = np.random.default_rng(seed)
    t = np.arange(1, years * 8760 + 1) / 8760
    prices = random.uniform(40, 70) + random.uniform(-0.5, 1) * t + 25 * np.sin(2 * np.pi * t)
    prices += 15 * np.sin(2 * np.pi * 365 * t)
    margin = prices if plant.marginal_cost is None else np.maximum(prices - plant.marginal_cost, 0)
    return Outlook(step_hours=1.0, price=prices, margin=margin)


def cells(**columns):
    defaults = {"K": 100.0, "tau": 6.0, "r": 0.0264, "T": 1.0, "premium": 100_000.0, "derating": 1.0}
    table = pd.DataFrame({name: np.atleast_1d(value) for name, value in columns.items()} or {"K": [100.0]})
    table = table.assign(**{name: value for name, value in defaults.items() if name not in columns})
    annual = table["premium"] / advance_factor(table["tau"], table["r"])
    return table.assign(cell=np.arange(len(table)), premium_annual=annual)


def plain_duration(outlook, plant, rate, lead_time, payment=0.0, in_market=True):
    """The first hour of delivery at whose end the plant's balance is not negative."""
    step = np.arange(1, len(outlook.margin) + 1)
    start = round(lead_time * 8760)
    is_open = (step > start) | plant.earns_before_delivery
    income = in_market * (plant.availability * outlook.margin + plant.ancillary_revenue / 8760)
    balance = np.cumsum(is_open * np.exp(-rate * step / 8760) * (income - plant.fixed_om / 8760))
    delivered = np.maximum(step - start, 0)
    balance += np.cumsum((step > start) * payment / 8760 * np.exp(-rate * ((delivered - 1) // 8760)))
    reached = (balance >= plant.capex) & (step >= start) & (delivered <= (plant.lifetime or np.inf) * 8760)
    return delivered[reached.argmax()] / 8760 if reached.any() else None
