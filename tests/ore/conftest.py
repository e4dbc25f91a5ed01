import itertools

import pytest

import grid
from tests.ore import files


@pytest.fixture
def imported(tmp_path):
    """Imports the files of `files.write`."""
    folders = (tmp_path / f"ore{number}" for number in itertools.count())

    def run(trades=None, choices=None, **contents):
        return files.read(files.write(next(folders), trades, **contents), **choices or {})

    return run


@pytest.fixture
def values(tmp_path):
    """Today's value of each linear row of an import, as the job's loader reads it back."""
    folders = (tmp_path / f"job{number}" for number in itertools.count())

    def run(result):
        assert not result.unsupported
        result.write(folder := next(folders))
        job = grid.load_job(folder)
        found = job.book.flows.trade_values(job.scenarios[0].market, len(job.book.ids))
        return dict(zip(job.book.ids, found, strict=True))

    return run
