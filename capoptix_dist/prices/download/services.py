"""What to ask each service for: a market's history, cut into the parts that the service serves."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeVar
from urllib.parse import urlencode

import pandas as pd

from capoptix_dist.errors import InputError, RunError
from capoptix_dist.markets import Download, Market
from capoptix_dist.prices.download.client import Client
from capoptix_dist.prices.download.settings import FetchSettings
from capoptix_dist.prices.times.stamps import HOUR
from capoptix_dist.storage import redact

Code = TypeVar("Code")


@dataclass(frozen=True, kw_only=True)
class Part:
    """One request. ``name`` is unique within its feed, and stands for the reply in messages."""

    name: str
    url: str
    start: pd.Timestamp
    end: pd.Timestamp


@dataclass(frozen=True, kw_only=True)
class Feed:
    """The prices or the load of a market. ``series`` names a reply's one series, if it has no name itself."""

    service: str
    role: Literal["price", "load"]
    step_seconds: int
    parts: list[Part]
    series: str | None = None


@dataclass(frozen=True, kw_only=True)
class _Request:
    market: Market
    download: Download
    settings: FetchSettings
    client: Client
    first: date
    last: date

    @property
    def step_seconds(self) -> int:
        return round(self.settings.step_hours * HOUR)

    def midnight(self, day: date | pd.Timestamp) -> pd.Timestamp:
        return pd.Timestamp(day).tz_localize(self.market.timezone or "UTC", nonexistent="shift_forward")

    def periods(self, frequency: str, address: Callable[[pd.Period], tuple[str, str]]) -> list[Part]:
        """A part for each calendar month or year; ``address`` gives its name and URL."""
        return [
            Part(
                name=address(period)[0],
                url=address(period)[1],
                start=self.midnight(period.start_time),
                end=self.midnight((period + 1).start_time),
            )
            for period in pd.period_range(self.first, self.last, freq=frequency)
        ]

    def needs(self, key: str, code: Code | None) -> Code:
        if code is None:
            raise InputError(
                f"{self.download.service} needs market.{self.market.name}.download.{key}. Set it."
            )
        return code


def _smard(request: _Request) -> list[Feed]:
    code = request.needs("smard_filter", request.download.smard_filter)
    resolution = "hour" if request.step_seconds == HOUR else "quarterhour"
    base = f"{request.settings.smard_url.rstrip('/')}/{code}/DE"
    index = f"{base}/index_{resolution}.json"
    try:
        stamps = json.loads(request.client.get(index) or b"")["timestamps"]
        weeks = {
            int(stamp): pd.Timestamp(int(stamp), unit="ms", tz="Europe/Berlin") for stamp in sorted(stamps)
        }
    except (ValueError, KeyError, TypeError, OverflowError):
        weeks = {}
    if not weeks:
        raise RunError(
            f"{redact(index)} did not answer with a list of weeks. Check fetch.smard_url, or try later."
        )
    parts = []
    for stamp, start in weeks.items():
        name, end = f"{code}_DE_{resolution}_{stamp}.json", start + pd.DateOffset(days=7)
        if start.date() <= request.last and end.date() > request.first:
            parts.append(Part(name=name, url=f"{base}/{name}", start=start, end=end))
    return [Feed(service=f"SMARD {code}", role="price", step_seconds=request.step_seconds, parts=parts)]


def _energy_charts(request: _Request) -> list[Feed]:
    zone = request.needs("energy_charts_zone", request.download.energy_charts_zone)

    def address(year: pd.Period) -> tuple[str, str]:
        query = urlencode(
            {"bzn": zone, "start": f"{year}-01-01", "end": min(year.end_time.date(), request.last)}
        )
        return f"{zone} {year}", f"{request.settings.energy_charts_url.rstrip('/')}/price?{query}"

    parts = request.periods("Y", address)
    return [
        Feed(
            service=f"Energy-Charts {zone}",
            role="price",
            step_seconds=request.step_seconds,
            parts=parts,
            series=zone,
        )
    ]


def _eia(request: _Request) -> list[Feed]:
    def feed(role: Literal["price", "load"], stem: str) -> Feed:
        base = request.settings.eia_url.rstrip("/")
        parts = request.periods("Y", lambda year: (f"{stem}_{year}.csv", f"{base}/{stem}_{year}.csv"))
        return Feed(service=f"EIA {stem}", role=role, step_seconds=HOUR, parts=parts)

    prices, load = request.needs("eia_prices", request.download.eia_prices), request.download.eia_load
    return [feed("price", prices), *([feed("load", load)] if load else [])]


def _nyiso(request: _Request) -> list[Feed]:
    def feed(role: Literal["price", "load"], folder: str, stem: str, step_seconds: int) -> Feed:
        def address(month: pd.Period) -> tuple[str, str]:
            name = f"{month.start_time:%Y%m}01{stem}_csv.zip"
            return name, f"{request.settings.nyiso_url.rstrip('/')}/{folder}/{name}"

        return Feed(
            service=f"NYISO {stem}", role=role, step_seconds=step_seconds, parts=request.periods("M", address)
        )

    return [
        feed("price", "realtime", "realtime_zone", request.step_seconds),
        feed("load", "pal", "pal", HOUR),
    ]


_SERVICES = {"smard": _smard, "energy_charts": _energy_charts, "eia": _eia, "nyiso": _nyiso}


def download_of(market: Market) -> Download:
    if market.download is None:
        raise InputError(
            f"No download service is known for {market.name}. Give its YAML file a `download` section, "
            "or leave it out of markets=."
        )
    return market.download


def market_feeds(market: Market, settings: FetchSettings, client: Client, now: pd.Timestamp) -> list[Feed]:
    download = download_of(market)
    tomorrow = (now.tz_convert(market.timezone or "UTC") + pd.Timedelta(days=1)).date()
    first, last = settings.start or download.start, min(settings.end or tomorrow, tomorrow)
    if last < first:
        raise InputError(
            f"There is nothing to fetch for {market.name} from {first} to {last}. Set fetch.start."
        )
    request = _Request(
        market=market, download=download, settings=settings, client=client, first=first, last=last
    )
    return _SERVICES[download.service](request)
