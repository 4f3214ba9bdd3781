"""The calibrations and grids that several benchmarks share."""

import itertools

import numpy as np

from capoptix_dist import Calibration, Contract
from capoptix_dist.pricing.book import Book
from capoptix_dist.pricing.method import Method
from capoptix_dist.pricing.runner import run_inline
from capoptix_dist.pricing.valuation import Valuation, value_book
from capoptix_dist.resources import CONF_DIR

PAPER_CONTRACT = Contract(strike=150, duration=6, rate=0.0264, lead_time=1)


def shipped(market: str, model: str) -> Calibration:
    return Calibration.load(CONF_DIR / "calibrations" / f"{market}-{model}.json")


def history_quantile(calibration: Calibration, level: float) -> float:
    assert calibration.history is not None
    return float(calibration.history.quantile(level))


def large_grid(calibration: Calibration) -> list[Contract]:
    """20 K, from history's median to its 99.5% quantile, × 10 τ × 10 r × 5 T, the longest cell last."""
    strikes = np.linspace(
        history_quantile(calibration, 0.5), history_quantile(calibration, 0.995), 20
    ).tolist()
    axes = itertools.product(strikes[::-1], range(1, 11), np.linspace(0.01, 0.1, 10).tolist(), range(5))
    return [
        Contract(strike=strike, duration=tau, rate=rate, lead_time=lead) for strike, tau, rate, lead in axes
    ]


def valued(calibration: Calibration, contracts: list[Contract], method: Method) -> Valuation:
    return run_inline(lambda runner: value_book(calibration, Book.of(contracts, calibration), method, runner))
