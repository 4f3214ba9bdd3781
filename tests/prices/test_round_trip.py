"""A random series, written in each layout across a clock change, reads back unchanged."""

import numpy as np
import pandas as pd
import pytest

from tests.prices import table_writers as tables
from tests.prices import writers as w

HOURLY, QUARTERLY, BOTH = (60,), (15,), (60, 15)
# The writer, its market and clock, and the resolutions that the layout comes in.
LAYOUTS = [
    (w.smard_german, "germany", w.BERLIN, BOTH, "SMARD"),
    (w.smard_german_three_columns, "germany", w.BERLIN, BOTH, "SMARD"),
    (w.smard_german_oldest, "germany", w.BERLIN, HOURLY, "SMARD"),
    (w.smard_english, "germany", w.BERLIN, BOTH, "SMARD"),
    (w.smard_english_old, "germany", w.BERLIN, HOURLY, "SMARD"),
    (w.smard_workbook, "germany", w.BERLIN, BOTH, "SMARD"),
    (w.smard_json, "germany", w.BERLIN, BOTH, "SMARD"),
    (w.energy_charts, "germany", w.BERLIN, BOTH, "Energy-Charts"),
    (w.energy_charts_json, "germany", w.BERLIN, BOTH, "Energy-Charts"),
    (w.entsoe_old, "germany", w.BERLIN, BOTH, "ENTSO-E"),
    (w.entsoe_new, "germany", w.BERLIN, BOTH, "ENTSO-E"),
    (w.entsoe_xml, "germany", w.BERLIN, BOTH, "ENTSO-E"),
    (w.gme_workbook, "italy", w.ROME, BOTH, "GME"),
    (w.gme_web, "italy", w.ROME, HOURLY, "GME"),
    (w.eia_ercot, "ercot", w.CHICAGO, BOTH, "Energy Information"),
    (w.eia_caiso, "caiso", w.LOS_ANGELES, HOURLY, "Energy Information"),
    (w.eia_nyiso, "nyiso", w.NEW_YORK, HOURLY, "Energy Information"),
    (w.ercot_workbook, "ercot", w.CHICAGO, HOURLY, "ERCOT"),
    (w.ercot_daily, "ercot", w.CHICAGO, HOURLY, "ERCOT"),
    (w.ercot_api, "ercot", w.CHICAGO, HOURLY, "ERCOT"),
    (w.ercot_real_time, "ercot", w.CHICAGO, QUARTERLY, "ERCOT"),
    (w.oasis, "caiso", w.LOS_ANGELES, BOTH, "OASIS"),
    (w.nyiso_day_ahead, "nyiso", w.NEW_YORK, HOURLY, "NYISO"),
    (w.nyiso_real_time, "nyiso", w.NEW_YORK, (5,), "NYISO"),
    (tables.ember, "germany", w.BERLIN, HOURLY, "Ember"),
    (tables.gridstatus, "ercot", w.CHICAGO, BOTH, ""),
    (tables.entsoe_py, "germany", w.BERLIN, BOTH, ""),
    (w.plain, "germany", w.BERLIN, BOTH, ""),
    (tables.parquet, "germany", w.BERLIN, HOURLY, ""),
    (tables.json_records, "germany", w.BERLIN, HOURLY, ""),
    (tables.local_starts, "germany", w.BERLIN, BOTH, ""),
    (tables.local_ends, "ercot", w.CHICAGO, BOTH, ""),
    (tables.hours_elapsed, "germany", w.BERLIN, HOURLY, ""),
    (tables.hours_ending, "ercot", w.CHICAGO, HOURLY, ""),
    (tables.calendar_columns, "germany", w.BERLIN, BOTH, ""),
]
CASES = [
    pytest.param(write, market, zone, minutes, credit, id=f"{write.__name__}-{minutes}")
    for write, market, zone, resolutions, credit in LAYOUTS
    for minutes in resolutions
]


def clock_change(year, zone, season):
    noons = pd.date_range(f"{year}-01-01 12:00", f"{year}-12-31 12:00", freq="D", tz=zone)
    days = noons[1:][np.diff(noons.as_unit("s").asi8) != 86400]
    return days[int(season == "autumn")].tz_localize(None).normalize()


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
@pytest.mark.parametrize("season", ["spring", "autumn"])
@pytest.mark.parametrize(("write", "market", "zone", "minutes", "credit"), CASES)
def test_a_series_reads_back_unchanged(read, write, market, zone, minutes, credit, season, seed):
    rng = np.random.default_rng([seed, minutes, *write.__name__.encode()])
    before, after = rng.integers(0, 2 + 2 * seed), rng.integers(1, 2 + 2 * seed)
    first = clock_change(rng.integers(2019, 2027), zone, season) - pd.Timedelta(days=before)
    prices = w.random_prices(first, before + 1 + after, zone, minutes=minutes, seed=rng)
    content = write(prices)

    for step_hours in (1, 0.25) if minutes < 60 else (1,):
        found = read(content, market=market, step_hours=step_hours)
        expected = prices.resample(pd.Timedelta(hours=step_hours)).mean()
        pd.testing.assert_series_equal(found.prices, expected, check_freq=False, rtol=0, atol=1e-9)
        assert credit in found.credit
        expected_warnings = ("equal weights", "the days follow each other")
        assert [text for text in found.warnings if not any(part in text for part in expected_warnings)] == []
