"""A table of cells that remembers where each row came from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from capoptix_dist.errors import InputError
from capoptix_dist.prices.names import squeezed
from capoptix_dist.units import Ints

_SAMPLE_SIZE = 60


@dataclass(frozen=True, kw_only=True)
class Distinct:
    """A column as its distinct texts, in order of appearance, and each row's place among them."""

    texts: pa.Array
    codes: Ints

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))


def distinct(column: pa.Array | pa.ChunkedArray) -> Distinct:
    encoded = pc.dictionary_encode(pc.fill_null(pc.cast(column, pa.string()), ""))
    if isinstance(encoded, pa.ChunkedArray):
        encoded = encoded.combine_chunks()
    return Distinct(texts=encoded.dictionary, codes=encoded.indices.to_numpy())


def matches(texts: pa.Array | pa.ChunkedArray, pattern: str) -> np.ndarray:
    return np.asarray(pc.match_substring_regex(texts, pattern), dtype=bool)


@dataclass(frozen=True, kw_only=True)
class Table:
    """Columns hold trimmed text, or their own types if the source has them.

    ``rows`` are the row numbers that an editor shows, and ``notes`` is the text above the header.
    """

    name: str
    headers: list[str]
    columns: list[pa.ChunkedArray]
    rows: Ints
    notes: str = ""
    separator: str = ","
    metadata: Mapping[bytes, bytes] = field(default_factory=dict)
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.rows)

    def find_all(self, pattern: str) -> list[int]:
        """The columns whose whole header matches, ignoring case, spaces and punctuation."""
        return [at for at, header in enumerate(self.headers) if re.fullmatch(pattern, squeezed(header))]

    def find(self, pattern: str) -> int | None:
        return next(iter(self.find_all(pattern)), None)

    def sample(self, column: int) -> list[str]:
        """Texts of filled cells from all over a column."""
        if column not in self._samples:
            self._samples[column] = self._sample(column, _SAMPLE_SIZE)
        return self._samples[column]

    def _sample(self, column: int, size: int) -> list[str]:
        cells = self.columns[column]
        if pa.types.is_string(cells.type) and len(cells) and not cells[0].as_py():
            cells = cells.filter(pc.not_equal(cells, ""))
        # Steps of the golden ratio never fall in with the hours of a day.
        spread = (np.arange(size) * 0.6180339887 % 1 * len(cells)).astype(np.int64)
        places = spread if len(cells) > size else np.arange(len(cells))
        return [text for text in pc.cast(cells.take(places), pa.string()).to_pylist() if text]

    def where(self, keep: np.ndarray) -> "Table":
        if keep.all():
            return self
        mask = pa.array(keep)
        return replace(self, columns=[column.filter(mask) for column in self.columns], rows=self.rows[keep])

    def error(self, position: int, text: str) -> InputError:
        return InputError(f"{self.name}, row {self.rows[position]}: {text}")
