"""What we tell Prefect, against what the installed Prefect understands."""

import subprocess
import sys

from flows.prefect_environment import server_environment, service_environment

ASK = """
from prefect.settings import Settings
from prefect.settings.legacy import _get_valid_setting_names
from tasks import stages

print(Settings().tasks.default_retries, {task.retries for task in (stages._load, *stages._STAGE_TASKS.values())})
print(*_get_valid_setting_names(Settings))
"""


def test_no_stage_is_tried_twice_and_prefect_knows_every_setting_of_our_servers(env, tmp_path):
    """A stage that is tried again would add to its totals twice. A misspelt setting would be ignored in silence."""
    own = {"PREFECT_HOME": str(tmp_path), "PREFECT_TASKS_DEFAULT_RETRIES": "3", "DO_NOT_TRACK": "1"}
    done = subprocess.run([sys.executable, "-c", ASK], env=env | own, capture_output=True, text=True, check=True)
    retries, known = done.stdout.splitlines()
    assert retries == "3 {0}"
    ours = server_environment({}, tmp_path, "a:b") | service_environment({}, tmp_path, "a:b", "http://127.0.0.1:1")
    assert ours.keys() - {*known.split()} == {"DO_NOT_TRACK"}
