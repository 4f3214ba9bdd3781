"""What a file leaves open is refused with its cure, and what could mislead is reported."""

import numpy as np
import pandas as pd
import pytest

from capoptix_dist.errors import DataWarning, InputError
from capoptix_dist.prices.reading import read_prices
from tests.prices import table_writers as tables
from tests.prices import writers as w

DAY = w.random_prices("2024-01-15", 1)


def table(header, row, prices=DAY):
    return w.lines(
        header, *(row.format(t=start, v=value, kwh=value / 1000 % 0.9) for start, value in prices.items())
    )


# The file, what the refusal says, the keywords that cure it, and the first hour and price that they give.
OPEN_QUESTIONS = {
    "day first": (
        table("time,price", "01/02/2024 {t:%H:%M}Z,{v}"),
        r"prices.csv, row 2: '01/02/2024 00:00Z' is ambiguous.*day_first=True",
        {"day_first": True},
        ("2024-02-01T00:00Z", DAY.iloc[0]),
    ),
    "month first": (
        table("time,price", "01/02/2024 {t:%H:%M}Z,{v}"),
        "day_first=False",
        {"day_first": False},
        ("2024-01-02T00:00Z", DAY.iloc[0]),
    ),
    "zone": (
        table("time,price", "{t:%Y-%m-%d %H:%M},{v}"),
        r"row 2: the times state no time zone.*timezone='UTC'",
        {"timezone": "America/Chicago"},
        ("2024-01-15T06:00Z", DAY.iloc[0]),
    ),
    "series in columns": (
        table("time,east,west", "{t},{v},7"),
        r"several series: east, west.*series='east'",
        {"series": "WEST"},
        ("2024-01-15T00:00Z", 7),
    ),
    "series in rows": (
        table("time,node,price", "{t},A,{v}\n{t},B,7"),
        "several series: A, B",
        {"series": "B"},
        ("2024-01-15T00:00Z", 7),
    ),
    "duplicates": (
        w.plain(DAY) + b"2024-01-15T00:00:00Z,7\n",
        r"2024-01-15T00:00:00Z: prices.csv, row 2 has .* row 26 has 7\..*duplicates='last'",
        {"duplicates": "last"},
        ("2024-01-15T00:00Z", 7),
    ),
    "unit": (
        table("time,price", "{t},{kwh}"),
        r"look like prices per kWh.*unit='kWh'",
        {"unit": "kWh"},
        ("2024-01-15T00:00Z", DAY.iloc[0]),
    ),
    "decimal mark": (
        b"time;price\n2024-01-15T00:00Z;1.234\n2024-01-15T01:00Z;987\n",
        r"row 2: .*'1.234' may mark decimals or thousands.*decimal='comma'",
        {"decimal": "comma"},
        ("2024-01-15T00:00Z", 1234),
    ),
    "hours from 0 or 1": (
        table("date (UTC),hour,price", "{t:%Y-%m-%d},{t.hour},7", DAY[5:20]),
        r"from 0 or from 1.*stamp='end'",
        {"stamp": "end"},
        ("2024-01-15T04:00Z", 7),
    ),
    "time column": (
        table("trade,delivery,price", "2024-01-14T11:{t:%H}Z,{t},7"),
        r"several time columns: trade, delivery.*time_column=",
        {"time_column": "delivery"},
        ("2024-01-15T00:00Z", 7),
    ),
}


@pytest.mark.parametrize("question", OPEN_QUESTIONS)
def test_an_open_question_is_refused_and_its_cure_works(read, question):
    content, message, cure, (first, value) = OPEN_QUESTIONS[question]
    with pytest.raises(InputError, match=message):
        read(content)
    found = read(content, **cure)
    assert (found.first, found.values[0]) == (pd.Timestamp(first), pytest.approx(value))


def test_another_currency(read):
    content = table("time,Price (GBP/MWh)", "{t},{v}")
    with pytest.raises(InputError, match=r"in GBP, but the currency of germany is EUR.*currency='GBP'"):
        read(content, market="germany")
    assert read(content, market="germany", currency="GBP").currency == read(content).currency == "GBP"
    with pytest.raises(InputError, match="mixes units: EUR, PLN"):
        read(table("time,price,currency", "{t},{v},EUR") + b"2024-01-16 00:00:00+00:00,5,PLN\n")


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("Price (EUR/kWh)", 1000),
        ("Preis [ct/kWh]", 10),
        ("price_eur_per_kwh", 1000),
        ("Zone C (EUR/kWh)", 1000),
    ],
)
def test_a_stated_unit_is_converted(read, header, factor):
    found = read(table(f"time,{header}", "{t},{v}"))
    assert found.values == pytest.approx(DAY.to_numpy() * factor)
    assert f"multiplied by {factor}" in found.warnings[0]


def test_days_in_sequence_settle_the_date_order(read):
    prices = w.random_prices("2024-03-01", 3)
    for spelling in ("%d/%m/%Y", "%m/%d/%Y"):
        found = read(table("time,price", f"{{t:{spelling} %H:%M}}Z,{{v}}", prices))
        assert found.prices.index.equals(prices.index)
        assert "day_first" in found.warnings[0]


@pytest.mark.parametrize("first", ["2024-03-30", "2024-10-26"])
def test_the_markets_zone_is_held_against_the_clock_changes(read, first):
    in_utc = table("time,price", "{t:%Y-%m-%d %H:%M},{v}", w.random_prices(first, 3))
    with pytest.raises(InputError, match=r"row 28: .*timezone='UTC'"):
        read(in_utc, market="germany")
    assert read(in_utc, market="germany", timezone="UTC").first == pd.Timestamp(first, tz="UTC")


def test_the_markets_zone_is_assumed_aloud(read):
    found = read(table("time,price", "{t:%Y-%m-%d %H:%M},{v}"), market="germany")
    assert found.first == pd.Timestamp("2024-01-14T23:00Z")
    assert "read as Europe/Berlin" in found.warnings[0]


def test_shuffled_local_times_cannot_order_the_repeated_hour(read):
    header, *rows = tables.local_starts(w.random_prices("2024-10-27", 2, w.BERLIN)).decode().splitlines()
    found = read(w.lines(header, *np.random.default_rng(0).permutation(rows)), market="germany")
    assert len(found) == 49
    assert "may be swapped" in found.warnings[0]


DAYS = w.random_prices("2024-01-13", 40)[::24]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("date,price", "{t:%Y-%m-%d},{v}", DAYS), "daily"),
        (w.plain(DAYS.shift(23, "h")), "daily"),
        (w.smard_json(DAYS), "daily"),
        (w.plain(pd.concat([DAYS, w.random_prices("2024-03-01", 9)])), "daily"),
        (w.plain(DAY[::4]), "4 hours apart"),
        (table("time,price", "{t},n/e"), "no prices"),
        (table("time,Load (MW)", "{t},{v}"), "no prices: it holds Load"),
        (b"", "empty"),
        (b"timestamp,price\n", "no prices"),
        (b"<!doctype html><html></html>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not text"),
        (w.smard_json(DAY)[:-20], "not valid JSON"),
        (w.entsoe_xml(DAY)[:-20], "not valid XML"),
        (w.smard_workbook(DAY)[:-200], "damaged"),
        (w.plain(DAY).replace(b"T05:00:00Z,", b"T05:00:00Z,about "), "row 7: 'about .* is not a number"),
        (w.plain(DAY).replace(b"T05:00:00Z,", b"T05:00:00Z,1,"), "row 7 has 3 cells"),
        (w.plain(DAY).replace(b"01-15T05", b"01-35T05"), "row 7: .* is not a date"),
        (w.plain(DAY).replace(b"T05", b"T25"), "row 7: .* no valid time"),
        (w.plain(DAY).replace(b"2024-01-15T05:00:00Z", b""), "row 7: '' is not a date"),
        (w.plain(DAY).replace(b"2024-01-15T05", b"2204-01-15T05"), "row 7: .* not a time from 1980"),
        (w.plain(DAY).replace(b"T05:00:00Z,", b'T05:00:00Z,"'), "row 7"),
        (w.plain(DAY.mask(DAY.index.hour == 5, np.inf)), "row 7: 'inf'"),
        (w.plain(DAY) + b'2024-01-16T00:00Z,"1,5"\n', "row 26: '1,5' does not use a decimal point"),
        (b"time,price\n13/01/2024 00:00Z,1\n01/14/2024 00:00Z,2\n", "row 3: .* day first"),
        (table("time,price", "{t:%y-%m-%d %H:%M}Z,{v}", w.random_prices("2024-01-15", 3)), "two-digit year"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_refused_by_name(read, content, message):
    with pytest.raises(InputError, match=f"prices.csv.*{message}"):
        read(content)


def test_a_daily_file_among_hourly_ones_is_left_out_aloud(read, save):
    found = read([save(w.plain(DAYS.shift(23, "h")), "days.csv"), save(w.plain(DAY), "hours.csv")])
    assert (len(found), found.source) == (24, "hours.csv")
    assert "days.csv: the values are daily" in found.warnings[0]


def test_another_zones_file_is_not_the_markets(read):
    finland = w.entsoe_new(DAY).replace(b"DE-LU", b"FI")
    with pytest.raises(InputError, match=r"no prices for DE-LU. It holds FI.*series='FI'"):
        read(finland, market="germany")
    with pytest.raises(InputError, match="no prices for PUN"):
        read(table("time,DE-LU", "{t},{v}"), market="italy")
    with pytest.raises(InputError, match="market='ercot'"):
        read(w.ercot_daily(DAY))


def test_gaps_are_counted_and_spikes_kept(save):
    prices = w.random_prices("2024-01-15", 3)
    prices.iloc[[3, 4]] = 3999.99, -499.5
    prices.iloc[[10, 30, 31, 32]] = np.nan
    with pytest.warns(DataWarning, match="4 hours in 2 gaps, the longest 3 hours from 2024-01-16 06:00"):
        found = read_prices(save(w.plain(prices)), market="germany")
    assert found.missing_hours == 4
    assert found.values.tolist() == prices.dropna().tolist()


@pytest.mark.parametrize(
    ("rows", "value", "message"),
    [
        (slice(-6, None), 0, "trailing run of zeros: 6 hours from 2024-01-17 18:00"),
        (slice(10, 40), 42.5, "flat at 42.5 for 30 hours from 2024-01-15 10:00"),
        (slice(10, 11), -9999, "outside the limits of germany: 1 price"),
    ],
)
def test_suspect_stretches_are_kept_and_reported(read, rows, value, message):
    prices = w.random_prices("2024-01-15", 3)
    prices.iloc[rows] = value
    found = read(prices, market="germany")
    assert found.values.tolist() == prices.tolist()
    assert [message in warning for warning in found.warnings] == [True]


def test_a_gap_over_a_crisis_is_named(read):
    prices = pd.concat([w.random_prices("2021-02-01", 2), w.random_prices("2021-03-01", 2)])
    assert "winter storm Uri" in read(prices, market="ercot").warnings[-1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"unit": "GWh"}, "unit"),
        ({"timezone": "Mars"}, "Unknown time zone"),
        ({"step_hours": 2}, "step_hours"),
    ],
)
def test_bad_settings(read, settings, message):
    with pytest.raises(InputError, match=message):
        read(DAY, **settings)
