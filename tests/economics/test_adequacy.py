import numpy as np
import pandas as pd
import pytest

from capoptix_dist.economics.adequacy import assess, calm_price, estimate_voll, excess_demand
from capoptix_dist.errors import InputError


def hourly(values):
    return pd.Series(values, pd.date_range("2024-01-01", periods=len(values), freq="h", tz="UTC"), float)


DEMAND = hourly([100, 120, 140, 160, 999])
GENERATION = pd.DataFrame({"gas": hourly([100] * 5), "wind": hourly([40, 20, 10, 0, np.nan])})


def test_metrics_by_hand_leave_out_an_hour_with_a_missing_source():
    excess = excess_demand(DEMAND, GENERATION)
    result = assess(excess, alpha=0.5)
    assert excess.tolist() == [-40, 0, 30, 60]
    assert (result.hours, result.eeu, result.loss_of_load_hours, result.peak) == (4, 22.5 * 8760, 4380, 60)
    assert (result.tail.var, result.tail.cvar) == (0, 45)


def test_demand_and_each_source_are_scaled():
    excess = excess_demand(DEMAND, GENERATION, demand_scale=1.1, scales={"wind": 2})
    assert excess.tolist() == [-70, -8, 34, 76]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scales": {"wnd": 2}}, "Did you mean wind"),
        ({"scales": {"wind": -1}}, "0 or more"),
        ({"demand": DEMAND.shift(freq="30D")}, "no complete hour in common"),
    ],
)
def test_bad_input_names_the_cure(changes, message):
    with pytest.raises(InputError, match=message):
        excess_demand(**{"demand": DEMAND, "generation": GENERATION} | changes)


def test_the_scarcity_line_agrees_with_statsmodels():
    from statsmodels.regression.linear_model import OLS

    random = np.random.default_rng(0)
    excess = hourly(random.normal(-500, 1000, 20 * 168))
    weeks = np.arange(len(excess)) // 168
    shortfall = excess.clip(lower=0)
    prices = 60 + 0.05 * shortfall + random.normal(0, 10, 20)[weeks] + random.normal(0, 5, len(excess))
    oracle = OLS(prices.to_numpy(), np.column_stack([np.ones(len(excess)), shortfall])).fit(
        cov_type="cluster", cov_kwds={"groups": weeks}
    )
    line = estimate_voll(excess, prices)
    assert (line.base_price, line.voll) == pytest.approx(tuple(oracle.params))
    assert (line.voll_se, line.r_squared) == pytest.approx((oracle.bse[1], oracle.rsquared), rel=1e-3)
    assert calm_price(excess, prices) == pytest.approx(prices[excess <= 0].mean())


@pytest.mark.parametrize(("shift", "slope", "message"), [(-9000, 1, "0 such hours"), (0, -1, "do not rise")])
def test_prices_that_imply_no_value_of_lost_load_are_refused(shift, slope, message):
    excess = hourly(np.random.default_rng(0).normal(shift, 1000, 1000))
    with pytest.raises(InputError, match=message):
        estimate_voll(excess, 50 + slope * excess)
