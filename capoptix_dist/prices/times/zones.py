"""Move local clock readings to UTC, across the hour that spring skips and the one that autumn repeats."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from capoptix_dist.prices.times.stamps import DAY, HOUR
from capoptix_dist.units import Ints

SKIPPED = np.iinfo(np.int64).min


@dataclass(frozen=True, kw_only=True)
class Located:
    """``utc`` is SKIPPED for a time that never was. ``unpaired`` rows are in an autumn hour seen once."""

    utc: Ints
    unpaired: Ints

    @property
    def troubles(self) -> int:
        return int((self.utc == SKIPPED).sum()) + len(self.unpaired)


def to_utc(wall: Ints, zone: str, *, summer: bool = True, nonexistent: str = "NaT") -> Ints:
    index = pd.DatetimeIndex(wall.astype("M8[s]"))
    located = index.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent=nonexistent)
    return located.as_unit("s").asi8


def midnights(days: Ints, zone: str) -> Ints:
    return to_utc(days, zone, nonexistent="shift_forward")


def _second_pass(wall: Ints) -> np.ndarray:
    """Which stamps of one series' repeated hour are in winter time, going by their order."""
    steps_back = np.flatnonzero(np.diff(wall) <= 0)
    if len(steps_back) == 1:
        return np.arange(len(wall)) > steps_back[0]
    return pd.Series(wall).groupby(wall).cumcount().to_numpy() % 2 == 1


def locate(wall: Ints, zone: str, *, offset: np.ndarray | None = None, series: Ints | None = None) -> Located:
    """A written ``offset`` decides a row. ``series`` tells apart the rows of a long table."""
    summer, winter = to_utc(wall, zone), to_utc(wall, zone, summer=False)
    utc, is_open = summer.copy(), summer != winter
    if offset is not None:
        is_written = ~np.isnan(offset)
        utc[is_written] = wall[is_written] - offset[is_written].astype(np.int64)
        is_open &= ~is_written
    rows, unpaired = np.flatnonzero(is_open), []
    if len(rows):
        steps = np.diff(wall)
        rows = rows[::-1] if (steps < 0).sum() > 4 * (steps > 0).sum() else rows
        groups = wall[rows] // DAY + (0 if series is None else series[rows].astype(np.int64) << 20)
        for group in pd.Series(rows).groupby(groups).indices.values():
            members = rows[group]
            is_winter = _second_pass(wall[members])
            utc[members[is_winter]] = winter[members[is_winter]]
            # A file that stops within the first pass lacks nothing.
            if not is_winter.any() and wall.max() > wall[members].max():
                unpaired.append(members[0])
    return Located(utc=utc, unpaired=np.array(unpaired, np.int64))


def shows_clock_change(wall: Ints, utc: Ints) -> bool:
    """Whether the stamps run through a change without a break, which only the right zone explains."""
    instants, first = np.unique(utc[utc != SKIPPED], return_index=True)
    offsets = wall[utc != SKIPPED][first] - instants
    return bool(((np.diff(offsets) != 0) & (np.diff(instants) <= HOUR)).any())
