"""What the writer assumes of Arrow: neither threads, nor pieces, nor a column's chunks show in the bytes."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from grid.results.table_files import write_table_files


def written(frame, folder, threads):
    folder.mkdir()
    with ThreadPoolExecutor(threads) as pool:
        write_table_files({"t": frame, "empty": frame[:0]}, folder, pool)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_table_of_several_pieces_and_pages_reads_back_and_has_the_same_bytes(tmp_path):
    figures = np.append([np.inf, np.nan, 5e-324], np.random.default_rng(0).lognormal(0.0, 30.0, 150_000))
    whole = pd.DataFrame({"name": [f"trade, {i:020}" for i in range(len(figures))], "figure": figures})
    chunked = pd.concat([whole[:777], whole[777:70_001], whole[70_001:]])
    files = written(whole, tmp_path / "one", 1)
    assert written(chunked, tmp_path / "four", 4) == files
    assert files["empty.csv"] == b'"name","figure"\n'
    assert pd.read_csv(tmp_path / "four" / "t.csv", dtype=str).astype(whole.dtypes).equals(whole)
    assert pd.read_parquet(tmp_path / "four" / "t.parquet").equals(whole)
