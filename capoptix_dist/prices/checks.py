"""Look a finished series over for what could mislead a fit. Nothing is changed: spikes are real."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from capoptix_dist.markets import Market
from capoptix_dist.prices.names import counted
from capoptix_dist.prices.series import PriceSeries

_TRAILING_ZERO_HOURS = 3
_FLAT_HOURS = 12
# Limits move over the years, so only a price far beyond them is suspect.
_BEYOND_LIMIT = 2


@dataclass(frozen=True, kw_only=True)
class Gap:
    start: pd.Timestamp
    hours: float


def _when(moment: pd.Timestamp) -> str:
    return f"{moment:%Y-%m-%d %H:%M} UTC"


def find_gaps(series: PriceSeries) -> list[Gap]:
    """Longest first."""
    missing = np.diff(series.steps) - 1
    before = np.flatnonzero(missing)
    if not len(before):
        return []
    before = before[np.argsort(-missing[before], kind="stable")]
    starts = series.prices.index[before] + timedelta(hours=series.step_hours)
    hours = missing[before] * series.step_hours
    return [Gap(start=start, hours=float(length)) for start, length in zip(starts, hours, strict=True)]


def _gaps(series: PriceSeries) -> Iterator[str]:
    if not (gaps := find_gaps(series)):
        return
    yield (
        f"Missing: {counted(series.missing_hours, 'hour')} in {counted(len(gaps), 'gap')}, the longest "
        f"{counted(gaps[0].hours, 'hour')} from {_when(gaps[0].start)}. Nothing was filled in."
    )


def crises_in_gaps(series: PriceSeries, market: Market) -> Iterator[str]:
    for crisis in market.crises if series.missing_hours else ():
        hours = ((crisis.end - crisis.start).days + 1) * 24
        is_spanned = series.first.date() < crisis.start and crisis.end < series.last.date()
        if is_spanned and series.between(crisis.start, crisis.end).sum() * series.step_hours < hours / 2:
            yield f"The gaps take out most or all of {crisis.name}, so a fit understates risk."


def _flat_stretches(series: PriceSeries) -> Iterator[str]:
    values, index = series.values, series.prices.index
    starts = np.flatnonzero(np.r_[True, np.diff(values) != 0])
    hours = np.diff(np.r_[starts, len(values)]) * series.step_hours
    if values[-1] == 0 and hours[-1] >= _TRAILING_ZERO_HOURS:
        yield (
            f"The series ends in a trailing run of zeros: {hours[-1]:,.10g} hours from "
            f"{_when(index[starts[-1]])}. They may stand for prices not yet published; if so, remove them "
            "or set window.end."
        )
        hours[-1] = 0
    if count := int((hours >= _FLAT_HOURS).sum()):
        longest = starts[hours.argmax()]
        others = f", the longest of {count:,} such stretches" if count > 1 else ""
        yield (
            f"The price is flat at {values[longest]:g} for {hours.max():,.10g} hours from "
            f"{_when(index[longest])}{others}. Check that it was not filled in."
        )


def _beyond_limits(series: PriceSeries, market: Market) -> Iterator[str]:
    values = series.values
    is_beyond = np.zeros(len(values), bool)
    if market.price_cap is not None and market.price_cap > 0:
        is_beyond |= values > _BEYOND_LIMIT * market.price_cap
    if market.price_floor is not None and market.price_floor < 0:
        is_beyond |= values < _BEYOND_LIMIT * market.price_floor
    if is_beyond.any():
        first = int(is_beyond.argmax())
        yield (
            f"Far outside the limits of {market.name}: {counted(is_beyond.sum(), 'price')}, such as "
            f"{values[first]:g} at {_when(series.prices.index[first])}. They were kept; if they mark "
            "missing data, empty those cells."
        )


def _repeated_hours(series: PriceSeries) -> Iterator[str]:
    if series.step_hours == 1:
        return
    by_hour = series.prices.groupby(series.prices.index.floor("h"))
    is_repeated = (by_hour.max() == by_hour.min()) & (by_hour.size() > 1)
    days = is_repeated.index.tz_convert(series.timezone).tz_localize(None).floor("D")
    whole_days = is_repeated.groupby(days).transform("all").to_numpy()
    if whole_days.sum() >= 12:
        yield (
            f"In {is_repeated.sum():,} of {len(is_repeated):,} hours, up to "
            f"{days[whole_days][-1]:%Y-%m-%d}, one hourly price fills every step, which "
            "distorts a fit at this step. Set window.start to when finer trading began, or use step_hours=1."
        )


def review(series: PriceSeries, market: Market) -> list[str]:
    return [
        *_gaps(series),
        *_flat_stretches(series),
        *_beyond_limits(series, market),
        *_repeated_hours(series),
    ]
