"""Tables whose columns have types: Parquet, pandas, and records from JSON or XML."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from capoptix_dist.errors import InputError
from capoptix_dist.prices.files import limits
from capoptix_dist.prices.files.documents import Document
from capoptix_dist.prices.files.table import Table
from capoptix_dist.prices.files.workbook import cell_text, text_columns
from capoptix_dist.prices.options import NoPricesError


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_floating(kind) or pa.types.is_integer(kind):
        return column
    try:
        return pc.utf8_trim_whitespace(pc.fill_null(pc.cast(column, pa.string()), ""))
    except pa.ArrowException:
        return pa.chunked_array([pa.repeat("", len(column))])


def _table(
    name: str, headers: list[str], columns: list[pa.ChunkedArray], metadata: Mapping[bytes, bytes]
) -> Table:
    if not columns or not len(columns[0]):
        raise NoPricesError(f"{name} has no prices: it holds no rows.")
    return Table(
        name=name,
        headers=["" if header.startswith("__index_level_") else header for header in headers],
        columns=[_plain(column) for column in columns],
        rows=np.arange(1, len(columns[0]) + 1, dtype=np.int64),
        metadata=metadata,
    )


def read_parquet(document: Document) -> Table:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(document.content))
        about = file.metadata
        cells = about.num_rows * about.num_columns
        limits.check_count(document.name, cells, limits.MAX_PARQUET_CELLS, "cells")
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.check_size(document.name, size, limits.MAX_BYTES)
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"Cannot read {document.name} as Parquet ({error}). Write or fetch it again."
        ) from None
    return _table(document.name, table.column_names, table.columns, table.schema.metadata or {})


def _from_pandas(values: pd.Series | pd.Index) -> pa.ChunkedArray:
    if isinstance(values, pd.PeriodIndex):
        values = values.to_timestamp()
    if values.dtype != object:
        column = pa.array(values)
        return column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])
    # Arrow would move stamps of mixed offsets, and refuse a mix of numbers and text.
    return pa.chunked_array([["" if pd.isna(cell) else cell_text(cell) for cell in values]], pa.string())


def frame_table(data: pd.Series | pd.DataFrame) -> Table:
    frame = (
        data.to_frame("price" if data.name is None else data.name) if isinstance(data, pd.Series) else data
    )
    levels = [] if isinstance(frame.index, pd.RangeIndex) else range(frame.index.nlevels)
    parts = [frame.index.get_level_values(level) for level in levels]
    parts += [frame.iloc[:, at] for at in range(frame.shape[1])]
    headers = ["" if part.name is None else str(part.name) for part in parts]
    return _table(f"the pandas {type(data).__name__}", headers, [_from_pandas(part) for part in parts], {})


def rows_table(name: str, headers: Sequence[str], rows: Sequence[Sequence[object]]) -> Table:
    if any(not isinstance(row, list | tuple) or len(row) != len(headers) for row in rows):
        raise InputError(f"{name}: not every row has its {len(headers)} values. Download it again.")
    return _table(name, list(headers), text_columns(rows), {})


def records_table(name: str, records: Sequence[Mapping[str, object]]) -> Table:
    headers = list(dict.fromkeys(key for record in records for key in record))
    limits.check_count(name, len(headers) * len(records), limits.MAX_WORKBOOK_CELLS, "cells")
    return rows_table(name, headers, [[record.get(header) for header in headers] for record in records])
