import pytest

import grid
from tests.inputs.editing import SAMPLE


@pytest.fixture(scope="session")
def sample_result():
    return grid.run(SAMPLE)
