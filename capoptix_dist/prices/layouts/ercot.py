"""ERCOT's settlement point prices: the yearly workbook, the daily CSV and the API's CSV or JSON."""

from dataclasses import replace

import numpy as np

from capoptix_dist.prices.files.numbers import read_numbers
from capoptix_dist.prices.files.table import Table, distinct, matches
from capoptix_dist.prices.layouts.base import Cutter, Offer, group_rows
from capoptix_dist.prices.options import Options
from capoptix_dist.prices.times.stamps import DAY, HOUR, Stamps, read_clocks, read_stamps
from capoptix_dist.prices.times.timeline import make_timeline
from capoptix_dist.prices.times.zones import SKIPPED, both_readings

CREDIT = "ERCOT"
_ZONE = "America/Chicago"
_QUARTER = HOUR // 4
# A spreadsheet translates True and False.
_YES, _NO = "y|yes|true|1|wahr|vero|vrai", "|n|no|false|0|falsch|falso|faux"


def _is_repeated(table: Table, column: int) -> np.ndarray:
    flags = distinct(table.columns[column])
    if not (is_flag := matches(flags.texts, f"(?i)^({_YES}|{_NO})$")).all():
        code = int(is_flag.argmin())
        text = flags.texts[code].as_py()[:40]
        raise table.error(flags.first_row(code), f"the repeated-hour flag is {text!r}. Write Y or N.")
    return matches(flags.texts, f"(?i)^({_YES})$")[flags.codes]


def read_ercot(table: Table, options: Options) -> Offer | None:
    date, hour = table.find("deliverydate"), table.find("hourending|deliveryhour")
    point, price = table.find("settlementpoint(name)?|busname"), table.find("settlementpointprice.*|lmp")
    if date is None or hour is None or point is None or price is None:
        return None
    endings = read_clocks(table, hour).seconds
    if (is_odd := (endings > DAY) | (endings % HOUR != 0)).any():
        raise table.error(int(is_odd.argmax()), "the hour ending is not one of 01:00 to 24:00. Correct it.")
    # A spreadsheet shows 24:00 as 00:00.
    wall = read_stamps(table, date, options, day_first=False).wall // DAY * DAY + (endings - HOUR) % DAY
    interval = table.find("deliveryinterval")
    if interval is not None:
        quarters = read_numbers(table, interval, options)
        if not (fits := np.isin(quarters, (1, 2, 3, 4))).all():
            raise table.error(int(fits.argmin()), "the delivery interval is not one of 1 to 4. Correct it.")
        wall += (quarters.astype(np.int64) - 1) * _QUARTER
    offset = np.full(len(table), np.nan)
    if (flag := table.find("dstflag|repeat(ed)?hour(flag)?")) is not None:
        summer, winter = both_readings(wall, _ZONE)
        utc = np.where(_is_repeated(table, flag), winter, summer)
        offset[utc != SKIPPED] = wall[utc != SKIPPED] - utc[utc != SKIPPED]
    kind = table.find("settlementpointtype")
    groups = group_rows(table, [point] if kind is None else [point, kind])
    timeline = make_timeline(
        table, Stamps(wall=wall, offset=offset), options, series=groups.codes, certain=_ZONE
    )
    timeline = replace(timeline, lengths=np.full(len(table), HOUR if interval is None else _QUARTER))
    cutter = Cutter(table=table, timeline=timeline, options=options, decimal="point", unit="USD/MWh")
    names = groups.labels(table, point)
    if kind is not None:
        # Real-time files list a load zone a second time, weighted by energy.
        kinds = groups.labels(table, kind)
        names = [
            f"{name} {k}" if k.upper().endswith("EW") else name for name, k in zip(names, kinds, strict=True)
        ]
    return Offer(
        file=table.name,
        layout="ERCOT",
        candidates=[
            cutter.candidate(name, price, rows) for name, rows in zip(names, groups.members(), strict=True)
        ],
        zone=_ZONE,
        credit=CREDIT,
        product="day-ahead" if interval is None else "real-time",
    )
