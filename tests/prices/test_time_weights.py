"""Resolutions that change, irregular intervals, and the quirks of single publishers."""

import numpy as np
import pandas as pd
import pytest

from capoptix_dist.errors import InputError
from tests.prices import writers as w

HOURS = w.random_prices("2025-09-30", 1, w.BERLIN)
QUARTERS = w.random_prices("2025-10-01", 1, w.BERLIN, minutes=15, seed=1)


def same(found, expected):
    pd.testing.assert_series_equal(found.prices, expected, check_freq=False, rtol=0, atol=1e-9)


def in_quarters(hours):
    return pd.concat([hours.shift(minutes, "min") for minutes in range(0, 60, 15)]).sort_index()


@pytest.mark.parametrize(
    "content",
    [
        w.plain(pd.concat([HOURS, QUARTERS])),
        w.smard_german(pd.concat([in_quarters(HOURS), QUARTERS])),
        w.smard_german(pd.concat([HOURS, QUARTERS]).asfreq("15min")),
        w.entsoe_document(w.entsoe_series(HOURS), w.entsoe_series(QUARTERS)),
        w.entsoe_new(HOURS) + w.entsoe_new(QUARTERS).partition(b"\n")[2],
        w.zipped({"60.xlsx": w.gme_workbook(HOURS), "15.xlsx": w.gme_workbook(QUARTERS)}),
    ],
    ids=["plain", "repeated", "blanked", "xml", "entsoe", "gme"],
)
def test_hours_then_quarter_hours(read, content):
    market = "italy" if content.startswith(b"PK") else "germany"
    same(hourly := read(content, market=market), pd.concat([HOURS, QUARTERS.resample("h").mean()]))
    assert hourly.warnings == ()
    same(fine := read(content, market=market, step_hours=0.25), pd.concat([in_quarters(HOURS), QUARTERS]))
    assert "one hourly price fills every step" in fine.warnings[0]


def test_quarter_hours_then_hours(read):
    hours = HOURS.shift(2, "D")
    same(read(pd.concat([QUARTERS, hours]), step_hours=0.25), pd.concat([QUARTERS, in_quarters(hours)]))


def test_hourly_prices_cannot_be_read_in_quarters(read):
    with pytest.raises(InputError, match=r"every 60 minutes.*step_hours=1"):
        read(HOURS, step_hours=0.25)


@pytest.mark.parametrize("seed", range(5))
def test_missing_quarters_are_not_filled(read, seed):
    kept = QUARTERS.drop(QUARTERS.sample(8, random_state=seed).index)
    same(read(kept, step_hours=0.25), kept)
    same(hourly := read(kept), kept.resample("h").mean().dropna())
    assert "Only part of the time is priced" in hourly.warnings[0]


def test_stamps_at_the_end_on_request(read):
    same(read(w.plain(QUARTERS.shift(15, "min")), stamp="end", step_hours=0.25), QUARTERS)


@pytest.mark.parametrize("first", ["2024-03-10", "2024-11-03"])
def test_irregular_dispatch_intervals_against_a_price_for_every_second(read, first):
    regular = w.random_prices(first, 1, w.NEW_YORK, minutes=5).index
    rng = np.random.default_rng(3)
    # Extra stamps split intervals, and a dropped one makes an interval span the full hour.
    ends = np.union1d(np.arange(1, len(regular) + 1) * 300, rng.integers(1, len(regular) * 300, 40))
    ends = ends[ends != 6 * 3600]
    values = rng.normal(50, 200, len(ends)).round(2)
    content = w.nyiso_real_time(pd.Series(values), regular[0] + pd.to_timedelta(ends, "s"))
    every_second = np.repeat(values, np.diff(ends, prepend=0))
    found = read(content, market="nyiso")
    assert found.first == regular[0]
    assert found.values == pytest.approx(every_second.reshape(-1, 3600).mean(axis=1))


def test_an_hourly_and_a_finer_file_of_the_same_days(read, save):
    means = QUARTERS.resample("h").mean().round(2)
    files = [save(w.plain(means), "hours.csv"), save(w.plain(QUARTERS), "quarters.csv")]
    same(read(files, step_hours=0.25), QUARTERS)
    save(w.plain(means + 1), "hours.csv")
    with pytest.raises(InputError, match=r"hours.csv, row 2 has .* quarters.csv, row 2"):
        read(files)
    same(read(files, duplicates="first"), means + 1)
    same(read(files, duplicates="last"), QUARTERS.resample("h").mean())


def test_files_that_split_an_hour_join_into_it(read, save):
    files = [save(w.plain(QUARTERS[42:]), "b.csv"), save(w.plain(QUARTERS[:42]), "a.csv")]
    same(read(files), QUARTERS.resample("h").mean())


def test_omitted_xml_positions_repeat_only_in_curve_a03(read):
    prices = HOURS.copy()
    prices.iloc[[4, 5, 22, 23]] = prices.iloc[[3, 3, 21, 21]].to_numpy()
    content = w.entsoe_document(w.entsoe_series(prices))
    assert content.count(b"<Point>") == 20
    same(read(content), prices)
    same(read(content.replace(b"A03", b"A01")), prices.drop(prices.index[[4, 5, 22, 23]]))


def test_the_second_auction_is_read_only_by_name(read):
    same(read(w.entsoe_new(HOURS), series="DE-LU sequence 2"), HOURS + 9)
    unmarked = (w.entsoe_series(prices, sequence=None) for prices in (in_quarters(HOURS + 9), HOURS))
    same(read(w.entsoe_document(*unmarked)), HOURS)


def test_a_wrong_offset_from_energy_charts_is_mended(read):
    same(found := read(w.energy_charts(HOURS).replace(b"T05:00+02:00", b"T05:00+03:00")), HOURS)
    assert "row 8" in found.warnings[0]


def test_smards_wrong_end_time_is_ignored(read):
    content = w.smard_german(HOURS).replace(b";30.09.2025 03:00;", b";29.09.2025 03:00;")
    same(read(content, market="germany"), HOURS)


def test_gme_refuses_an_hour_that_the_day_lacks(read):
    with pytest.raises(InputError, match="row 3: this day has no hour 24"):
        read("Data;Ora;PUN\n20240331;23;80,5\n20240331;24;70,5\n", market="italy")


def test_gme_xml(read):
    rows = (
        f"<Prezzi><Data>20240115</Data><Ora>{h}</Ora><PUN>{h},5</PUN><NORD>7</NORD></Prezzi>" for h in (1, 2)
    )
    found = read(f"<NewDataSet>{''.join(rows)}</NewDataSet>", market="italy")
    assert (found.first, found.values.tolist()) == (pd.Timestamp("2024-01-14T23:00Z"), [1.5, 2.5])
