"""SMARD, of the Bundesnetzagentur: tables in German or English, and the JSON of its charts."""

import re
from dataclasses import replace

from capoptix_dist.prices.files.table import Table
from capoptix_dist.prices.files.typed import rows_table
from capoptix_dist.prices.layouts.base import Cutter, Offer, Role
from capoptix_dist.prices.names import power_unit, price_unit, squeezed, subject, without_unit
from capoptix_dist.prices.options import NoPricesError, Options
from capoptix_dist.prices.times.stamps import DAY, read_clocks, read_stamps
from capoptix_dist.prices.times.timeline import make_timeline

CREDIT = "Bundesnetzagentur | SMARD.de (CC BY 4.0)"
FILTERS = {4169: "DE-LU", 255: "IT-North"}

_ZONE = "Europe/Berlin"
_DATE = "datumvon|startdate|datum|date"
_CLOCK = "anfang|uhrzeit|timeofday|start"
_END = "datumbis|enddate|ende|end"
# Headers that only SMARD writes.
_MARK = (
    r"datumvon|anfang|timeofday|.*(original|berechnete|calculated)(aufl|resol).*"
    r"|(deutschland|germany).*luxemb.*|italiennord.*|northernitaly.*|.*(netzlast|gridload|windoffshore).*mwh"
)


def read_smard(table: Table, options: Options) -> Offer | None:
    date, clock = table.find(_DATE), table.find(_CLOCK)
    is_marked = table.find(_MARK) is not None or "smard" in table.notes.lower()
    if date is None or not is_marked or (clock is None and table.find("datumvon|startdate") is None):
        return None
    if not any(re.search(r"\[.*mwh?\]", header.lower()) for header in table.headers):
        return None
    is_german = "datum" in squeezed(table.headers[date])
    stamps = read_stamps(table, date, options, day_first=is_german or None)
    if clock is not None:
        stamps = replace(stamps, wall=stamps.wall // DAY * DAY + read_clocks(table, clock).seconds)
    # The end column is wrong around clock changes, so the starts alone give the lengths.
    timeline = make_timeline(table, stamps, options, certain=_ZONE)
    cutter = Cutter(
        table=table, timeline=timeline, options=options, decimal="comma" if is_german else "point"
    )
    times = table.find_all(f"{_DATE}|{_CLOCK}|{_END}")
    candidates = []
    for column, header in enumerate(table.headers):
        role: Role = "price" if price_unit(header).per and "/" in header.rpartition("[")[2] else "quantity"
        if column not in times and (role == "price" or power_unit(header)):
            name = without_unit(header)
            candidates.append(cutter.candidate(name, column, role=role, is_zone=bool(subject(name))))
    return Offer(
        file=table.name, layout="SMARD", candidates=candidates, zone=_ZONE, credit=CREDIT, product="day-ahead"
    )


def read_smard_json(file: str, points: object, options: Options) -> Offer:
    """Only the file's name tells which series the points are."""
    if not points or not isinstance(points, list):
        raise NoPricesError(f"{file} has no prices: its series is empty.")
    table = rows_table(file, ["time", "price"], points)
    timeline = make_timeline(table, read_stamps(table, 0, options), options)
    named = re.search(r"(?:^|:)(\d+)_[\w-]+_(?:hour|quarterhour|day|week|month|year)_\d+", file)
    name = FILTERS.get(int(named[1]), f"SMARD filter {named[1]}") if named else "price"
    cutter = Cutter(table=table, timeline=timeline, options=options, unit="EUR/MWh")
    candidates = [cutter.candidate(name, 1, is_zone=bool(named))]
    return Offer(
        file=file, layout="SMARD JSON", candidates=candidates, zone=_ZONE, credit=CREDIT, product="day-ahead"
    )
