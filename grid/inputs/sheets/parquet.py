"""Parquet. Rows are numbered as in a CSV file, so that the first is row 2."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow as pa
from pyarrow import compute, parquet

from grid.inputs import ceilings
from grid.inputs.sheets.records import Record, Sheet, Tally, Unreadable, beyond, cell_text

_BATCH_CELLS = 2**19


def parquet_sheet(content: bytes) -> Sheet:
    return Sheet(partial(_records, content))


def _records(content: bytes) -> Iterator[Record]:
    try:
        yield from _rows(content)
    except Unreadable:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise Unreadable(f"this Parquet file is damaged: {error!s:.200}", "write it again") from None


def _rows(content: bytes) -> Iterator[Record]:
    described = parquet.ParquetFile(pa.BufferReader(content))
    _check_size(described.metadata)
    fields = [each for each in described.schema_arrow if not each.name.startswith("__index_level_")]
    if nested := [each.name for each in fields if pa.types.is_nested(each.type)]:
        fix = "write a list as text, with spaces between its entries"
        raise Unreadable(f"column {nested[0]!r:.80} holds lists or records", fix)
    names, tally, row = [each.name for each in fields], Tally(), 1
    tally.add(row, names)
    yield row, [name.strip() for name in names]
    # As dictionaries, so that a long text that is repeated is measured before it is copied.
    file = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=names)
    size = max(_BATCH_CELLS // max(len(names), 1), 1)
    for batch in file.iter_batches(size, columns=list(dict.fromkeys(names)), use_threads=False):
        if batch.schema.names != names:
            raise Unreadable("two columns have the same name", "keep one", 1)
        for cells in map(list, zip(*map(_texts, batch.columns), strict=True)):
            tally.add(row := row + 1, cells)
            if any(cells):
                yield row, cells


def _check_size(metadata: Any) -> None:
    if metadata.num_rows > ceilings.ROWS:
        raise beyond("rows", ceilings.ROWS)
    if metadata.num_rows * metadata.num_columns > ceilings.CELLS:
        raise beyond("cells", ceilings.CELLS)
    if sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups)) > ceilings.EXPANDED_BYTES:
        raise beyond("bytes once unpacked", ceilings.EXPANDED_BYTES)


def _texts(column: Any) -> list[str]:
    if pa.types.is_dictionary(column.type):
        used = compute.dictionary_encode(column.indices, null_encoding="encode")
        texts = _texts(column.dictionary.take(used.dictionary))
        return [texts[i] for i in used.indices.to_pylist()]
    if pa.types.is_floating(column.type) and column.type.bit_width < 64:  # widened, 0.025 would be 0.02500000037
        column = column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type):
        column = column.cast(pa.large_string())
    return [cell_text(value) for value in column.to_pylist()]
