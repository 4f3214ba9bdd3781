"""A server on loopback that answers as SMARD, Energy-Charts, the EIA and NYISO document, with made-up prices.

with LocalServices() as services:
    services.publish("germany", random_prices("2024-01-01", 21, "Europe/Berlin"))
    capoptix("fetch", "markets=[germany]", *services.overrides())
"""

import json
import re
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pandas as pd

from tests.prices import writers
from tests.prices.writers import BERLIN, CHICAGO, LOS_ANGELES, NEW_YORK, random_prices

ZONES = {"germany": BERLIN, "italy": BERLIN, "ercot": CHICAGO, "caiso": LOS_ANGELES, "nyiso": NEW_YORK}
_EUROPE = {"4169": "germany", "255": "italy", "DE-LU": "germany", "IT-North": "italy"}


@dataclass
class Fault:
    """What to send in place of the true reply. ``keep`` is the share of it to send, under its full length."""

    status: int = 200
    body: bytes | None = None
    headers: dict = field(default_factory=dict)
    keep: float = 1.0
    hang: bool = False


class LocalServices:
    """NYISO's zones have equal loads, so every market reads back as it was published."""

    def __init__(self):
        self.prices, self.requests, self._faults = {}, [], []
        self._closing = threading.Event()
        services = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                services._serve(self)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def publish(self, market, prices):
        """Replace all that a market's services have. NaN is an hour that is not published."""
        self.prices[market] = prices

    def publish_random(self, market, first, days, **keywords):
        self.publish(market, random_prices(first, days, ZONES[market], **keywords))
        return self.prices[market]

    def spoil(self, pattern, *faults):
        """Answer the next requests whose path matches with these faults, one each."""
        self._faults += [(pattern, fault) for fault in faults]

    def overrides(self):
        """Arguments that point every service here, span the published dates and retry without delay."""
        urls = [f"fetch.{name}_url={self.url}/{name}" for name in ("smard", "energy_charts", "eia", "nyiso")]
        local = [prices.index.tz_convert(ZONES[market]) for market, prices in self.prices.items()]
        dates = [moment.date() for index in local for moment in (index[0], index[-1])]
        span = [f"fetch.start={min(dates)}", f"fetch.end={max(dates)}"] if dates else []
        return [*urls, *span, "fetch.backoff_seconds=0"]

    def _serve(self, handler):
        self.requests.append(handler.path)
        fault = next((entry for entry in self._faults if re.search(entry[0], handler.path)), None)
        if fault:
            self._faults.remove(fault)
        fault = fault[1] if fault else Fault()
        if fault.hang:
            self._closing.wait(30)
            return
        body = self.reply(handler.path) if fault.body is None else fault.body
        handler.send_response(404 if body is None and fault.status == 200 else fault.status)
        for name, value in {"Content-Length": len(body or b""), **fault.headers}.items():
            handler.send_header(name, str(value))
        handler.end_headers()
        handler.wfile.write((body or b"")[: int(fault.keep * len(body or b""))])

    def reply(self, path):
        """The documented reply to a path, or None for 404."""
        if found := re.fullmatch(
            r"/smard/(\d+)/DE/(?:index|\1_DE)_(hour|quarterhour)(?:_(\d+))?\.json", path
        ):
            return self._smard(_EUROPE.get(found[1]), found[2], found[3])
        if path.startswith("/energy_charts/price?"):
            query = {key: values[0] for key, values in parse_qs(urlsplit(path).query).items()}
            prices = self._local(_EUROPE.get(query["bzn"]), query["start"], query["end"])
            return None if prices is None else writers.energy_charts_json(prices)
        if found := re.fullmatch(
            r"/eia/(ercot|caiso|nyiso)_(lmp_da_hr_hubs|lmp_.._hr_zones|load_act_hr)_(\d+)\.csv", path
        ):
            return self._eia(*found.groups())
        if found := re.fullmatch(
            r"/nyiso/(?:realtime|pal)/(\d{4})(\d\d)01(realtime_zone|pal)_csv\.zip", path
        ):
            return self._nyiso(f"{found[1]}-{found[2]}", found[3])
        return None

    def _local(self, market, first, last):
        if market not in self.prices:
            return None
        prices = self.prices[market].tz_convert(ZONES[market]).loc[first:last].tz_convert("UTC")
        return prices if len(prices) else None

    def _smard(self, market, resolution, week):
        if market not in self.prices:
            return None
        step = "h" if resolution == "hour" else "15min"
        if week is None:
            weeks = self.prices[market].index.tz_convert(BERLIN).tz_localize(None).to_period("W").unique()
            return json.dumps(
                {"timestamps": weeks.start_time.tz_localize(BERLIN).as_unit("ms").asi8.tolist()}
            ).encode()
        start = pd.Timestamp(int(week), unit="ms", tz=BERLIN)
        index = pd.date_range(start, start + pd.DateOffset(days=7), freq=step, inclusive="left").tz_convert(
            "UTC"
        )
        prices = self.prices[market]
        prices = prices[(prices.index >= index[0]) & (prices.index <= index[-1] + pd.Timedelta(minutes=45))]
        return writers.smard_json(prices.resample(step).mean().reindex(index))

    def _eia(self, market, kind, year):
        if (prices := self._local(market, year, year)) is None:
            return None
        prices = prices.resample("h").mean().dropna()
        if kind.startswith("load"):
            return writers.eia_load(dict.fromkeys(writers.NYISO_ZONES, prices * 0 + 1000))
        return {"ercot": writers.eia_ercot, "caiso": writers.eia_caiso, "nyiso": writers.eia_nyiso}[market](
            prices
        )

    def _nyiso(self, month, stem):
        if (prices := self._local("nyiso", month, month)) is None:
            return None
        prices, files = prices.dropna(), {}
        if writers.step_of(prices) == pd.Timedelta(hours=1):
            # Real-time files have several stamps an hour.
            prices = pd.concat([prices.shift(minutes, "min") for minutes in range(0, 60, 15)]).sort_index()
        for date, day in prices.groupby(prices.index.tz_convert(NEW_YORK).date):
            load = dict.fromkeys(writers.NYISO_ZONES, day * 0 + 1000)
            files[f"{date:%Y%m%d}{stem}.csv"] = (
                writers.nyiso_load(load) if stem == "pal" else writers.nyiso_real_time(day)
            )
        return writers.zipped(files)
