from itertools import count

import pytest

import grid
from tests.jobs import make_job


@pytest.fixture
def store(tmp_path, monkeypatch):
    """Runs a small job, from the arguments of `job_inputs`, and returns its folder."""
    numbers = count()
    monkeypatch.setattr("grid.report.render_report", lambda *unused: "")  # these take longer than the runs
    monkeypatch.setattr("grid.results.workbook.workbook_bytes", lambda *unused: b"")

    def store(*args, **kwargs):
        kwargs["simulation"] = {"paths": 256, "dates": "1Y"} | kwargs.get("simulation", {})
        grid.run(make_job(*args, **kwargs), folder := tmp_path / f"result-{next(numbers)}", workers=1)
        return folder

    return store
