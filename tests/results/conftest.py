import shutil

import pytest

import grid
from tests.inputs.editing import SAMPLE


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    """The sample's result and its folder, which tests leave as it is."""
    folder = tmp_path_factory.mktemp("published") / "out"
    return grid.run(SAMPLE, folder), folder


@pytest.fixture
def earlier(published, tmp_path):
    return shutil.copytree(published[1], tmp_path / "out")
