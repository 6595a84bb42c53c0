"""Parquet files."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import damaged
from ..limits import check_shape, check_unpacked_size
from ..table import Column, Table, text_column


def read_parquet(data: bytes) -> Table:
    """The file's cells, with its column names as the first row."""
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        check_shape(about.num_rows, about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        check_unpacked_size(sum(group.total_byte_size for group in groups))
        stored = file.read(use_threads=False)
        columns = [
            _column(name, values)
            for name, values in zip(stored.column_names, stored.columns, strict=True)
            if not pa.types.is_nested(values.type)
        ]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise damaged("Parquet file", error) from None
    rows = stored.num_rows + 1
    return Table(columns, np.arange(rows), np.full(rows, len(columns)))


def _column(name: str, values: pa.ChunkedArray) -> Column:
    header = "" if name.startswith("__index_level_") else name
    cells = values.cast(pa.string()).fill_null("")
    numeric = pa.types.is_floating(values.type) or pa.types.is_decimal(values.type)
    return text_column(pa.concat_arrays([pa.array([header]), *cells.chunks]), stored=numeric)
