"""The wholesale market files of the U.S. Energy Information Administration."""

import re

from capoptix_dist.prices.files.table import Table
from capoptix_dist.prices.layouts.base import Cutter, Offer
from capoptix_dist.prices.names import squeezed
from capoptix_dist.prices.options import Options
from capoptix_dist.prices.times.stamps import read_stamps
from capoptix_dist.prices.times.timeline import make_timeline

CREDIT = "U.S. Energy Information Administration"
# ERCOT's own names, so that one setting serves both publishers.
_ERCOT_HUBS = {
    "busaverage": "HB_BUSAVG",
    "hubaverage": "HB_HUBAVG",
    "houston": "HB_HOUSTON",
    "north": "HB_NORTH",
    "panhandle": "HB_PAN",
    "south": "HB_SOUTH",
    "west": "HB_WEST",
}
_ZONES = {"eastern": "America/New_York", "central": "America/Chicago", "pacific": "America/Los_Angeles"}


def read_eia(table: Table, options: Options) -> Offer | None:
    time = table.find("utctimestampintervalending")
    prices, loads = table.find_all(".+lmp"), table.find_all(".+actualloadmw")
    if time is None or not (prices or loads):
        return None
    stamps = read_stamps(table, time, options, day_first=False)
    timeline = make_timeline(table, stamps, options, marks="end", certain="UTC")
    cutter = Cutter(table=table, timeline=timeline, options=options, decimal="point", unit="USD/MWh")
    has_hubs = table.find("(bus|hub)averagelmp") is not None
    candidates = []
    for column in prices + loads:
        name = re.sub(r"(?i)[\s_]*(lmp|actual.load.*)$", "", table.headers[column])
        hub = [_ERCOT_HUBS[squeezed(name)]] if has_hubs and squeezed(name) in _ERCOT_HUBS else []
        candidates.append(
            cutter.candidate(name, column, role="price" if column in prices else "load", aliases=hub)
        )
    product = re.search("day-ahead|real-time", table.notes.lower())
    source = re.search(r"collected from (\w+)", table.notes)
    return Offer(
        file=table.name,
        layout="EIA",
        candidates=candidates,
        zone=next((zone for word, zone in _ZONES.items() if table.find_all(f"local.*{word}.*")), None),
        credit=f"{CREDIT}, from {source[1]}" if source else CREDIT,
        product=product[0] if product else "",
    )
