import pytest

from tests.var.made_up import store


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    return store(tmp_path_factory.mktemp("var") / "results")
