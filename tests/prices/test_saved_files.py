"""Files as people and spreadsheets save them give the same series as the clean file."""

import csv
import gzip
import io
import re
from datetime import datetime, time, timedelta

import pandas as pd
import pytest

from capoptix_dist.errors import InputError
from tests.prices import writers as w

PRICES = w.random_prices("2024-10-26", 2, w.BERLIN)
TEXAS = w.random_prices("2024-11-03", 2, w.CHICAGO)


def same(found, expected=PRICES):
    pd.testing.assert_series_equal(found.prices, expected, check_freq=False, rtol=0, atol=1e-9)


def cells(text):
    return list(csv.reader(io.StringIO(text), delimiter=";" if ";" in text else ","))


def rewritten(text, separator, change=lambda row: row, **options):
    csv.writer(out := io.StringIO(), delimiter=separator, **options).writerows(map(change, cells(text)))
    return out.getvalue()


def decimal_commas(row):
    return [cell.replace(".", ",") if re.fullmatch(r" ?-?\d+\.\d\d?", cell) else cell for cell in row]


def with_line(text, at, line):
    lines = text.splitlines()
    return "\n".join([*lines[:at], line, *lines[at:]])


SAVES = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: rewritten(text, "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows code page": lambda text: text.encode("cp1252"),
    "mac code page": lambda text: text.replace("\n", "\r").encode("mac-roman"),
    "utf-8 opened as windows text": lambda text: text.encode("utf-8-sig").decode("cp1252"),
    "semicolons and decimal commas": lambda text: rewritten(text, ";", decimal_commas),
    "quoted decimal commas": lambda text: rewritten(text, ",", decimal_commas),
    "titles": lambda text: 'sep=;\nPrices, as exported\nExported;2024-12-01\n\n"Note: in full"\n' + text,
    "blank rows": lambda text: with_line(with_line(text, 9, "   "), 20, "") + "\n\n",
    "footer": lambda text: text + "Source: the exchange, 2024\n",
    "upper case": str.upper,
    "trailing separators": lambda text: rewritten(text, ";", lambda row: [*row, "", ""]),
    "each line in one cell": lambda text: "".join(
        f'"{line.replace(chr(34), chr(34) * 2)}"\n' for line in text.splitlines()
    ),
    "pasted twice": lambda text: text + text,
    "workbook of text": lambda text: w.workbook({"Notes": [["nothing"]], "Data": cells(text)}),
    "gzip": lambda text: gzip.compress(text.encode()),
    "zip in a zip": lambda text: w.zipped({"a/b.zip": w.zipped({"c.csv": text, "__MACOSX/._c.csv": "x"})}),
}
FILES = [
    (w.plain, "germany", PRICES),
    (w.smard_german, "germany", PRICES),
    (w.entsoe_old, "germany", PRICES),
    (w.eia_ercot, "ercot", TEXAS),
    (w.ercot_daily, "ercot", TEXAS),
]


@pytest.mark.parametrize("way", SAVES)
@pytest.mark.parametrize(("write", "market", "prices"), FILES, ids=[file[0].__name__ for file in FILES])
def test_ways_of_saving(read, write, market, prices, way):
    same(read(SAVES[way](write(prices).decode("utf-8-sig")), market=market), prices)


@pytest.mark.parametrize(
    "spelling",
    [
        *("%d.%m.%Y %H:%M", "%d.%m.%y %H:%M:%S", "%d/%m/%Y %H.%M", "%m/%d/%Y %I:%M %p", "%Y/%m/%d %H:%M"),
        *("%d-%b-%Y %H:%M", "%a, %d %b %Y %H:%M:%S %z", "%B %d, %Y %I %p", "%Y%m%d%H%M", "%Y%m%dT%H%M%S%z"),
        *("%Y-%m-%d %H", "%Y-%m-%d %H:%M:%S.000 %Z", "%d. Okt. %Y, %H:%M Uhr", "%d.%m.%Y - %H:%M"),
    ],
)
def test_date_spellings(read, spelling):
    rows = (f"{start.strftime(spelling)};{value}" for start, _, value in w.spans(PRICES, w.BERLIN))
    same(read(w.lines("Time;Price", *rows), timezone=w.BERLIN))


@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
def test_unix_times(read, unit):
    rows = (f"{stamp},{value}" for stamp, value in zip(PRICES.index.as_unit(unit).asi8, PRICES, strict=True))
    same(read(w.lines("timestamp,price", *rows)))


def test_a_spreadsheets_day_numbers(read):
    days = (PRICES.index.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    same(
        read(
            w.lines(
                "Time (UTC),Price", *(f"{day:.5f},{value}" for day, value in zip(days, PRICES, strict=True))
            )
        )
    )


def test_a_workbook_with_typed_dates_and_times(read):
    rows = [
        [
            datetime(a.year, a.month, a.day),
            time(a.hour + 1) if a.hour < 23 else timedelta(days=1),
            bool(a.fold),
            "HB_BUSAVG",
            v,
        ]
        for a, _, v in w.spans(TEXAS, w.CHICAGO)
    ]
    header = [
        "Delivery Date",
        "Hour Ending",
        "Repeated Hour Flag",
        "Settlement Point",
        "Settlement Point Price",
    ]
    same(read(w.workbook({"Nov": [header, *rows]}), market="ercot"), TEXAS)


def test_dates_that_a_spreadsheet_half_converted_are_refused(read):
    prices = w.random_prices("2024-01-10", 6)
    rows = [
        [datetime(a.year, a.day, a.month, a.hour) if a.day <= 12 else f"{a:%d/%m/%Y %H:%M}", v]
        for a, v in prices.items()
    ]
    with pytest.raises(InputError, match=r"row 2: .* swapped by a spreadsheet"):
        read(w.workbook({"Sheet": [["time", "price"], *rows]}), timezone="UTC")


def test_24_00_that_a_spreadsheet_shows_as_00_00(read):
    prices = w.random_prices("2024-01-15", 2)
    rows = (f"{start:%Y-%m-%d},{end:%H:%M},{value}" for start, end, value in w.spans(prices, "UTC"))
    same(read(w.lines("Date,Time,Price", *rows), timezone="UTC"), prices)


def test_export_details_with_dates_and_numbers_above_numbered_columns(read):
    rows = (f"{start},{value},1,2" for start, value in PRICES.items())
    same(read(w.lines("Exported,2024-12-01,Version,2", "timestamp,1001,1002,1003", *rows), series="1001"))


def test_a_zones_name_in_another_letter_case(read):
    same(read(w.ercot_daily(TEXAS).replace(b"HB_BUSAVG", b"hb_busavg", 3), market="ercot"), TEXAS)


def test_newest_first(read):
    header, *rows = w.smard_german(PRICES).splitlines()
    same(read(b"\n".join([header, *reversed(rows)]), market="germany"))


def test_no_header_and_an_index_column(read):
    same(read(w.plain(PRICES).partition(b"\n")[2]))
    same(read(PRICES.rename("value").reset_index().to_csv()))


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["1.234,5", "-0,25"], [1234.5, -0.25]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234", "12,5"], [1234, 12.5]),
        (["1 234,5", "−3"], [1234.5, -3]),
        (["1'234.5", "(2.50)"], [1234.5, -2.5]),
        (["€12.50", "-€3.00"], [12.5, -3]),
        (["1.25E+02", "+7"], [125, 7]),
    ],
)
def test_number_spellings(read, texts, values):
    found = read(w.lines("time;price", *(f"2024-01-01T0{at}:00Z;{text}" for at, text in enumerate(texts))))
    assert found.values.tolist() == values


def test_a_row_of_totals_is_left_out(read):
    same(found := read(w.plain(PRICES) + b"Total,4802.65\n"))
    assert "row 51" in found.warnings[0]


def test_a_last_row_that_was_cut_short_is_left_out(read):
    content = w.smard_german(PRICES).rstrip()
    same(found := read(content[: content.rindex(b";") - 3], market="germany"), PRICES[:-1])
    assert "cut short" in found.warnings[0]


@pytest.mark.parametrize("zone", [w.BERLIN, "UTC", "dateutil/Asia/Tokyo", "+05:30"])
def test_pandas_objects(read, zone):
    same(read(PRICES.tz_convert(zone)))
    same(read(pd.DataFrame({"DE_LU": PRICES, "FR": PRICES + 1}).tz_convert(zone), market="germany"))


def test_a_pandas_series_without_a_zone(read):
    naive = PRICES.tz_convert(w.BERLIN).tz_localize(None)
    same(found := read(naive, timezone=w.BERLIN))
    assert found.timezone == w.BERLIN
    with pytest.raises(InputError, match="timezone='UTC'"):
        read(naive)
    with pytest.raises(InputError, match="no column of dates"):
        read(PRICES.reset_index(drop=True))
