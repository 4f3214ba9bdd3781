"""GME, the Italian exchange: its yearly workbook and its web export."""

import numpy as np
import pandas as pd

from capoptix_dist.prices.files.numbers import is_numeric, read_numbers
from capoptix_dist.prices.files.table import Table
from capoptix_dist.prices.layouts.base import Cutter, Offer
from capoptix_dist.prices.names import subject
from capoptix_dist.prices.options import Options
from capoptix_dist.prices.times.stamps import DAY, HOUR, read_clocks, read_stamps
from capoptix_dist.prices.times.timeline import Timeline, choose_zone
from capoptix_dist.prices.times.zones import midnights
from capoptix_dist.units import Ints

CREDIT = "Gestore dei Mercati Energetici (GME)"
_ZONE = "Europe/Rome"
_QUARTER = HOUR // 4


def _quarters(table: Table, column: int, days: Ints, hours: Ints, options: Options) -> Ints:
    """Each row's quarter of its hour, from 0; -1 in a day of hourly rows."""
    periods = np.nan_to_num(read_numbers(table, column, options)).astype(np.int64)

    def all_day(holds: np.ndarray) -> np.ndarray:
        return pd.Series(holds).groupby(days).transform("all").to_numpy()

    is_hourly = all_day(periods == hours) | (periods == 0)
    counts_the_day = (periods - 1) // 4 + 1 == hours
    fits = is_hourly | counts_the_day | all_day((periods >= 0) & (periods <= 4))
    if not fits.all():
        row = int(fits.argmin())
        raise table.error(row, f"period {periods[row]} is not a quarter of hour {hours[row]}. Correct it.")
    return np.where(is_hourly, -1, (periods - 1) % 4)


def read_gme(table: Table, options: Options) -> Offer | None:
    date, hour = table.find("(data|date|datadate)(yyyymmdd|aaaammgg)?"), table.find("ora|hour|orahour")
    if date is None or hour is None:
        return None
    is_italian = table.find("ora|orahour") is not None and table.find("(eur|euro)?mwh") is not None
    if not is_italian and table.find("pun.*|nord|orahour") is None:
        return None
    clocks = read_clocks(table, hour)
    if not clocks.are_numbers or clocks.seconds.min() == 0:
        return None
    choose_zone(table, options, certain=_ZONE)
    days = read_stamps(table, date, options, day_first=True).wall // DAY * DAY
    # Hours count the time elapsed since local midnight, so a day has 23, 24 or 25.
    starts = midnights(days, _ZONE) + clocks.seconds - HOUR
    if (is_beyond := starts >= midnights(days + DAY, _ZONE)).any():
        row = int(is_beyond.argmax())
        raise table.error(
            row, f"this day has no hour {clocks.seconds[row] // HOUR} in Italy. Remove the row."
        )
    period = table.find("periodo|period|periodoperiod")
    quarters = np.full(len(table), -1)
    if period is not None:
        quarters = _quarters(table, period, days, clocks.seconds // HOUR, options)
    timeline = Timeline(
        instants=starts + np.maximum(quarters, 0) * _QUARTER, lengths=np.where(quarters < 0, HOUR, _QUARTER)
    )
    cutter = Cutter(table=table, timeline=timeline, options=options, unit="EUR/MWh")
    candidates = [
        cutter.candidate(header, column, is_zone=bool(subject(header)))
        for column, header in enumerate(table.headers)
        if header and column not in (date, hour, period) and is_numeric(table, column)
    ]
    return Offer(
        file=table.name, layout="GME", candidates=candidates, zone=_ZONE, credit=CREDIT, product="day-ahead"
    )
