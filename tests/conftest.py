"""Settings shared by all tests."""

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("tests.engine.checks")

# The same examples on every run; no deadline, since a first call may compile a kernel.
settings.register_profile("repeatable", derandomize=True, database=None, deadline=None)
settings.load_profile("repeatable")
