import pytest

import grid
from tests.stored.desk import write_desk


@pytest.fixture(scope="session")
def desk(tmp_path_factory):
    return write_desk(tmp_path_factory.mktemp("desk") / "job")


@pytest.fixture(scope="session")
def stored(desk):
    """The desk's calibration, which tests leave as it is."""
    grid.calibrate(desk, desk.parent / "monday.json", workers=1)
    return desk.parent / "monday.json"


@pytest.fixture(scope="session")
def fresh(desk):
    """The folder of a run that fitted its own models."""
    grid.run(desk, desk.parent / "fresh", workers=2)
    return desk.parent / "fresh"
