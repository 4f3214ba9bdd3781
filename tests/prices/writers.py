"""Write a made-up series in each publisher's layout, with nothing but pandas and string formatting.

Every writer takes prices indexed by the UTC start of each interval and returns the file's bytes.
"""

import io
import json
import zipfile

import numpy as np
import pandas as pd
from openpyxl import Workbook

NYISO_ZONES = {
    "CAPITL": "F - Capital",
    "CENTRL": "C - Central",
    "DUNWOD": "I - Dunwoodie",
    "GENESE": "B - Genessee",
    "HUD VL": "G - Hudson Valley",
    "LONGIL": "K - Long Island",
    "MHK VL": "E - Mohawk Valley",
    "MILLWD": "H - Millwood",
    "N.Y.C.": "J - New York City",
    "NORTH": "D - North",
    "WEST": "A - West",
}
BERLIN, ROME = "Europe/Berlin", "Europe/Rome"
NEW_YORK, CHICAGO, LOS_ANGELES = "America/New_York", "America/Chicago", "America/Los_Angeles"


def random_prices(first, days, zone="UTC", *, minutes=60, seed=0):
    """Whole local days of prices in cents, with negative ones and spikes past a thousand."""
    start = pd.Timestamp(first)
    edges = (day.tz_localize(zone).tz_convert("UTC") for day in (start, start + pd.Timedelta(days=days)))
    index = pd.date_range(*edges, freq=f"{minutes}min", inclusive="left", name="timestamp", unit="us")
    rng = np.random.default_rng(seed)
    values = rng.normal(50, 40, len(index)) + (rng.random(len(index)) < 0.03) * rng.uniform(
        900, 3000, len(index)
    )
    return pd.Series(values.round(2), index, name="price")


def step_of(prices):
    return prices.index.to_series().diff().min() if len(prices) > 1 else pd.Timedelta(hours=1)


def spans(prices, zone):
    """Each interval's local start, local end and value."""
    return zip(
        prices.index.tz_convert(zone), (prices.index + step_of(prices)).tz_convert(zone), prices, strict=True
    )


def lines(*rows):
    return "".join(f"{row}\n" for row in rows).encode()


def german(value):
    return "-" if pd.isna(value) else f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def workbook(sheets):
    book = Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(content := io.BytesIO())
    return content.getvalue()


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def plain(prices):
    return lines(
        "timestamp,price", *(f"{start:%Y-%m-%dT%H:%M:%SZ},{value}" for start, value in prices.items())
    )


def smard_german(prices):
    header = "\ufeffDatum von;Datum bis;" + ";".join(
        f"{zone} [€/MWh] Originalauflösungen"
        for zone in ("DE/AT/LU", "Deutschland/Luxemburg", "Italien (Nord)")
    )
    rows = (
        f"{a:%d.%m.%Y %H:%M};{b:%d.%m.%Y %H:%M};-;{german(v)};{german(v + 10)}"
        for a, b, v in spans(prices, BERLIN)
    )
    return lines(header, *rows)


def smard_german_three_columns(prices):
    header = "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh] Berechnete Auflösungen;Belgien [€/MWh]"
    return lines(
        header, *(f"{a:%d.%m.%Y;%H:%M};{b:%H:%M};{german(v)};1" for a, b, v in spans(prices, BERLIN))
    )


def smard_german_oldest(prices):
    header = "Datum;Uhrzeit;Deutschland/Luxemburg[Euro/MWh];Deutschland/Österreich/Luxemburg[Euro/MWh]"
    return lines(header, *(f"{a:%d.%m.%Y;%H:%M};{german(v)};-" for a, _, v in spans(prices, BERLIN)))


def _english(moment, between):
    return f"{moment:%b} {moment.day}, {moment.year}{between}{moment.hour % 12 or 12}:{moment:%M %p}"


def smard_english(prices):
    header = "Start date;End date;Germany/Luxembourg [€/MWh] Calculated resolutions;France [€/MWh]"
    return lines(
        header, *(f"{_english(a, ' ')};{_english(b, ' ')};{v:,.2f};3" for a, b, v in spans(prices, BERLIN))
    )


def smard_english_old(prices):
    header = "Date;Time of day;Northern Italy[€/MWh];Germany/Luxembourg[€/MWh]"
    return lines(header, *(f"{_english(a, ';')};7;{v:,}" for a, _, v in spans(prices, BERLIN)))


def smard_workbook(prices):
    notes = [["Datenkategorie: Großhandelspreise"], ["Stand: 01.01.2026 10:00"], ["(c) SMARD.de"], []]
    header = ["Datum von", "Datum bis", "Deutschland/Luxemburg [€/MWh]", "DE/AT/LU [€/MWh]"]
    rows = ([f"{a:%d.%m.%Y %H:%M}", f"{b:%d.%m.%Y %H:%M}", v, "-"] for a, b, v in spans(prices, BERLIN))
    return workbook({"Großhandelspreise": [*notes, header, *rows]})


def _nulls(prices):
    return [None if np.isnan(value) else value for value in prices]


def smard_json(prices):
    points = zip(prices.index.as_unit("ms").asi8.tolist(), _nulls(prices), strict=True)
    return json.dumps({"meta_data": {"version": 1}, "series": list(points)}).encode()


def energy_charts(prices):
    header = [
        "\ufeffDate (GMT+1),Renewable,Day Ahead Auction (DE-LU)",
        ',Power (MW),"Price (EUR/MWh, EUR/tCO2)"',
    ]
    return lines(
        *header, *(f"{a.isoformat(timespec='minutes')},31000.5,{v}" for a, _, v in spans(prices, BERLIN))
    )


def energy_charts_json(prices):
    seconds = prices.index.as_unit("s").asi8.tolist()
    return json.dumps({"unix_seconds": seconds, "price": _nulls(prices), "unit": "EUR / MWh"}).encode()


def entsoe_old(prices):
    rows, step = ['"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"'], step_of(prices)

    def row(wall, value):
        return f'"{wall:%d.%m.%Y %H:%M} - {wall + step:%d.%m.%Y %H:%M}","{value}","{"EUR" if value else ""}"'

    for start, end, value in spans(prices, BERLIN):
        wall = start.tz_localize(None)
        rows.append(row(wall, f"{value:.2f}"))
        if end.utcoffset() > start.utcoffset():
            rows += [
                row(skipped, "")
                for skipped in pd.date_range(wall + step, end.tz_localize(None) - step, freq=step)
            ]
    return lines(*rows)


def entsoe_new(prices):
    def stamp(moment):
        hour = pd.Timedelta(hours=1)
        is_near = (moment - hour).utcoffset() != (moment + hour).utcoffset()
        return f"{moment:%d/%m/%Y %H:%M:%S}" + (f" ({moment:%Z})" if is_near else "")

    header = '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"'  # noqa: E501
    rows = (
        f'"{stamp(a)} - {stamp(b)}","BZN|DE-LU","Sequence Sequence {number}",'
        f'"{v + 9 * (number - 1):.2f}","",""'
        for a, b, v in spans(prices, BERLIN)
        for number in (2, 1)
    )
    return lines(header, *rows)


def entsoe_series(prices, *, sequence=1, curve="A03"):
    step = step_of(prices)
    is_written = prices.notna() & ((prices != prices.shift()) | (curve == "A01"))
    points = "".join(
        f"<Point><position>{at + 1}</position><price.amount>{prices.iloc[at]}</price.amount></Point>\n"
        for at in np.flatnonzero(is_written)
    )
    tag = "classificationSequence_AttributeInstanceComponent.position"
    return (
        "<TimeSeries><in_Domain.mRID>10Y1001A1001A82H</in_Domain.mRID><currency_Unit.name>EUR</currency_Unit.name>"
        f"<price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
        f"{f'<{tag}>{sequence}</{tag}>' if sequence else ''}"
        f"<curveType>{curve}</curveType><Period><timeInterval><start>{prices.index[0]:%Y-%m-%dT%H:%MZ}</start>"
        f"<end>{prices.index[-1] + step:%Y-%m-%dT%H:%MZ}</end></timeInterval>"
        f"<resolution>PT{step.seconds // 60}M</resolution>\n{points}</Period></TimeSeries>"
    )


def entsoe_document(*series):
    namespace = "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"
    opening = f'<?xml version="1.0" encoding="utf-8"?>\n<Publication_MarketDocument xmlns="{namespace}">'
    return lines(opening, *series, "</Publication_MarketDocument>")


def _days(prices, zone):
    return [day for _, day in prices.groupby(prices.index.tz_convert(zone).date)]


def entsoe_xml(prices):
    days = _days(prices, BERLIN)
    return entsoe_document(*(entsoe_series(day + 9, sequence=2) + entsoe_series(day) for day in days))


def counted(prices, zone):
    """Each interval's local date, its hour and its period counted from midnight, and its value."""
    per_hour = pd.Timedelta(hours=1) // step_of(prices)
    for day in _days(prices, zone):
        for at, value in enumerate(day):
            yield day.index[0].tz_convert(zone), at // per_hour + 1, at + 1, value


def gme_workbook(prices):
    is_quarterly = step_of(prices) < pd.Timedelta(hours=1)
    times = ["   Data/Date\n(YYYYMMDD)", "Ora\n/Hour", *["Periodo\n/Period"] * is_quarterly]
    header = [*times, "PUN INDEX GME" if is_quarterly else "PUN", "CNOR", "NORD"]
    rows = [
        [int(f"{d:%Y%m%d}"), h, *[p] * is_quarterly, v, 1.5, v + 10] for d, h, p, v in counted(prices, ROME)
    ]
    volumes = [[*row[:-3], 30000, 2000, 9000] for row in rows[:3]]
    return workbook({"Legenda": [["Note"]], "Acquisti": [header, *volumes], "Prezzi-Prices": [header, *rows]})


def gme_web(prices):
    rows = ([f"{d:%d/%m/%Y}", str(h), f"{v:.6f}".replace(".", ",")] for d, h, _, v in counted(prices, ROME))
    return workbook({"MGP-PUNPUN": [["Data", "Ora", "€/MWh"], *rows]})


def eia(columns, zone, title="Hourly day-ahead locational marginal prices"):
    table = pd.DataFrame(columns)
    name = {NEW_YORK: "Eastern", CHICAGO: "Central", LOS_ANGELES: "Pacific"}[zone]
    starts, ends = table.index.tz_convert(zone), table.index + step_of(table)
    times = {
        "UTC Timestamp (Interval Ending)": ends.tz_localize(None),
        f"Local Timestamp {name} Time (Interval Beginning)": starts.tz_localize(None),
        f"Local Timestamp {name} Time (Interval Ending)": ends.tz_convert(zone).tz_localize(None),
        "Local Date": starts.date,
        "Hour Number": starts.hour + 1,
    }
    body = pd.concat([pd.DataFrame(times, table.index), table.round(6)], axis=1)
    text = body.to_csv(index=False, date_format="%Y-%m-%d %H:%M:%S")
    return lines("Prices ($/megawatt)", title, "Source: EIA collected from ISO") + text.encode()


def eia_ercot(prices):
    return eia({"Bus average LMP": prices, "Hub average LMP": prices + 1, "North LMP": prices + 2}, CHICAGO)


def eia_caiso(prices):
    zones = {"NP-15 LMP": prices + 3, "SP-15 LMP": prices - 1, "ZP-26 LMP": prices - 2}
    return eia(zones | {"NP-15 (Congestion)": prices * 0}, LOS_ANGELES)


def by_zone(prices):
    """Zonal prices whose plain mean is ``prices``."""
    return {zone: (prices + at - 5).round(2) for at, zone in enumerate(NYISO_ZONES)}


def eia_nyiso(prices):
    columns = {f"{NYISO_ZONES[zone]} LMP": values for zone, values in by_zone(prices).items()}
    return eia(dict(sorted(columns.items())), NEW_YORK, "Hourly real-time locational marginal prices")


def eia_load(loads):
    return eia({f"{NYISO_ZONES[zone]} Actual Load (MW)": values for zone, values in loads.items()}, NEW_YORK)


def _ercot_rows(prices):
    for start, _, value in spans(prices, CHICAGO):
        for point, price in (("HB_NORTH", round(value + 2, 2)), ("HB_BUSAVG", value)):
            yield start, f"{start.hour + 1:02}:00", bool(start.fold), point, price


def ercot_workbook(prices):
    sheets = {}
    for start, hour, again, point, price in _ercot_rows(prices):
        header = [
            "Delivery Date",
            "Hour Ending",
            "Repeated Hour Flag",
            "Settlement Point",
            "Settlement Point Price",
        ]
        sheets.setdefault(f"{start:%b}", [header]).append(
            [f"{start:%m/%d/%Y}", hour, "NY"[again], point, price]
        )
    return workbook(sheets)


def ercot_daily(prices):
    rows = (
        f"{a:%m/%d/%Y},{hour},{point}, {v},{'NY'[again]}" for a, hour, again, point, v in _ercot_rows(prices)
    )
    return lines("DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag", *rows)


def _shuffled(rows):
    return np.random.default_rng(1).permutation(list(rows))


def ercot_api(prices):
    rows = (f"{a:%Y-%m-%d},{hour},{point},{v},{again}" for a, hour, again, point, v in _ercot_rows(prices))
    return lines("deliveryDate,hourEnding,settlementPoint,settlementPointPrice,DSTFlag", *_shuffled(rows))


def ercot_real_time(prices):
    header = "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,SettlementPointPrice,DSTFlag"  # noqa: E501
    rows = (
        f"{a:%m/%d/%Y},{a.hour + 1},{a.minute // 15 + 1},{point},HU,{v},{'NY'[again]}"
        for a, _, again, point, v in _ercot_rows(prices)
    )
    return lines(header, *rows)


def oasis(prices):
    header = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,NODE,MARKET_RUN_ID,LMP_TYPE,MW,GROUP"
    rows = (
        f"{a:%Y-%m-%dT%H:%M:%S}-00:00,{b:%Y-%m-%dT%H:%M:%S}-00:00,{a:%Y-%m-%d},TH_{node}_GEN-APND,DAM,{kind},{price:.2f},1"
        for a, b, v in spans(prices, "UTC")
        for node, shift in (("NP15", 3), ("SP15", -1), ("ZP26", -2))
        for kind, price in (("LMP", v + shift), ("MCC", 0.5))
    )
    return lines(header, *_shuffled(rows))


def _nyiso(prices, stamps):
    header = '"Time Stamp","Name","PTID","LBMP ($/MWHr)","Marginal Cost Losses ($/MWHr)"'
    zones = {zone: values.tolist() for zone, values in (by_zone(prices) | {"H Q": prices * 0 + 999}).items()}
    rows = (
        f'"{stamp}","{zone}",61700,{zones[zone][at]},0.10'
        for at, stamp in enumerate(stamps)
        for zone in zones
    )
    return lines(header, *rows)


def nyiso_day_ahead(prices):
    return _nyiso(prices, prices.index.tz_convert(NEW_YORK).strftime("%m/%d/%Y %H:%M"))


def nyiso_real_time(prices, ends=None):
    ends = prices.index + step_of(prices) if ends is None else ends
    return _nyiso(prices, ends.tz_convert(NEW_YORK).strftime("%m/%d/%Y %H:%M:%S"))


def nyiso_load(loads):
    table = pd.DataFrame(loads)
    stamps = table.index.tz_convert(NEW_YORK).strftime('"%m/%d/%Y %H:%M:%S","%Z"')
    rows = (
        f'{stamp},"{zone}",61700,{value}'
        for stamp, row in zip(stamps, table.to_numpy().tolist(), strict=True)
        for zone, value in zip(table, row, strict=True)
    )
    return lines('"Time Stamp","Time Zone","Name","PTID","Load"', *rows)
