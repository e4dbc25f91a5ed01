"""Tables as Parquet and CSV files, on all cores. The bytes do not depend on how many there are."""

from collections import deque
from collections.abc import Mapping
from concurrent.futures import Executor, Future
from pathlib import Path

import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

from grid.results.defusing import defused

_ROWS_AT_ONCE, _PIECES_AHEAD = 2**15, 32


def write_table_files(frames: Mapping[str, pd.DataFrame], folder: Path, pool: Executor) -> None:
    tables = {
        name: pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()
        for name, frame in frames.items()
    }
    written = [pool.submit(_write_parquet, table, folder / f"{name}.parquet") for name, table in tables.items()]
    for name, table in tables.items():
        pieces = deque[Future[pa.Buffer]]()
        with (folder / f"{name}.csv").open("wb") as file:
            for first in range(0, max(len(table), 1), _ROWS_AT_ONCE):
                pieces.append(pool.submit(_as_csv, table.slice(first, _ROWS_AT_ONCE), has_header=not first))
                while pieces and (pieces[0].done() or len(pieces) > _PIECES_AHEAD):
                    file.write(pieces.popleft().result())
            file.writelines(each.result() for each in pieces)
    for each in written:
        each.result()


def _write_parquet(table: pa.Table, path: Path) -> None:
    """Figures seldom repeat, so only text has a dictionary."""
    texts = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    with path.open("wb") as file:  # Arrow cannot open a path that is not UTF-8
        parquet.write_table(table, file, use_dictionary=texts)


def _as_csv(table: pa.Table, *, has_header: bool) -> pa.Buffer:
    stream = pa.BufferOutputStream()
    csv.write_csv(defused(table), stream, csv.WriteOptions(include_header=has_header))
    return stream.getvalue()
