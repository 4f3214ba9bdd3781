"""Read load and generation as hourly mean power."""

import re
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd

from capoptix_dist.errors import DataWarning, InputError
from capoptix_dist.prices.files.documents import Unpacker
from capoptix_dist.prices.intervals import Intervals, average, utc_index
from capoptix_dist.prices.layouts.base import Offer
from capoptix_dist.prices.options import Options
from capoptix_dist.prices.reading import Source, each_offer, with_settings
from capoptix_dist.prices.times.stamps import HOUR

_PRICE_SETTING = re.compile(r"(?<=\. )[^.]*\b(?:day_first|decimal|stamp|duplicates|time_column)=.*")
_PLAIN_FILE = (
    "To be safe, write one row per interval, its start as 2024-01-31T13:00Z, and 1234.5 for numbers."
)


def _reworded(message: str) -> str:
    """The readers speak of prices, and offer settings that only prices have."""
    return _PRICE_SETTING.sub(_PLAIN_FILE, message).replace("no prices", "no values")


def read_quantities(source: Source, *, timezone: str | None = None) -> pd.DataFrame:
    """Hourly mean MW: a row for every UTC hour from the first to the last, and a column per series.

    Energy per interval (MWh) becomes power; a column without a unit is taken as MW. Missing is NaN.
    ``timezone`` is that of times that state none. What could mislead is emitted as DataWarning.
    """
    options = Options(market=with_settings(None, timezone=timezone), caller="quantities")
    found: dict[str, list[Intervals]] = defaultdict(list)

    def keep(offer: Offer) -> None:
        for candidate in offer.candidates:
            found[candidate.name].append(candidate.take())

    try:
        left_out = [_reworded(str(error)) for error in each_offer(source, options, Unpacker(), keep)]
        filled = {name: pieces for name, pieces in found.items() if any(map(len, pieces))}
        means = {name: average(pieces, HOUR, options).means for name, pieces in filled.items()}
    except InputError as error:
        raise InputError(_reworded(str(error))) from None
    if not means:
        raise InputError(
            left_out[0] if left_out else "The input has no column with numbers. Check the export."
        )
    for text in (*options.warnings, *(f"A file was left out. {reason}" for reason in left_out)):
        warnings.warn(_reworded(text), DataWarning, stacklevel=2)
    table = pd.DataFrame(means)
    hours = np.arange(table.index.min(), table.index.max() + HOUR, HOUR)
    return table.reindex(index=hours, columns=list(found)).set_axis(utc_index(hours))
