"""A Parquet file as rows of text."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from problems.base.errors import InputError
from sizing.data.sheet import Allowance, Sheet, as_text, check_rows
from sizing.data.source import Source

_BATCH_ROWS = 20_000
_CELL_BYTES = 8  # what a number unpacks to, however well a column of equal ones packs


def is_parquet(raw: bytes) -> bool:
    return raw.startswith(b"PAR1") and not raw[4:5].decode("latin-1").isprintable()


@contextmanager
def _reading(name: str) -> Iterator[None]:
    import pyarrow

    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise InputError(f"{name}: cannot be read as Parquet ({str(error)[:100]}); fetch or save it again") from None


def parquet_sheet(name: str, raw: bytes, source: Source, allowance: Allowance) -> Sheet:
    import pyarrow
    import pyarrow.parquet

    with _reading(name):
        facts = pyarrow.parquet.read_metadata(pyarrow.BufferReader(raw))
        check_rows(name, facts.num_rows)
        declared = sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
        allowance.spend(name, max(declared, facts.num_rows * facts.num_columns * _CELL_BYTES))
        stored = {facts.schema.column(i).path: facts.schema.column(i).physical_type for i in range(facts.num_columns)}
    if "INT96" in stored.values() and not source.timezone:
        raise InputError(
            f"{name}: has stamps of the old type INT96, which some programs write in UTC and others in local time; "
            'set timezone, to "UTC" for a file from Spark'
        )
    # As a dictionary, a long text that is repeated in every row is held once.
    texts = [path for path, kind in stored.items() if kind == "BYTE_ARRAY"]

    def rows() -> Iterator[list[str]]:
        with _reading(name):
            file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(raw), read_dictionary=texts)
            yield [title for title, _ in _columns(file.schema_arrow.empty_table())]
            for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
                columns = [_texts(column) for _, column in _columns(pyarrow.Table.from_batches([batch]))]
                yield from map(list, zip(*columns, strict=True))

    return Sheet(name, rows, "")


def _columns(table: Any) -> Iterator[tuple[str, Any]]:
    """Those of single values, with the fields of a structure as columns of their own."""
    from pyarrow import types

    while any(types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    for title, column in zip(table.column_names, table.columns, strict=True):
        is_index = title.startswith("__index_level_")  # pandas's name for an index without one
        if not types.is_nested(column.type) and not (is_index and types.is_integer(column.type)):
            yield "index" if is_index else title, column.combine_chunks()


def _texts(column: Any) -> list[str]:
    from pyarrow import types

    if types.is_dictionary(column.type):
        words = _texts(column.dictionary)
        return ["" if at is None else words[at] for at in column.indices.to_pylist()]
    if types.is_timestamp(column.type):
        return _stamps(pd.DatetimeIndex(column.to_pandas()))
    if types.is_float32(column.type) or types.is_decimal(column.type):
        column = column.cast("string").cast("float64")  # 0.1 stays 0.1, and does not become 0.10000000149
    values = column.to_pylist()
    return [each.decode(errors="replace") if isinstance(each, bytes) else as_text(each) for each in values]


def _stamps(index: pd.DatetimeIndex) -> list[str]:
    """With their offset where the column has a zone."""
    half = np.timedelta64(500, "ms")  # casting to seconds rounds down
    wall = (index.tz_localize(None).to_numpy() + half).astype("datetime64[s]")
    texts = np.datetime_as_string(wall)
    if index.tz is not None:
        utc = (index.tz_convert(None).to_numpy() + half).astype("datetime64[s]")
        minutes, which = np.unique(np.where(index.isna(), 0, (wall - utc).astype(np.int64) // 60), return_inverse=True)
        offsets = [f"{'-' if each < 0 else '+'}{abs(each) // 60:02d}:{abs(each) % 60:02d}" for each in minutes]
        texts = np.strings.add(texts, np.array(offsets, dtype=str)[which])
    return list(np.where(index.isna(), "", texts).tolist())
