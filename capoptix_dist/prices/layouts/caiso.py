"""CAISO's OASIS reports of locational prices."""

from dataclasses import replace

from capoptix_dist.prices.files.table import Table, matches
from capoptix_dist.prices.layouts.base import Cutter, Offer, group_rows
from capoptix_dist.prices.names import words
from capoptix_dist.prices.options import NoPricesError, Options
from capoptix_dist.prices.times.stamps import read_stamps
from capoptix_dist.prices.times.timeline import make_timeline

CREDIT = "California ISO (OASIS)"


def read_caiso(table: Table, options: Options) -> Offer | None:
    start, end = table.find("intervalstart(time)?gmt"), table.find("intervalend(time)?gmt")
    kind, node = table.find("lmptype|(xml)?dataitem"), table.find("node(id)?(xml)?|resourcename")
    price = table.find("mw|value|prc")
    if start is None or end is None or kind is None or node is None or price is None:
        return None
    # The other rows are the price's parts: energy, congestion, losses.
    table = table.where(matches(table.columns[kind], "(?i)^LMP(_PRC)?$"))
    if not len(table):
        raise NoPricesError(
            f"{table.name} has no prices: no row is of LMP_TYPE LMP. Export the PRC_LMP report."
        )
    starts, ends = (
        make_timeline(table, read_stamps(table, column, options, day_first=False), options, certain="UTC")
        for column in (start, end)
    )
    timeline = replace(starts, lengths=ends.instants - starts.instants)
    cutter = Cutter(table=table, timeline=timeline, options=options, decimal="point", unit="USD/MWh")
    run = table.find("marketrunid")
    groups = group_rows(table, [node] if run is None else [node, run])
    nodes = groups.labels(table, node)
    runs = [""] * len(nodes) if run is None else groups.labels(table, run)
    has_one_run = len(set(map(words, runs))) == 1
    candidates = [
        cutter.candidate(name if has_one_run else f"{name} {market}", price, rows, aliases=[name])
        for name, market, rows in zip(nodes, runs, groups.members(), strict=True)
    ]
    return Offer(
        file=table.name,
        layout="CAISO OASIS",
        candidates=candidates,
        zone="America/Los_Angeles",
        credit=CREDIT,
        product=("day-ahead" if words(runs[0]) == "dam" else "real-time") if has_one_run and runs[0] else "",
    )
