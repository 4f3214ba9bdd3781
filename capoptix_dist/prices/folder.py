"""What ``data=PATH`` means: which files belong to which market."""

from dataclasses import replace
from pathlib import Path

from capoptix_dist.errors import InputError
from capoptix_dist.markets import Market, shipped_markets
from capoptix_dist.prices.files.documents import DATA_SUFFIXES, data_files, is_data_file, is_hidden
from capoptix_dist.prices.names import listed
from capoptix_dist.prices.options import Options
from capoptix_dist.prices.reading import read
from capoptix_dist.prices.series import PriceSeries


def _owner(entry: Path) -> str:
    """The market that an entry is named after: `germany.csv.gz` and `germany/` give germany."""
    name = Path(entry.name)
    while not entry.is_dir() and name.suffix.lower() in DATA_SUFFIXES:
        name = Path(name.stem)
    return name.name.lower() if name.name.lower() in shipped_markets() else name.name


def _entries(data: Path) -> list[Path]:
    try:
        entries = sorted(entry for entry in data.iterdir() if not is_hidden(entry.name))
    except OSError as error:
        raise InputError(f"Cannot list {data}: {error.strerror}. Check data=.") from None
    return [
        entry
        for entry in entries
        if (data_files(entry) if entry.is_dir() else is_data_file(Path(entry.name)))
    ]


def markets_in(data: Path) -> list[str]:
    """The names that a folder's files and subfolders have, or that of a single file."""
    if not data.is_dir():
        return [_owner(data)] if data.exists() else []
    return sorted({_owner(entry) for entry in _entries(data)})


def _sources(data: Path, market: Market, only_market: bool) -> list[Path]:
    name = market.name
    others = set(shipped_markets()) - {name}
    if not data.is_dir():
        if not data.exists() and not (only_market and set(str(data)) & set("*?")):
            raise InputError(f"data={data} does not exist. Name a folder of prices, or one file.")
        if not only_market:
            raise InputError(
                f"data={data} is one file, which can serve one market only. Choose it, as in markets=[{name}], "
                "or name a folder with a file for each."
            )
        return [data]
    entries = _entries(data)
    if own := [entry for entry in entries if _owner(entry).casefold() == name.casefold()]:
        return own
    owners = {_owner(entry) for entry in entries}
    if only_market and entries and owners.isdisjoint(others) and data.name not in others:
        return entries
    held = f" It holds {listed(sorted(owners), 8)}." if owners else ""
    raise InputError(
        f"{data} has no prices for {name}.{held} Add {name}.csv or a folder {name}/ of downloads, or change markets=."
    )


def read_market(data: Path, market: Market, *, step_hours: float, only_market: bool) -> PriceSeries:
    """A market's prices from ``<market>.<extension>`` or ``<market>/`` in a folder, with its settings.

    With ``only_market``, ``data`` may also be one file, or a folder of that market's downloads.
    """
    sources = _sources(data, market, only_market)
    if market.load and not Path(market.load).expanduser().exists() and (data / market.load).exists():
        market = replace(market, load=str(data / market.load))
    options = Options(market=market, caller="config")
    reading = read(sources, options, step_hours=step_hours)
    is_loose = data.is_dir() and not any(
        _owner(source).casefold() == market.name.casefold() for source in sources
    )
    if is_loose and not reading.is_named:
        _check_not_others(data, market, sources)
    if not reading.is_named and data.is_file() and _owner(data) in set(shipped_markets()) - {market.name}:
        doubt = f"{data.name} is named after another market, and was read as {market.name}."
        return replace(reading.prices, warnings=(doubt, *reading.prices.warnings))
    return reading.prices


def _check_not_others(data: Path, market: Market, sources: list[Path]) -> None:
    """Where no file says whose prices it has, one named `spain.csv` is not France's."""
    ordinary = {"price", "prices", "preise", "prezzi", "data", "export", "download", "history", "spot", "lmp"}
    for source in sources:
        owner = _owner(source)
        if owner.isalpha() and owner.lower() not in ordinary and market.name.lower() not in owner.lower():
            raise InputError(
                f"{data} has no prices for {market.name}: {source.name} seems to be another market's. Add "
                f"{market.name}.csv, or name the file itself with data={source}."
            )
