"""The ENTSO-E Transparency Platform: both generations of its CSV export, and the XML of its API."""

import functools
import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

import numpy as np

from capoptix_dist.errors import InputError
from capoptix_dist.prices.files import limits
from capoptix_dist.prices.files.table import Table
from capoptix_dist.prices.intervals import Intervals
from capoptix_dist.prices.layouts.base import Candidate, Cutter, Offer, group_rows, too_coarse
from capoptix_dist.prices.names import PriceUnit, price_unit, words
from capoptix_dist.prices.options import NoPricesError, Options
from capoptix_dist.prices.times.stamps import DAY, HOME_ZONES, HOUR, read_stamps
from capoptix_dist.prices.times.timeline import make_timeline
from capoptix_dist.units import Floats, Ints

CREDIT = "ENTSO-E Transparency Platform"
# Until the coupled auction went to quarter-hours, a finer series beside an hourly one was another auction.
_QUARTER_HOURS_FROM = int(datetime(2025, 9, 30, 22, tzinfo=UTC).timestamp())
_INTRADAY = "A07"
_MOST_POINTS = 20_000_000


def _auction(sequence: str) -> str:
    """Nothing for the coupled auction, which is sequence 1 where a zone has two."""
    number = re.search(r"\d+", sequence)
    return f" sequence {number[0]}" if number and int(number[0]) != 1 else ""


def read_entsoe(table: Table, options: Options) -> Offer | None:
    time, price = table.find(r"mtu.*"), table.find(r"dayaheadprice.*")
    if time is None or price is None:
        return None
    area, sequence = table.find("area"), table.find("sequence")
    groups = group_rows(table, [column for column in (area, sequence) if column is not None])
    in_header = next((header for header in table.headers if header.upper().startswith("BZN|")), "")
    areas = [in_header] * len(groups.firsts) if area is None else groups.labels(table, area)
    sequences = [""] * len(areas) if sequence is None else groups.labels(table, sequence)
    label = words(table.headers[time]).split()
    zone = "UTC" if "utc" in label else next((HOME_ZONES[word] for word in label if word in HOME_ZONES), None)
    stamps = read_stamps(table, time, options, day_first=True)
    timeline = make_timeline(table, stamps, options, series=groups.codes, certain=zone)
    cutter = Cutter(table=table, timeline=timeline, options=options, decimal="point")
    rows_of: dict[tuple[str, str], list[Ints]] = defaultdict(list)
    for name, number, rows in zip(areas, sequences, groups.members(), strict=True):
        rows_of[name.rpartition("|")[2], _auction(number)].append(rows)
    candidates = [
        cutter.candidate(
            (name or "Day-ahead Price") + auction,
            price,
            np.sort(np.concatenate(rows)),
            role="other" if auction else "price",
            is_zone=bool(name),
        )
        for (name, auction), rows in rows_of.items()
    ]
    return Offer(
        file=table.name,
        layout="ENTSO-E",
        candidates=candidates,
        zone=zone,
        credit=CREDIT,
        product="day-ahead",
    )


@dataclass(frozen=True, kw_only=True)
class _Period:
    start: int
    step: int
    values: Floats
    unit: PriceUnit

    @property
    def end(self) -> int:
        return self.start + self.step * len(self.values)


def _text(element: Element, path: str) -> str:
    return (element.findtext("/".join(f"{{*}}{tag}" for tag in path.split("/"))) or "").strip()


def _instant(text: str) -> int:
    moment = datetime.fromisoformat(text)
    return int((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp())


def _period(file: str, series: Element, period: Element) -> _Period:
    resolution = _text(period, "resolution")
    if not (found := re.fullmatch(r"PT([1-9]\d*)([MH])", resolution)):
        if re.fullmatch(r"P\d+[DWMY]", resolution):
            raise too_coarse(file, DAY)
        raise ValueError(f"the resolution is {resolution!r}")
    step = int(found[1]) * (60 if found[2] == "M" else HOUR)
    if step > HOUR:
        raise too_coarse(file, step)
    start, end = (_instant(_text(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
    count = max((end - start) // step, 0)
    limits.check_count(file, count, _MOST_POINTS, "intervals")
    values = np.full(count, np.nan)
    for point in period.iterfind("{*}Point"):
        fields = {child.tag.rpartition("}")[2]: child.text or "" for child in point}
        position, amount = int(fields.get("position", "")), float(fields.get("price.amount", ""))
        if not 1 <= position <= count or not np.isfinite(amount):
            raise ValueError(f"position {position} of {count} has the price {amount}")
        if not np.isnan(values[position - 1]) and values[position - 1] != amount:
            raise ValueError(f"position {position} has two prices")
        values[position - 1] = amount
    if _text(series, "curveType") == "A03":
        # An omitted position repeats the last price.
        values = values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(count)))]
    unit = price_unit(_text(series, "currency_Unit.name"), _text(series, "price_Measure_Unit.name"))
    return _Period(start=start, step=step, values=values, unit=unit)


def _intervals(file: str, periods: list[_Period], options: Options) -> Intervals:
    if len({period.unit for period in periods}) > 1:
        raise InputError(f"{file} mixes currencies. Download one currency at a time.")
    hourly = np.array([(p.start, p.end) for p in periods if p.step == HOUR and p.start < _QUARTER_HOURS_FROM])
    hourly = hourly.reshape(-1, 2)
    kept = [
        p for p in periods if p.step == HOUR or not ((hourly[:, 0] < p.end) & (p.start < hourly[:, 1])).any()
    ]
    if len(kept) < len(periods):
        options.warn(
            f"{file} holds an hourly and a finer auction for the same days; the hourly was read.", "auctions"
        )
    start = np.concatenate([np.arange(p.start, p.end, p.step) for p in kept])
    step = np.concatenate([np.full(len(p.values), p.step) for p in kept])
    value = np.concatenate([p.values for p in kept])
    priced = np.flatnonzero(~np.isnan(value))
    return Intervals(
        file=file,
        start=start[priced],
        end=(start + step)[priced],
        value=value[priced],
        row=priced + 1,
        unit=kept[0].unit,
    )


def read_entsoe_xml(file: str, root: Element, options: Options) -> Offer:
    if root.find(".//{*}price.amount") is None:
        reason = _text(root, "Reason/text")[:300] or "it is another kind of document"
        raise NoPricesError(f"{file} has no prices: {reason}. Request document type A44.")
    periods: dict[tuple[str, str], list[_Period]] = defaultdict(list)
    points = 0
    for number, series in enumerate(root.iterfind("{*}TimeSeries"), start=1):
        auction = _auction(_text(series, "classificationSequence_AttributeInstanceComponent.position"))
        if _text(series, "contract_MarketAgreement.type") == _INTRADAY:
            auction = f" intraday{auction}"
        for element in series.iterfind("{*}Period"):
            try:
                period = _period(file, series, element)
            except InputError:
                raise
            except ValueError as error:
                raise InputError(
                    f"{file}, TimeSeries {number} is damaged: {error}. Download it again."
                ) from None
            points += len(period.values)
            limits.check_count(file, points, _MOST_POINTS, "intervals")
            periods[_text(series, "in_Domain.mRID"), auction].append(period)
    candidates = [
        Candidate(
            name=(area or "price") + auction,
            take=functools.partial(_intervals, file, found, options),
            role="other" if auction else "price",
            is_zone=bool(area),
        )
        for (area, auction), found in periods.items()
    ]
    return Offer(file=file, layout="ENTSO-E XML", candidates=candidates, credit=CREDIT, product="day-ahead")
