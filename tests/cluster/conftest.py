import os
from unittest import mock

import pytest

from tests.cluster.offline import offline_environment


@pytest.fixture(scope="module", autouse=True)
def offline(tmp_path_factory):
    with mock.patch.dict(os.environ, offline_environment(tmp_path_factory.mktemp("home")), clear=True):
        yield
