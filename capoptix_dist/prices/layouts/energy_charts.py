"""Energy-Charts, of Fraunhofer ISE: the export of its charts, and the JSON of its API."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from capoptix_dist.errors import InputError
from capoptix_dist.prices.files.table import Table
from capoptix_dist.prices.files.typed import rows_table
from capoptix_dist.prices.layouts.base import Cutter, Offer, Role
from capoptix_dist.prices.names import power_unit, price_unit, without_unit, words
from capoptix_dist.prices.options import NoPricesError, Options
from capoptix_dist.prices.times.stamps import Stamps, read_stamps
from capoptix_dist.prices.times.timeline import make_timeline, usual_spacing
from capoptix_dist.prices.times.zones import SKIPPED, both_readings
from capoptix_dist.units import Ints

CREDIT = "Energy-Charts.info, Fraunhofer ISE"
_ZONES = ("Europe/Berlin", "Europe/Athens", "Europe/Lisbon")


def _breaks(instants: Ints) -> int:
    return int((np.diff(instants) != usual_spacing(np.unique(instants))).sum())


def _with_true_offsets(table: Table, stamps: Stamps, options: Options) -> Stamps:
    """A few rows a year carry a wrong offset. Trust their clock time if that mends the sequence."""
    if np.isnan(stamps.offset).any():
        return stamps
    written = stamps.wall - stamps.offset.astype(np.int64)
    repairs = []
    for zone in _ZONES:
        summer, winter = both_readings(stamps.wall, zone)
        is_wrong = (written != summer) & (written != winter) & (summer != SKIPPED)
        # In the repeated hour, the clock has gone back once a time is no later than one before it.
        is_late = stamps.wall <= np.r_[0, np.maximum.accumulate(stamps.wall)[:-1]]
        repairs.append((zone, is_wrong, np.where(is_wrong, np.where(is_late, winter, summer), written)))
    zone, is_wrong, repaired = min(repairs, key=lambda repair: repair[1].sum())
    if not is_wrong.any():
        return replace(stamps, zone=zone)
    if _breaks(repaired) >= _breaks(written):
        return stamps
    options.warn(
        f"{table.name}: {is_wrong.sum():,} rows, from row {table.rows[is_wrong][0]}, carry a wrong UTC "
        f"offset. Their clock time was read as {zone}.",
        "offsets",
    )
    return replace(stamps, offset=(stamps.wall - repaired).astype(float), zone=zone)


def read_energy_charts(table: Table, options: Options) -> Offer | None:
    time = table.find(r"(date|datum)(gmt\d*|utc\d*|mes?z|ces?t)")
    if time is None or table.find(r".*(dayaheadau[ck]tion|tco2|(power|leistung)[mg]w).*") is None:
        return None
    label = words(table.headers[time]).split()[1:]
    stamps = _with_true_offsets(table, read_stamps(table, time, options), options)
    is_utc = label in (["utc"], ["gmt"])
    is_central = label[-1:] in (["1"], ["mez"], ["mesz"], ["cet"], ["cest"])
    timeline = make_timeline(
        table, stamps, options, certain="UTC" if is_utc else None, likely=_ZONES[0] if is_central else None
    )
    cutter = Cutter(table=table, timeline=timeline, options=options, unit="EUR/MWh")
    candidates = []
    for column, header in enumerate(table.headers):
        name = without_unit(header)
        if re.match(r"day ahead au[ck]tion(?! exaa)", words(name)) and "exaa" not in words(name):
            zone = re.search(r"\((.+)\)$", name)
            candidates.append(
                cutter.candidate(zone[1] if zone else name, column, aliases=[name], is_zone=bool(zone))
            )
        elif column != time and (power_unit(header) or price_unit(header).per):
            role: Role = "quantity" if power_unit(header) else "other"
            candidates.append(cutter.candidate(name, column, role=role))
    return Offer(
        file=table.name,
        layout="Energy-Charts",
        candidates=candidates,
        zone=timeline.zone,
        credit=CREDIT,
        product="day-ahead",
    )


def read_energy_charts_json(file: str, reply: Mapping[str, object], options: Options) -> Offer:
    seconds, prices = reply["unix_seconds"], reply.get("price")
    if not (seconds and prices and isinstance(seconds, list) and isinstance(prices, list)):
        raise NoPricesError(f"{file} has no prices: its times or its prices are empty.")
    if len(seconds) != len(prices):
        raise InputError(f"{file} has {len(seconds):,} times but {len(prices):,} prices. Download it again.")
    table = rows_table(file, ["time", "price"], list(zip(seconds, prices, strict=True)))
    timeline = make_timeline(table, read_stamps(table, 0, options), options)
    cutter = Cutter(table=table, timeline=timeline, options=options, unit=str(reply.get("unit") or "EUR/MWh"))
    licence = reply.get("license_info")
    return Offer(
        file=file,
        layout="Energy-Charts JSON",
        candidates=[cutter.candidate("price", 1, is_zone=False)],
        credit=f"{CREDIT}; {str(licence)[:300]}" if licence else CREDIT,
        product="day-ahead",
    )
